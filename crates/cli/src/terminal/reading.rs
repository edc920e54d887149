//! The flags that settle how a file is written.

use std::io::IsTerminal;
use std::path::Path;

use clap::Args;
use ppknn_client::{
    DateOrder, Decimal, Delimiter, Encoding, Event, IndexBase, ReadOptions, Source,
};

use super::Status;

#[derive(Args)]
#[command(next_help_heading = "File format (detected unless given)")]
pub(crate) struct Reading {
    /// Between cells: comma, semicolon, tab, pipe, space, or one mark
    #[arg(long, value_name = "MARK")]
    delimiter: Option<Delimiter>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// A row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// Every row is data
    #[arg(long)]
    no_header: bool,
    /// The text encoding, such as utf-8, cp1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// A workbook's sheet, by name or by number from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// How to read 01/02/2024: dmy or mdy
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// A LIBSVM file's first index: 0, as scikit-learn writes it, or 1
    #[arg(long, value_name = "N")]
    index_base: Option<IndexBase>,
}

impl Reading {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.delimiter = self.delimiter;
        options.decimal = self.decimal;
        options.header = (self.header || self.no_header).then_some(self.header);
        options.encoding = self.encoding;
        options.sheet.clone_from(&self.sheet);
        options.date_order = self.date_order;
        options.index_base = self.index_base;
        options
    }
}

/// A file, or standard input for `-`.
pub(crate) fn source(file: &Path, status: &Status) -> Source {
    if file != Path::new("-") {
        return Source::Path(file.to_owned());
    }
    if std::io::stdin().is_terminal() {
        status.show(Event::Note("reading rows from the terminal; end them with Ctrl-D"));
    }
    Source::Stdin
}
