//! `bob-cli classify` and `bob-cli neighbours`.

use std::path::PathBuf;
use std::time::Instant;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args};
use ppknn_client::{Analyst, ClassifyOptions, Protocol, Source};

use super::stats::{self, Stats};
use crate::terminal::answers::{Format, Output};
use crate::terminal::filters::Conditions;
use crate::terminal::reading::{self, Reading};
use crate::terminal::score::Score;
use crate::terminal::weighting::Weights;
use crate::terminal::{self, Failure, Status};

const CLASSIFY_EXAMPLES: &str = "\
Examples:
  bob-cli classify queries.csv
  bob-cli classify queries.xlsx --dataset claims -k 9 --format csv > answers.csv
  bob-cli classify --query age=41,city=Lyon
  bob-cli classify queries.csv --where sex=F --where 'age>=65'
  bob-cli predict houses.csv --dataset prices --weights distance
  bob-cli classify --query -0.5,3.5 --protocol paillier --stats stats.json";

const NEIGHBOURS_EXAMPLES: &str = "\
A line holds the query's number, the row's number in the owner's file, its distance and its label,
and then any columns that the owner returns.

Examples:
  bob-cli neighbours --query age=41,city=Lyon -k 3
  bob-cli neighbours queries.csv --format json";

#[derive(Args)]
#[command(after_help = CLASSIFY_EXAMPLES)]
pub(super) struct Classify {
    #[command(flatten)]
    weights: Weights,
    /// Show each class's votes, if the owner allows it
    #[arg(long)]
    votes: bool,
    #[command(flatten)]
    asking: Asking,
}

#[derive(Args)]
#[command(after_help = NEIGHBOURS_EXAMPLES)]
pub(super) struct Neighbours {
    #[command(flatten)]
    asking: Asking,
}

#[derive(Args)]
#[command(group = ArgGroup::new("queries").required(true))]
struct Asking {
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
    /// The number of neighbours
    #[arg(short, value_name = "N", default_value_t = ClassifyOptions::default().k)]
    #[arg(allow_negative_numbers = true, value_parser = parse_k)]
    k: usize,
    #[command(flatten)]
    filter: Conditions,
    /// How the clouds compute; the label is the same [default: the fastest that the dataset has]
    #[arg(long, value_parser = protocol_parser())]
    protocol: Option<Protocol>,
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
        let mut options = ClassifyOptions::default();
        (options.weights, options.votes) = (self.weights.weights, self.votes);
        self.asking.run(Wanted::Labels, options, analyst, status).await
    }
}

impl Neighbours {
    pub(super) async fn run(self, analyst: &Analyst, status: &Status) -> Result<(), Failure> {
        self.asking.run(Wanted::Neighbours, ClassifyOptions::default(), analyst, status).await
    }
}

enum Wanted {
    Labels,
    Neighbours,
}

impl Asking {
    async fn run(
        self,
        wanted: Wanted,
        mut options: ClassifyOptions,
        analyst: &Analyst,
        status: &Status,
    ) -> Result<(), Failure> {
        let started = Instant::now();
        if let Some(path) = &self.stats {
            stats::check_path(path, self.file.as_deref())?;
        }
        let source = match (&self.file, self.query) {
            (Some(file), _) => reading::source(file, status),
            (None, row) => Source::Row(row.unwrap_or_default()),
        };
        (options.k, options.protocol, options.read) =
            (self.k, self.protocol, self.reading.options());
        options.conditions = self.filter.conditions;

        let dataset = analyst.open(self.dataset.as_deref()).await?;
        let mut answers = match wanted {
            Wanted::Labels => dataset.classify(source, &options).await?,
            Wanted::Neighbours => dataset.neighbours(source, &options).await?,
        };
        let classes = if options.votes { dataset.classes() } else { &[] };
        let mut output = Output::new(self.format, classes, answers.has_labels())
            .listing(matches!(wanted, Wanted::Neighbours).then(|| dataset.returned_columns()));
        let (mut stats, mut score) = (Stats::default(), Score::default());
        while let Some(batch) = answers.next().await? {
            let text = output.answers(&batch.answers)?;
            status.without_bar(|| terminal::print(&text))?;
            score.add(&batch.answers);
            stats.add(&batch);
        }
        status.hide_bar();
        terminal::print(&output.end())?;
        score.report(dataset.index().is_some(), status);
        self.stats.map_or(Ok(()), |path| stats.write(&path, answers.protocol(), started.elapsed()))
    }
}
