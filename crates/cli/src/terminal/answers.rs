//! Answers as text, CSV or JSON, batch by batch.

use clap::ValueEnum;
use ppknn_client::{Answer, Neighbour};
use serde::{Serialize, Serializer};
use serde_json::Map;

use super::Failure;
use super::text::{inert, is_unsafe, printable};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    /// A line for each query, or for each neighbour
    #[default]
    Text,
    /// The same with a header and commas
    Csv,
    /// An array with an object for each query
    Json,
}

pub(crate) struct Output<'a> {
    format: Format,
    /// Empty unless votes are shown.
    classes: &'a [String],
    has_labels: bool,
    /// If the answers are lists of neighbours, which may be empty: the columns that they return.
    returned: Option<Vec<String>>,
    written: usize,
}

/// In JSON, a string, a number, or null.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
enum Label<'a> {
    Class(&'a str),
    Number(f64),
    /// Too few rows could answer.
    None,
}

#[derive(Serialize)]
struct Record<'a> {
    query: usize,
    label: Label<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<Label<'a>>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    votes: Map<String, serde_json::Value>,
}

#[derive(Serialize)]
struct List<'a> {
    query: usize,
    neighbours: &'a [Entry<'a>],
}

#[derive(Serialize)]
struct Entry<'a> {
    row: u64,
    distance: f64,
    label: Label<'a>,
    #[serde(skip_serializing_if = "<[_]>::is_empty", serialize_with = "as_object")]
    columns: &'a [(String, String)],
}

fn as_object<S: Serializer>(pairs: &[(String, String)], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(pairs.iter().map(|(name, text)| (name, text)))
}

impl<'a> Label<'a> {
    fn new(text: &'a str, number: Option<f64>) -> Self {
        number.map_or(Self::Class(text), Self::Number)
    }

    fn text(self) -> String {
        match self {
            Self::Class(name) => printable(name).into_owned(),
            Self::Number(number) => number.to_string(),
            Self::None => String::new(),
        }
    }

    fn cell(self) -> String {
        inert(&self.text()).into_owned()
    }
}

impl<'a> Output<'a> {
    pub(crate) fn new(format: Format, classes: &'a [String], has_labels: bool) -> Self {
        Self { format, classes, has_labels, returned: None, written: 0 }
    }

    pub(crate) fn listing(self, returned: Option<Vec<String>>) -> Self {
        Self { returned, ..self }
    }

    /// Nothing is written before the first answer, so a refusal leaves the output empty.
    pub(crate) fn answers(&mut self, answers: &[Answer]) -> Result<String, Failure> {
        let each = answers.iter().map(|answer| {
            if self.returned.is_none() {
                let expected = answer.expected.as_ref();
                let expected = expected.map(|text| Label::new(text, answer.expected_value));
                let label = match answer.rows_found {
                    Some(0) => Label::None,
                    _ => Label::new(&answer.label, answer.value),
                };
                return self.answer(label, expected, &answer.votes);
            }
            let entries = answer.neighbours.iter().map(
                |Neighbour { row, distance, label, value, columns, .. }| Entry {
                    columns,
                    row: *row,
                    distance: *distance,
                    label: Label::new(label, *value),
                },
            );
            self.list(&entries.collect::<Vec<_>>())
        });
        each.collect()
    }

    /// Only a whole run ends its JSON array, so that a part is never taken for the whole.
    pub(crate) fn end(self) -> String {
        match (self.format, self.written) {
            (Format::Json, 0) => "[]\n".to_owned(),
            (Format::Json, _) => "]\n".to_owned(),
            _ => String::new(),
        }
    }

    fn answer(
        &mut self,
        label: Label,
        expected: Option<Label>,
        votes: &[(String, u32)],
    ) -> Result<String, Failure> {
        self.written += 1;
        match self.format {
            Format::Text => {
                let votes = votes.iter().map(|(class, n)| format!("\t{}={n}", printable(class)));
                Ok(format!("{}{}\n", label.text(), votes.collect::<String>()))
            }
            Format::Csv => self.csv(label, expected, votes),
            Format::Json => {
                let votes = votes.iter().map(|(class, n)| (class.clone(), (*n).into())).collect();
                self.json(&Record { query: self.written, label, expected, votes })
            }
        }
    }

    fn list(&mut self, neighbours: &[Entry]) -> Result<String, Failure> {
        self.written += 1;
        let query = self.written;
        let cells = |&Entry { row, distance, label, columns }: &Entry,
                     as_text: fn(Label) -> String| {
            let texts =
                [label].into_iter().chain(columns.iter().map(|(_, text)| Label::Class(text)));
            Vec::from_iter(
                [query.to_string(), row.to_string(), distance.to_string()]
                    .into_iter()
                    .chain(texts.map(as_text)),
            )
        };
        let (entries, returned) = (neighbours.iter(), self.returned.iter().flatten());
        match self.format {
            Format::Text => Ok(entries
                .map(|entry| cells(entry, |cell| cell.text()).join("\t") + "\n")
                .collect()),
            Format::Csv => {
                if !entries
                    .clone()
                    .all(|entry| entry.columns.iter().map(|each| &each.0).eq(returned.clone()))
                {
                    return Err(Failure::other(
                        "the new version of the dataset returns other columns; run this again",
                    ));
                }
                let names = ["query", "row", "distance", "label"]
                    .into_iter()
                    .chain(returned.map(String::as_str));
                let header = (query == 1)
                    .then(|| csv_line(&Vec::from_iter(names.map(|name| inert(name).into()))));
                header
                    .into_iter()
                    .chain(entries.map(|entry| csv_line(&cells(entry, |cell| cell.cell()))))
                    .collect()
            }
            Format::Json => self.json(&List { query, neighbours }),
        }
    }

    /// The comma leads, so that each line is whole as soon as it is known.
    fn json(&self, record: &impl Serialize) -> Result<String, Failure> {
        let json = serde_json::to_string(record).map_err(Failure::other)?;
        Ok(format!("{}{}\n", if self.written == 1 { '[' } else { ',' }, escaped(&json)))
    }

    fn csv(
        &self,
        label: Label,
        expected: Option<Label>,
        votes: &[(String, u32)],
    ) -> Result<String, Failure> {
        if votes.iter().any(|(class, _)| !self.classes.contains(class)) {
            return Err(Failure::other(
                "the new version of the dataset has a class that the header lacks; run this again",
            ));
        }
        let mut cells = vec![("query".into(), self.written.to_string())];
        cells.push(("label".into(), label.cell()));
        if self.has_labels {
            cells.push(("expected".into(), expected.map(Label::cell).unwrap_or_default()));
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
    use super::Label::{Class, Number};
    use super::*;

    const HOSTILE: &str = "=1,\x1b\u{9b}";

    fn two_answers(format: Format, has_votes: bool) -> String {
        let classes = ["-1", HOSTILE].map(String::from);
        let vote = |class: usize, count| (classes[class].clone(), count);
        let shown = |votes: Vec<_>| if has_votes { votes } else { Vec::new() };
        let mut output = Output::new(format, if has_votes { &classes } else { &[] }, has_votes);
        let first =
            output.answer(Class("-1"), has_votes.then_some(Class("-1")), &shown(vec![vote(0, 3)]));
        let second = output.answer(Class(HOSTILE), None, &shown(vec![vote(1, 2), vote(0, 1)]));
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
        assert!(output.answer(Class("b"), None, &[("b".into(), 1)]).is_err());
    }

    #[test]
    fn numbers_and_neighbours_come_in_all_three_formats() {
        let entry = |row, distance, label| Entry { row, distance, label, columns: &[] };
        for (format, number, lists) in [
            (Format::Text, "-2.5\n", "1\t17\t0\t=a\n1\t3\t0.25\tb\n2\t9\t1.5\t-2\n"),
            (
                Format::Csv,
                "query,label,expected\n1,-2.5,3\n",
                "query,row,distance,label\n1,17,0,'=a\n1,3,0.25,b\n2,9,1.5,-2\n",
            ),
            (
                Format::Json,
                "[{\"query\":1,\"label\":-2.5,\"expected\":3.0}\n",
                r#"[{"query":1,"neighbours":[{"row":17,"distance":0.0,"label":"=a"},{"row":3,"distance":0.25,"label":"b"}]}
,{"query":2,"neighbours":[{"row":9,"distance":1.5,"label":-2.0}]}
"#,
            ),
        ] {
            let output = || Output::new(format, &[], true);
            assert_eq!(output().answer(Number(-2.5), Some(Number(3.0)), &[]).unwrap(), number);
            let mut output = output();
            let first = output.list(&[entry(17, 0.0, Class("=a")), entry(3, 0.25, Class("b"))]);
            assert_eq!(
                first.unwrap() + &output.list(&[entry(9, 1.5, Number(-2.0))]).unwrap(),
                lists
            );
        }
    }

    #[test]
    fn returned_columns_stay_text() {
        let columns =
            [("=z", "007"), ("a", "=1\t\n\x1b")].map(|(name, text)| (name.into(), text.into()));
        let list = |format, names: &[&str]| {
            let names = names.iter().map(|&name| name.into()).collect();
            let entry = Entry { row: 2, distance: 0.5, label: Class("x"), columns: &columns };
            Output::new(format, &[], false).listing(Some(names)).list(&[entry]).ok()
        };
        let [text, csv, json] = [Format::Text, Format::Csv, Format::Json]
            .map(|format| list(format, &["=z", "a"]).unwrap());
        assert_eq!(text, "1\t2\t0.5\tx\t007\t=1\\t\\n\\u{1b}\n");
        assert_eq!(csv, "query,row,distance,label,'=z,a\n1,2,0.5,x,007,'=1\\t\\n\\u{1b}\n");
        assert!(json.contains(r#""columns":{"=z":"007","a":"=1\t\n\u001b"}"#), "{json}");
        assert_eq!(list(Format::Csv, &["a"]), None);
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
