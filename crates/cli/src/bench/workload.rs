//! The table, the queries, and the answers of plain k-NN.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use ppknn_client::Protocol;
use ppknn_protocol::Shape;
use ppknn_table::{Codebook, Encoded, ReadOptions, Source, encode_table, nearest_label};
use ppknn_wire::Fault;
use rand::RngExt;

use super::report::TableSize;
use super::{Bench, failed};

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
    pub(super) labels: Vec<String>,
}

impl Workload {
    /// Finds any fault in the input before a daemon starts. Its files go in `folder`.
    pub(super) fn prepare(bench: &Bench, folder: &Path) -> Result<Self, Fault> {
        if bench.pool_mib > 0 && bench.protocol != Protocol::Paillier {
            return Err(Fault::invalid("--pool-mib goes with --protocol paillier"));
        }
        let file = bench.file.clone().unwrap_or_else(|| folder.join("synthetic.csv"));
        if let Some(synthetic) = bench.synthetic {
            synthetic.write(&file).map_err(failed("write the synthetic table"))?;
        }
        if !file.is_file() {
            let file = file.display();
            return Err(Fault::invalid(format!("{file} is not a regular file; name the table")));
        }
        let source = Source::Path(file.clone());
        let (codebook, table) = encode_table(&source, &ReadOptions::default(), &bench.encoding.0)
            .map_err(|why| Fault::invalid(why.to_string()))?;
        let rows = table.classes.len();
        if let Some(k) = bench.k.iter().find(|&&k| k as usize > rows) {
            return Err(Fault::invalid(format!("k is {k}, but there are {rows} rows; lower -k")));
        }

        let text = fs::read(&file).map_err(failed("read the table"))?;
        let mut cases = Vec::new();
        for &batch in &bench.batch {
            let queries = folder.join(format!("queries-{batch}"));
            fs::write(&queries, sample(&text, batch as usize)?).map_err(failed("write queries"))?;
            for &k in &bench.k {
                let labels = plain_labels(&codebook, &table, &queries, k)?;
                if labels.len() != batch as usize {
                    return Err(Fault::invalid(NEEDS_TEXT));
                }
                cases.push(Case { k, queries: queries.clone(), labels });
            }
        }
        let size = TableSize {
            file: bench.file.as_ref().and_then(|file| Some(file.file_name()?.to_str()?.into())),
            rows,
            features: codebook.weights().len(),
            classes: codebook.classes().len(),
            distance_bits: codebook.distance_bits(),
        };
        Ok(Self { file, size, cases })
    }
}

impl Case {
    /// Fails unless `answers` are those of plain k-NN.
    pub(super) fn check(&self, answers: &[String]) -> Result<(), Fault> {
        let longest = self.labels.len().max(answers.len());
        match (0..longest).find(|&query| answers.get(query) != self.labels.get(query)) {
            None => Ok(()),
            Some(query) => Err(Fault::corrupt(format!(
                "with k = {}, the answer to query {} differs from plain k-NN; please report this bug",
                self.k,
                query + 1
            ))),
        }
    }
}

fn plain_labels(
    codebook: &Codebook,
    table: &Encoded,
    queries: &Path,
    k: u32,
) -> Result<Vec<String>, Fault> {
    let queries = codebook
        .encode_queries(&Source::Path(queries.to_owned()), &ReadOptions::default())
        .map_err(|why| Fault::invalid(format!("{NEEDS_TEXT} ({why})")))?;
    let weights = codebook.weights();
    let label =
        |query| codebook.classes()[nearest_label(weights, table, query, k as usize)].clone();
    Ok(queries.values.chunks_exact(weights.len()).map(label).collect())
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
    fn write(self, path: &Path) -> io::Result<()> {
        let mut file = BufWriter::new(File::create(path)?);
        let mut rng = ppknn_crypto::random::rng();
        (1..=self.columns).try_for_each(|column| write!(file, "x{column},"))?;
        writeln!(file, "class")?;
        for _ in 0..self.rows {
            (0..self.columns)
                .try_for_each(|_| write!(file, "{},", rng.random_range(..self.values)))?;
            writeln!(file, "c{}", rng.random_range(..self.classes))?;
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
        let labels = |text: &str| text.chars().map(String::from).collect::<Vec<_>>();
        let case = Case { k: 3, queries: PathBuf::new(), labels: labels("aba") };
        assert!(case.check(&labels("aba")).is_ok());
        for (answers, query) in [("aaa", "query 2"), ("ab", "query 3"), ("abab", "query 4")] {
            assert!(case.check(&labels(answers)).unwrap_err().message.contains(query));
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
