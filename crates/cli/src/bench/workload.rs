//! The table, the queries, and the answers of plain k-NN.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use ppknn_client::{
    Answer, ClassifyOptions, Event, Protocol, ReadOptions, Source, Table, Task, UploadPlan,
    Weighting,
};
use ppknn_protocol::{Question, Shape};
use ppknn_wire::{Fault, rules};
use rand::RngExt;

use super::report::TableSize;
use super::{Bench, DATASET, failed};
use crate::terminal::answers::{Format, Output};

const NEEDS_TEXT: &str = "the queries are lines of the table; save it as CSV, one row a line";

/// The size of a table of uniformly random values and classes.
#[derive(Clone, Copy)]
pub(super) struct Synthetic {
    rows: usize,
    columns: usize,
    values: usize,
    classes: usize,
}

pub(super) struct Workload {
    pub(super) file: PathBuf,
    pub(super) size: TableSize,
    pub(super) cases: Vec<Case>,
}

/// One call of `bob-cli`, and what it must print.
pub(super) struct Case {
    pub(super) k: u32,
    pub(super) queries: PathBuf,
    pub(super) answers: Vec<Answer>,
}

impl Workload {
    /// Finds any fault in the input before a daemon starts. Its files go in `folder`.
    pub(super) fn prepare(bench: &Bench, folder: &Path) -> Result<Self, Fault> {
        if bench.pool_mib > 0 && bench.protocol != Protocol::Paillier {
            return Err(Fault::invalid("--pool-mib goes with --protocol paillier"));
        }
        let needs_list = bench.neighbours || bench.weights.weights != Weighting::Uniform;
        if needs_list && bench.protocol != Protocol::Shares {
            return Err(Fault::invalid("--weights and --neighbours go with --protocol shares"));
        }
        let file = bench.file.clone().unwrap_or_else(|| folder.join("synthetic.csv"));
        if let Some(synthetic) = bench.synthetic {
            synthetic
                .write(&file, bench.encoding.0.task)
                .map_err(failed("write the synthetic table"))?;
        }
        if !file.is_file() {
            let file = file.display();
            return Err(Fault::invalid(format!("{file} is not a regular file; name the table")));
        }
        let source = Source::Path(file.clone());
        let invalid = |why: ppknn_client::Error| Fault::invalid(why.to_string());
        let table =
            Table::read(&source, &ReadOptions::default(), &bench.encoding.0).map_err(invalid)?;
        let plan = UploadPlan::new(DATASET, &table, &bench.upload_options()).map_err(invalid)?;
        let rows = table.rows();
        if let Some(k) = bench.k.iter().find(|&&k| k as usize > rows) {
            return Err(Fault::invalid(format!("k is {k}, but there are {rows} rows; lower -k")));
        }
        let needs_list = needs_list || table.task() == Task::Regression;
        if let Some(&k) = bench.k.iter().find(|&&k| needs_list && k as usize > Question::MAX_LISTED)
        {
            return Err(rules::list_too_long(k as usize));
        }

        let text = fs::read(&file).map_err(failed("read the table"))?;
        let mut cases = Vec::new();
        for &batch in &bench.batch {
            let queries = folder.join(format!("queries-{batch}"));
            fs::write(&queries, sample(&text, batch as usize)?).map_err(failed("write queries"))?;
            for &k in &bench.k {
                let answers = plain_answers(bench, &table, &queries, k)?;
                if answers.len() != batch as usize {
                    return Err(Fault::invalid(NEEDS_TEXT));
                }
                cases.push(Case { k, queries: queries.clone(), answers });
            }
        }
        let size = TableSize {
            file: bench.file.as_ref().and_then(|file| Some(file.file_name()?.to_str()?.into())),
            rows,
            features: plan.feature_bits().len(),
            classes: table.classes().len(),
            distance_bits: plan.distance_bits(),
        };
        Ok(Self { file, size, cases })
    }
}

impl Case {
    /// Fails unless `printed` is the JSON of plain k-NN's answers, which has a line for each.
    pub(super) fn check(&self, printed: &str) -> Result<(), Fault> {
        let mut output = Output::new(Format::Json, &[], false);
        let json =
            output.answers(&self.answers).map_err(|_| Fault::internal("cannot write JSON"))?;
        let expected = json + &output.end();
        if printed == expected {
            return Ok(());
        }
        let agreed = printed.lines().zip(expected.lines()).take_while(|(a, b)| a == b).count();
        Err(Fault::corrupt(format!(
            "with k = {}, the answer to query {} differs from plain k-NN; please report this bug",
            self.k,
            agreed + 1
        )))
    }
}

fn plain_answers(
    bench: &Bench,
    table: &Table,
    queries: &Path,
    k: u32,
) -> Result<Vec<Answer>, Fault> {
    let mut options = ClassifyOptions::default();
    (options.k, options.weights) = (k as usize, bench.weights.weights);
    let ask = if bench.neighbours { Table::neighbours } else { Table::classify };
    ask(table, &Source::Path(queries.to_owned()), &options, |_: Event<'_>| {})
        .map_err(|why| Fault::invalid(format!("{NEEDS_TEXT} ({why})")))
}

/// `count` evenly spaced lines, since a table is often sorted. The first line may be a header.
fn sample(text: &[u8], count: usize) -> Result<Vec<u8>, Fault> {
    let is_row = |line: &&[u8]| line.trim_ascii().first().is_some_and(|c| !b"#%@".contains(c));
    let lines: Vec<_> = text.split(|&byte| byte == b'\n').filter(is_row).skip(1).collect();
    if lines.is_empty() || text.contains(&0) {
        return Err(Fault::invalid(NEEDS_TEXT));
    }
    let chosen = (0..count).map(|query| lines[(2 * query + 1) * lines.len() / (2 * count)]);
    Ok(chosen.flat_map(|line| [line, b"\n"]).flatten().copied().collect())
}

impl Synthetic {
    /// Under regression, the labels are the whole numbers below the number of classes.
    fn write(self, path: &Path, task: Task) -> io::Result<()> {
        let mut file = BufWriter::new(File::create(path)?);
        let mut rng = ppknn_crypto::random::rng();
        (1..=self.columns).try_for_each(|column| write!(file, "x{column},"))?;
        writeln!(file, "class")?;
        let prefix = if task == Task::Regression { "" } else { "c" };
        for _ in 0..self.rows {
            (0..self.columns)
                .try_for_each(|_| write!(file, "{},", rng.random_range(..self.values)))?;
            writeln!(file, "{prefix}{}", rng.random_range(..self.classes))?;
        }
        file.flush()
    }
}

impl FromStr for Synthetic {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const MOST_CELLS: usize = 1 << 30;
        let numbers: Result<Vec<usize>, _> = text.split(',').map(str::parse).collect();
        let Ok(&[rows, columns, values, classes]) = numbers.as_deref() else {
            return Err("give four whole numbers, such as 20000,16,16,4".into());
        };
        for (name, number, range) in [
            ("ROWS", rows, 2..=Shape::MAX_ROWS),
            ("COLUMNS", columns, 1..=Shape::MAX_FEATURES.min(MOST_CELLS / rows.max(1))),
            ("VALUES", values, 2..=1 << 24),
            ("CLASSES", classes, 2..=Shape::MAX_CLASSES),
        ] {
            if !range.contains(&number) {
                return Err(format!("{name} must be from {} to {}", range.start(), range.end()));
            }
        }
        Ok(Self { rows, columns, values, classes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_missing_or_extra_answer_fails() {
        let source = |text: &str| Source::Bytes(text.as_bytes().to_vec().into());
        let table =
            Table::read(&source("x,y\n1,a\n9,b\n"), &Default::default(), &Default::default());
        let mut options = ClassifyOptions::default();
        options.k = 1;
        let answers = table.unwrap().classify(&source("x\n2\n8\n3\n"), &options, |_| {}).unwrap();
        let case = Case { k: 1, queries: PathBuf::new(), answers };
        let printed = |labels: &str| {
            let records = labels
                .chars()
                .zip(1..)
                .map(|(label, query)| format!("{{\"query\":{query},\"label\":\"{label}\"}}\n"));
            format!("[{}]\n", records.collect::<Vec<_>>().join(","))
        };
        assert!(case.check(&printed("aba")).is_ok());
        for (answers, query) in [("aaa", "query 2"), ("ab", "query 3"), ("abab", "query 4")] {
            assert!(case.check(&printed(answers)).unwrap_err().message.contains(query));
        }
    }

    #[test]
    fn queries_are_spread_over_the_rows_and_repeat_when_those_run_out() {
        let text = b"# note\nx,y\n1,a\n2,b\n\n3,c\n4,d";
        assert_eq!(sample(text, 2).unwrap(), b"2,b\n4,d\n");
        assert_eq!(sample(text, 5).unwrap(), b"1,a\n2,b\n3,c\n3,c\n4,d\n");
        assert!(sample(b"PK\0\nbinary\n", 1).is_err());
    }
}
