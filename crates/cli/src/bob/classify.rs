//! `bob-cli classify`.

use std::path::PathBuf;
use std::time::Instant;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args};
use ppknn_client::{Analyst, Answer, ClassifyOptions, Protocol, Source};

use super::output::{Format, Output};
use super::stats::{self, Stats};
use crate::terminal::reading::{self, Reading};
use crate::terminal::text::count;
use crate::terminal::{self, Failure, Status};

const EXAMPLES: &str = "\
Examples:
  bob-cli classify queries.csv
  bob-cli classify queries.xlsx --dataset claims -k 9 --format csv > answers.csv
  bob-cli classify --query age=41,city=Lyon
  bob-cli classify --query -0.5,3.5 --protocol paillier --stats stats.json";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("queries").required(true))]
pub(super) struct Classify {
    /// The queries, or - for standard input
    ///
    /// With a header, columns are matched by name and others are passed over. Without one, a row
    /// has the table's columns in order, with or without the label.
    #[arg(group = "queries")]
    file: Option<PathBuf>,
    /// One query: 5.1,3.5 or age=41,city=Lyon
    #[arg(long, value_name = "ROW", group = "queries", allow_hyphen_values = true)]
    query: Option<String>,
    /// The dataset [default: your only one]
    #[arg(long, value_name = "NAME")]
    dataset: Option<String>,
    /// How many neighbours vote
    #[arg(short, value_name = "N", default_value_t = ClassifyOptions::default().k)]
    #[arg(allow_negative_numbers = true, value_parser = parse_k)]
    k: usize,
    /// How the clouds compute; the label is the same [default: the fastest that the dataset has]
    #[arg(long, value_parser = protocol_parser())]
    protocol: Option<Protocol>,
    /// Show each class's votes, if the owner allows it
    #[arg(long)]
    votes: bool,
    /// How to print the answers
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Write the time, traffic and rounds to FILE, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

fn parse_k(text: &str) -> Result<usize, &'static str> {
    text.parse().map_err(|_| "k is a whole number, from 1 to the dataset's number of rows")
}

fn protocol_parser() -> impl TypedValueParser<Value = Protocol> {
    PossibleValuesParser::new(["shares", "paillier"]).try_map(|name| name.parse())
}

impl Classify {
    pub(super) async fn run(self, analyst: &Analyst, status: &Status) -> Result<(), Failure> {
        let started = Instant::now();
        if let Some(path) = &self.stats {
            stats::check_path(path, self.file.as_deref())?;
        }
        let source = match (&self.file, self.query) {
            (Some(file), _) => reading::source(file, status),
            (None, row) => Source::Row(row.unwrap_or_default()),
        };
        let mut options = ClassifyOptions::default();
        (options.k, options.protocol, options.votes) = (self.k, self.protocol, self.votes);
        options.read = self.reading.options();

        let dataset = analyst.open(self.dataset.as_deref()).await?;
        let mut answers = dataset.classify(source, &options).await?;
        let classes = if self.votes { dataset.classes() } else { &[] };
        let mut output = Output::new(self.format, classes, answers.has_labels());
        let (mut stats, mut accuracy) = (Stats::default(), Accuracy::default());
        while let Some(batch) = answers.next().await? {
            let text = output.answers(&batch.answers)?;
            status.without_bar(|| terminal::print(&text))?;
            batch.answers.iter().for_each(|answer| accuracy.add(answer));
            stats.add(&batch);
        }
        status.hide_bar();
        terminal::print(&output.end())?;
        if accuracy.labelled > 0 {
            status.say(&accuracy.summary());
        }
        self.stats.map_or(Ok(()), |path| stats.write(&path, answers.protocol(), started.elapsed()))
    }
}

#[derive(Default)]
struct Accuracy {
    labelled: u64,
    right: u64,
}

impl Accuracy {
    fn add(&mut self, answer: &Answer) {
        self.labelled += u64::from(answer.expected.is_some());
        self.right += u64::from(answer.expected.as_ref() == Some(&answer.label));
    }

    fn summary(&self) -> String {
        format!(
            "accuracy: {:.1}% ({} of {})",
            100.0 * self.right as f64 / self.labelled as f64,
            indicatif::HumanCount(self.right),
            count(self.labelled, "labelled query", "labelled queries"),
        )
    }
}
