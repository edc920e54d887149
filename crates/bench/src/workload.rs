//! The table, the queries, and the answers of plain k-NN.

use std::fs;
use std::path::{Path, PathBuf};

use ppknn_client::{
    Answer, ClassifyOptions, Event, IndexSummary, Protocol, Source, Table, Task, UploadPlan,
    Weighting,
};
use ppknn_protocol::Question;
use ppknn_setup::cannot;
use ppknn_wire::{Fault, rules};

use crate::plan::{DATASET, Plan, Terminal};
use crate::report::{Index, TableSize};

const NEEDS_TEXT: &str = "the queries are lines of the table; pass --queries, or save it as CSV";

pub(crate) struct Workload {
    pub(crate) file: PathBuf,
    pub(crate) size: TableSize,
    pub(crate) cases: Vec<Case>,
}

/// One call of `bob-cli`, and what it must print.
pub(crate) struct Case {
    pub(crate) k: u32,
    pub(crate) queries: PathBuf,
    pub(crate) count: usize,
    expected: String,
}

impl Workload {
    /// Finds any fault in the input before a daemon starts. Its files go in `folder`.
    pub(crate) fn prepare(
        plan: &Plan,
        folder: &Path,
        terminal: &dyn Terminal,
    ) -> Result<Self, Fault> {
        if plan.pool_mib > 0 && plan.protocol != Protocol::Paillier {
            return Err(Fault::invalid("--pool-mib goes with --protocol paillier"));
        }
        let needs_list = plan.neighbours || plan.weights != Weighting::Uniform;
        if needs_list && plan.protocol != Protocol::Shares {
            return Err(Fault::invalid("--weights and --neighbours go with --protocol shares"));
        }
        let file = plan.file.clone().unwrap_or_else(|| folder.join("synthetic.csv"));
        if let Some(synthetic) = plan.synthetic {
            synthetic
                .write(&file, plan.encoding.task)
                .map_err(cannot("write the synthetic table"))?;
        }
        if !file.is_file() {
            let file = file.display();
            return Err(Fault::invalid(format!("{file} is not a regular file; name the table")));
        }
        let invalid = |why: ppknn_client::Error| Fault::invalid(why.to_string());
        let table = plan.read(&file).map_err(invalid)?;
        table.notice_list().iter().for_each(|notice| terminal.say(notice.message()));
        let upload = UploadPlan::new(DATASET, &table, &plan.upload_options()).map_err(invalid)?;
        let rows = table.rows();
        if let Some(k) = plan.k.iter().find(|&&k| k as usize > rows) {
            return Err(Fault::invalid(format!("k is {k}, but there are {rows} rows; lower -k")));
        }
        if let Some(&k) =
            plan.k.iter().find(|&&k| table.index().is_some() && k as usize > Question::MAX_LISTED)
        {
            return Err(rules::too_many_for(ppknn_wire::Setting::Index, k as usize));
        }
        let needs_list = needs_list || table.task() == Task::Regression;
        if let Some(&k) = plan.k.iter().find(|&&k| needs_list && k as usize > Question::MAX_LISTED)
        {
            return Err(rules::list_too_long(k as usize));
        }

        let mut files = Vec::from_iter(plan.queries.iter().map(|file| (file.clone(), None)));
        if files.is_empty() {
            let text = fs::read(&file).map_err(cannot("read the table"))?;
            for batch in plan.batch.iter().map(|&batch| batch as usize) {
                let queries = folder.join(format!("queries-{batch}"));
                fs::write(&queries, sample(&text, batch)?).map_err(cannot("write queries"))?;
                files.push((queries, Some(batch)));
            }
        }
        let mut cases = Vec::new();
        for (queries, lines) in files {
            for &k in &plan.k {
                let answers = match (plain_answers(plan, &table, &queries, k), lines) {
                    (Ok(answers), _) if lines.is_none_or(|lines| lines == answers.len()) => answers,
                    (Err(why), None) => return Err(invalid(why)),
                    (Err(why), _) => return Err(Fault::invalid(format!("{NEEDS_TEXT} ({why})"))),
                    _ => return Err(Fault::invalid(NEEDS_TEXT)),
                };
                let expected = terminal.json(&answers, plan.neighbours)?;
                let queries = std::path::absolute(&queries).map_err(cannot("find the queries"))?;
                cases.push(Case { k, queries, count: answers.len(), expected });
            }
        }
        let size =
            TableSize {
                file: plan.file.as_ref().and_then(|file| Some(file.file_name()?.to_str()?.into())),
                rows,
                features: upload.feature_bits().len(),
                classes: table.classes().len(),
                distance_bits: upload.distance_bits(),
                index: table.index().map(
                    |IndexSummary { recall, agreement, groups, clusters, cluster_rows, .. }| {
                        Index { recall, agreement, groups, clusters, cluster_rows }
                    },
                ),
            };
        Ok(Self { file, size, cases })
    }
}

impl Case {
    /// Fails unless `printed` is the JSON of plain k-NN's answers, which has a line for each.
    pub(crate) fn check(&self, printed: &str) -> Result<(), Fault> {
        let expected = &self.expected;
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
    plan: &Plan,
    table: &Table,
    queries: &Path,
    k: u32,
) -> ppknn_client::Result<Vec<Answer>> {
    let mut options = ClassifyOptions::default();
    (options.k, options.weights) = (k as usize, plan.weights);
    let ask = if plan.neighbours { Table::neighbours } else { Table::classify };
    ask(table, &Source::Path(queries.to_owned()), &options, |_: Event<'_>| {})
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_missing_or_extra_answer_fails() {
        let printed = |labels: &str| {
            let records = labels
                .chars()
                .zip(1..)
                .map(|(label, query)| format!("{{\"query\":{query},\"label\":\"{label}\"}}\n"));
            format!("[{}]\n", records.collect::<Vec<_>>().join(","))
        };
        let case = Case { k: 1, queries: PathBuf::new(), count: 3, expected: printed("aba") };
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
