//! The table's file and the flags that encode it, for `upload` and `evaluate`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use ppknn_client::{
    EncodeOptions, Filterable, Metric, Missing, MissingValues, Ordinal, Range, Scale, Table, Task,
};

use crate::terminal::indexing::Indexing;
use crate::terminal::reading::{self, Reading};
use crate::terminal::{Failure, Status};

#[derive(Args)]
pub(super) struct TableFile {
    /// The table, perhaps compressed: delimited text, a workbook, Parquet, JSON, ARFF, LIBSVM or
    /// .npy; - for standard input
    pub(super) file: PathBuf,
    /// Do not shuffle the rows; of equal distances the earlier row wins
    #[arg(long)]
    pub(super) keep_order: bool,
    #[command(flatten)]
    encoding: Encoding,
    #[command(flatten)]
    indexing: Indexing,
    #[command(flatten)]
    pub(super) reading: Reading,
}

#[derive(Args)]
#[command(next_help_heading = "Columns (COL is a name, or a number from 1)")]
struct Encoding {
    /// Whether the label is a class or a number
    #[arg(long, default_value = "classification")]
    #[arg(value_parser = PossibleValuesParser::new(["classification", "regression"])
        .try_map(|word| word.parse::<Task>()))]
    task: Task,
    /// How near two rows are: by the line or by the angle between them
    #[arg(long, default_value = "euclidean")]
    #[arg(value_parser = PossibleValuesParser::new(["euclidean", "cosine"])
        .try_map(|word| word.parse::<Metric>()))]
    metric: Metric,
    /// The column to predict [default: the last]
    #[arg(long, value_name = "COL")]
    label: Option<String>,
    /// Columns to leave out
    #[arg(long, value_name = "COL,...", value_delimiter = ',')]
    ignore: Vec<String>,
    /// The column that names each row, by which it can be updated or removed; it is no feature
    #[arg(long, value_name = "COL")]
    id: Option<String>,
    /// Columns whose text comes back with each neighbour
    #[arg(long = "return", value_name = "COL,...", value_delimiter = ',')]
    returned: Vec<String>,
    /// The room for those in each row, up to 4096, for later appends [default: the longest row's]
    #[arg(long, value_name = "N")]
    return_bytes: Option<usize>,
    /// Columns that queries can be filtered by: by their values, or as in age=18,40,65 by bins; repeat
    /// the flag for a column's number after edges
    #[arg(long, value_name = "COL[=EDGE,...],...")]
    filter: Vec<Filterable>,
    /// Columns to take as categories, whatever they look like
    #[arg(long, value_name = "COL,...", value_delimiter = ',')]
    categorical: Vec<String>,
    /// Columns to take as numbers, even if they look like ids or codes
    #[arg(long, value_name = "COL,...", value_delimiter = ',')]
    numeric: Vec<String>,
    /// A column's values from least to greatest; may be repeated
    #[arg(long, value_name = "COL=a,b,c")]
    ordinal: Vec<Ordinal>,
    /// The least and greatest value that a column can have; may be repeated
    #[arg(long, value_name = "COL=LO..HI")]
    range: Vec<Range>,
    /// What counts as a distance of 1: a column's range, its standard deviation, or 1
    #[arg(long, default_value = "minmax")]
    #[arg(value_parser = PossibleValuesParser::new(["minmax", "standard", "none"])
        .try_map(|word| word.parse::<Scale>()))]
    scale: Scale,
    /// The precision of a scaled number; fewer bits are faster [default: 10, or 8 under cosine,
    /// and more where rounding would change answers]
    #[arg(long, value_name = "N")]
    bits: Option<u32>,
    /// For a missing value: use the column's mean or commonest value, drop the row, or stop
    #[arg(long, default_value = "fill")]
    #[arg(value_parser = PossibleValuesParser::new(["fill", "drop", "error"])
        .try_map(|word| word.parse::<Missing>()))]
    missing: Missing,
    /// The words and numbers that mean missing, in place of NA, ?, null and the like; "" for none
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    missing_values: Option<MissingValues>,
}

impl TableFile {
    /// Reads the table, and shows its notices.
    pub(super) fn read(&self, status: &Status) -> Result<Table, Failure> {
        let flags = &self.encoding;
        let mut options = EncodeOptions::default();
        options.label.clone_from(&flags.label);
        options.ignore.clone_from(&flags.ignore);
        options.id.clone_from(&flags.id);
        options.returned.clone_from(&flags.returned);
        options.returned_bytes = flags.return_bytes;
        options.filters.clone_from(&flags.filter);
        options.categorical.clone_from(&flags.categorical);
        options.ordinals.clone_from(&flags.ordinal);
        options.ranges.clone_from(&flags.range);
        options.numeric.clone_from(&flags.numeric);
        options.missing_values.clone_from(&flags.missing_values);
        (options.task, options.metric) = (flags.task, flags.metric);
        (options.scale, options.missing) = (flags.scale, flags.missing);
        options.bits = flags.bits.unwrap_or(options.bits);
        options.fixed_bits = flags.bits.is_some();
        options.keep_order = self.keep_order;

        let source = reading::source(&self.file, status);
        self.indexing.read(&source, (&self.reading.options(), &options), status)
    }
}
