//! `ppknn plain`: k-NN in the clear, on the encoding that an upload would use.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use ppknn_client::{ClassifyOptions, EncodeOptions, Event, Table};

use crate::terminal::answers::{Format, Output};
use crate::terminal::filters::Conditions;
use crate::terminal::indexing::{self, Indexing};
use crate::terminal::reading::{Reading, source};
use crate::terminal::score::Score;
use crate::terminal::weighting::Weights;
use crate::terminal::{self, Failure, Status};

#[derive(Args)]
pub(super) struct Plain {
    /// The table, as for `alice-cli upload`
    table: PathBuf,
    /// The queries, as for `bob-cli classify`; - for standard input
    queries: PathBuf,
    /// The number of neighbours
    #[arg(short, value_name = "N", default_value = "5")]
    k: NonZeroUsize,
    #[command(flatten)]
    weights: Weights,
    #[command(flatten)]
    filter: Conditions,
    /// Show each class's votes
    #[arg(long)]
    votes: bool,
    /// List the neighbours instead, as `bob-cli neighbours` does
    #[arg(long, alias = "neighbors", conflicts_with_all = ["weights", "votes"])]
    neighbours: bool,
    /// How to print the answers
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    encoding: AsUploaded,
    #[command(flatten)]
    indexing: Indexing,
    #[command(flatten)]
    reading: Reading,
}

impl Plain {
    pub(super) fn run(self, status: &Status) -> Result<(), Failure> {
        let show = |event: Event<'_>| status.show(event);
        let mut options = ClassifyOptions::default();
        (options.k, options.read) = (self.k.get(), self.reading.options());
        (options.weights, options.votes) = (self.weights.weights, self.votes);
        options.conditions = self.filter.conditions;
        let table = self.indexing.read(
            &source(&self.table, status),
            (&options.read, &self.encoding.0),
            status,
        )?;
        if let Some(index) = table.index() {
            status.say(&format!("Index: {}.", indexing::quality(&index)));
        }
        let ask = if self.neighbours { Table::neighbours } else { Table::classify };
        let answers = ask(&table, &source(&self.queries, status), &options, show)?;

        let classes = if self.votes { table.classes() } else { &[] };
        let has_labels = answers.iter().any(|answer| answer.expected.is_some());
        let mut output = Output::new(self.format, classes, has_labels)
            .listing(self.neighbours.then(|| table.returned_columns()));
        terminal::print(&(output.answers(&answers)? + &output.end()))?;
        let mut score = Score::default();
        score.add(&answers);
        score.report(table.index().is_some(), status);
        Ok(())
    }
}

/// The encoding flags of `alice-cli upload`, borrowed so that their defaults cannot differ.
pub(super) struct AsUploaded(pub(super) EncodeOptions);

const BORROWED: [&str; 17] = [
    "task",
    "metric",
    "numeric",
    "missing_values",
    "keep_order",
    "label",
    "ignore",
    "id",
    "returned",
    "return_bytes",
    "filter",
    "categorical",
    "ordinal",
    "range",
    "scale",
    "bits",
    "missing",
];

impl Args for AsUploaded {
    fn augment_args(command: Command) -> Command {
        let alice = crate::alice::command();
        let flags = alice.find_subcommand("upload").into_iter().flat_map(Command::get_arguments);
        command.args(flags.filter(|flag| BORROWED.contains(&flag.get_id().as_str())))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for AsUploaded {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut options = EncodeOptions::default();
        options.keep_order = matches.get_flag("keep_order");
        options.label = all(matches, "label").pop();
        options.ignore = all(matches, "ignore");
        options.id = all(matches, "id").pop();
        options.returned = all(matches, "returned");
        options.returned_bytes = all(matches, "return_bytes").pop();
        options.filters = all(matches, "filter");
        options.categorical = all(matches, "categorical");
        options.ordinals = all(matches, "ordinal");
        options.ranges = all(matches, "range");
        options.scale = all(matches, "scale").pop().unwrap_or(options.scale);
        options.bits = all(matches, "bits").pop().unwrap_or(options.bits);
        options.missing = all(matches, "missing").pop().unwrap_or(options.missing);
        options.fixed_bits = matches.contains_id("bits");
        options.missing_values = all(matches, "missing_values").pop();
        options.numeric = all(matches, "numeric");
        options.task = all(matches, "task").pop().unwrap_or(options.task);
        options.metric = all(matches, "metric").pop().unwrap_or(options.metric);
        Ok(Self(options))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|parsed| *self = parsed)
    }
}

fn all<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, flag: &str) -> Vec<T> {
    matches.get_many(flag).into_iter().flatten().cloned().collect()
}
