//! Answers as text, CSV or JSON, batch by batch.

use clap::ValueEnum;
use ppknn_client::Answer;
use serde::Serialize;
use serde_json::Map;

use crate::terminal::Failure;
use crate::terminal::text::{inert, is_unsafe, printable};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// One label a line
    #[default]
    Text,
    /// A header, then a row for each query
    Csv,
    /// An array with an object for each query
    Json,
}

pub(super) struct Output<'a> {
    format: Format,
    /// Empty unless votes are shown.
    classes: &'a [String],
    has_labels: bool,
    written: usize,
}

#[derive(Serialize)]
struct Record<'a> {
    query: usize,
    label: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<&'a str>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    votes: Map<String, serde_json::Value>,
}

impl<'a> Output<'a> {
    pub(super) fn new(format: Format, classes: &'a [String], has_labels: bool) -> Self {
        Self { format, classes, has_labels, written: 0 }
    }

    /// Nothing is written before the first answer, so a refusal leaves the output empty.
    pub(super) fn answers(&mut self, answers: &[Answer]) -> Result<String, Failure> {
        let each = answers.iter().map(|Answer { label, expected, votes, .. }| {
            self.answer(label, expected.as_deref(), votes)
        });
        each.collect()
    }

    /// Only a whole run ends its JSON array, so that a part is never taken for the whole.
    pub(super) fn end(self) -> String {
        match (self.format, self.written) {
            (Format::Json, 0) => "[]\n".to_owned(),
            (Format::Json, _) => "]\n".to_owned(),
            _ => String::new(),
        }
    }

    fn answer(
        &mut self,
        label: &str,
        expected: Option<&str>,
        votes: &[(String, u32)],
    ) -> Result<String, Failure> {
        self.written += 1;
        match self.format {
            Format::Text => {
                let votes = votes.iter().map(|(class, n)| format!("\t{}={n}", printable(class)));
                Ok(format!("{}{}\n", printable(label), votes.collect::<String>()))
            }
            Format::Csv => self.csv(label, expected, votes),
            Format::Json => {
                let votes = votes.iter().map(|(class, n)| (class.clone(), (*n).into())).collect();
                let record = Record { query: self.written, label, expected, votes };
                let json = serde_json::to_string(&record).map_err(Failure::other)?;
                // The comma leads, so that each line is whole as soon as it is known.
                Ok(format!("{}{}\n", if self.written == 1 { '[' } else { ',' }, escaped(&json)))
            }
        }
    }

    fn csv(
        &self,
        label: &str,
        expected: Option<&str>,
        votes: &[(String, u32)],
    ) -> Result<String, Failure> {
        if votes.iter().any(|(class, _)| !self.classes.contains(class)) {
            return Err(Failure::other(
                "the new version of the dataset has a class that the header lacks; run this again",
            ));
        }
        let mut cells = vec![("query".into(), self.written.to_string())];
        cells.push(("label".into(), inert(label).into_owned()));
        if self.has_labels {
            cells.push(("expected".into(), inert(expected.unwrap_or_default()).into_owned()));
        }
        cells.extend(self.classes.iter().map(|class| {
            let count = votes.iter().find(|(name, _)| name == class).map_or(0, |vote| vote.1);
            (format!("votes:{}", printable(class)), count.to_string())
        }));
        let (header, row): (Vec<String>, Vec<String>) = cells.into_iter().unzip();
        Ok(if self.written == 1 { csv_line(&header)? } else { String::new() } + &csv_line(&row)?)
    }
}

/// Some spreadsheets split at semicolons, which would let a formula start in mid-cell.
fn csv_line(cells: &[String]) -> Result<String, Failure> {
    let mut builder = csv::WriterBuilder::new();
    if cells.iter().any(|cell| cell.contains(';')) {
        builder.quote_style(csv::QuoteStyle::NonNumeric);
    }
    let mut writer = builder.from_writer(Vec::new());
    writer.write_record(cells).map_err(Failure::other)?;
    String::from_utf8(writer.into_inner().map_err(Failure::other)?).map_err(Failure::other)
}

/// JSON itself escapes only the controls below U+0020.
fn escaped(json: &str) -> String {
    let spell = |c: char| if is_unsafe(c) { format!("\\u{:04x}", c as u32) } else { c.into() };
    json.chars().map(spell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOSTILE: &str = "=1,\x1b\u{9b}";

    fn two_answers(format: Format, has_votes: bool) -> String {
        let classes = ["-1", HOSTILE].map(String::from);
        let vote = |class: usize, count| (classes[class].clone(), count);
        let shown = |votes: Vec<_>| if has_votes { votes } else { Vec::new() };
        let mut output = Output::new(format, if has_votes { &classes } else { &[] }, has_votes);
        let first = output.answer("-1", has_votes.then_some("-1"), &shown(vec![vote(0, 3)]));
        let second = output.answer(HOSTILE, None, &shown(vec![vote(1, 2), vote(0, 1)]));
        first.unwrap() + &second.unwrap() + &output.end()
    }

    #[test]
    fn text_is_one_line_for_each_query() {
        assert_eq!(two_answers(Format::Text, false), "-1\n=1,\\u{1b}\\u{9b}\n");
        assert_eq!(
            two_answers(Format::Text, true),
            "-1\t-1=3\n=1,\\u{1b}\\u{9b}\t=1,\\u{1b}\\u{9b}=2\t-1=1\n"
        );
    }

    #[test]
    fn csv_has_a_column_for_each_class_and_no_formula() {
        let expected = r#"query,label,expected,votes:-1,"votes:=1,\u{1b}\u{9b}"
1,-1,-1,3,0
2,"'=1,\u{1b}\u{9b}",,1,2
"#;
        assert_eq!(two_answers(Format::Csv, true), expected);
        assert!(two_answers(Format::Csv, false).starts_with("query,label\n1,-1\n"));
        assert_eq!(csv_line(&["1".into(), "a;=1".into()]).unwrap(), "1,\"a;=1\"\n");
    }

    #[test]
    fn votes_for_a_class_without_a_column_are_not_dropped() {
        let classes = ["a".to_owned()];
        let mut output = Output::new(Format::Csv, &classes, false);
        assert!(output.answer("b", None, &[("b".into(), 1)]).is_err());
    }

    #[test]
    fn json_keeps_labels_exact_and_terminals_safe() {
        let text = two_answers(Format::Json, true);
        assert!(text.lines().all(|line| !line.contains(is_unsafe)));
        let expected = serde_json::json!([
            {"query": 1, "label": "-1", "expected": "-1", "votes": {"-1": 3}},
            {"query": 2, "label": HOSTILE, "votes": {HOSTILE: 2, "-1": 1}},
        ]);
        assert_eq!(serde_json::from_str::<serde_json::Value>(&text).unwrap(), expected);
        assert_eq!(Output::new(Format::Json, &[], false).end(), "[]\n");
    }
}
