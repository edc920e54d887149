//! `ppknn plain`: k-NN in the clear, on the encoding that an upload would use.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use ppknn_client::Event;
use ppknn_table::{EncodeOptions, Notice, encode_table, nearest_label};

use crate::terminal::reading::{Reading, source};
use crate::terminal::text::printable;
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
    encoding: AsUploaded,
    #[command(flatten)]
    reading: Reading,
}

impl Plain {
    pub(super) fn run(self, status: &Status) -> Result<(), Failure> {
        let show = |notices: &[Notice]| {
            notices.iter().for_each(|notice| status.show(Event::Note(&notice.to_string())));
        };
        let (k, reading) = (self.k.get(), self.reading.options());
        let (codebook, table) =
            encode_table(&source(&self.table, status), &reading, &self.encoding.0)
                .map_err(Failure::usage)?;
        show(&table.notices);
        let rows = table.classes.len();
        if k > rows {
            return Err(Failure::usage(format!(
                "k is {k}, but the table has {rows} rows; lower -k"
            )));
        }
        let queries = codebook.encode_queries(&source(&self.queries, status), &reading);
        let queries = queries.map_err(Failure::usage)?;
        show(&queries.notices);

        let weights = codebook.weights();
        queries.values.chunks_exact(weights.len()).try_for_each(|query| {
            let label = &codebook.classes()[nearest_label(weights, &table, query, k)];
            terminal::print(&format!("{}\n", printable(label)))
        })
    }
}

/// The encoding flags of `alice-cli upload`, borrowed so that their defaults cannot differ.
pub(crate) struct AsUploaded(pub(crate) EncodeOptions);

const BORROWED: [&str; 13] = [
    "task",
    "metric",
    "numeric",
    "missing_values",
    "keep_order",
    "label",
    "ignore",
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
