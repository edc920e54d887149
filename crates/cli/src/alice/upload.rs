//! `alice-cli upload`.

use std::path::Path;
use std::time::Instant;

use clap::{Args, ValueEnum};
use ppknn_client::{Budget, Event, PolicyChange, Protocol, Task, UploadOptions, UploadPlan};
use ppknn_wire::names;

use super::encoding::TableFile;
use super::rules::{Rules, warn_of_conflict};
use super::summary;
use crate::terminal::connection::Connection;
use crate::terminal::text::some_of;
use crate::terminal::{self, Failure, Status, reading};

const EXAMPLES: &str = "\
Examples:
  alice-cli upload claims.csv
  alice-cli upload claims.xlsx --label risk --ignore id --ordinal size=small,medium,large --dry-run
  alice-cli upload claims.csv --min-k 5 --budget 1000
  alice-cli upload houses.csv --task regression --label price --budget 1000
  alice-cli upload embeddings.parquet --metric cosine --allow-neighbours --index
  alice-cli upload march.csv --dataset claims --append
  alice-cli upload patients.csv --id mrn --return mrn,ward --allow-neighbours
  alice-cli upload corrections.csv --dataset patients --append --update";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Upload {
    /// The dataset's name [default: the file's]
    #[arg(long, value_name = "NAME")]
    dataset: Option<String>,
    /// Replace the dataset if it exists; its grants and rules stay
    #[arg(long)]
    replace: bool,
    /// Add the rows to the dataset; it keeps its columns, encryption and rules, so give no flag for
    /// those
    #[arg(long, conflicts_with_all = ["replace", "dry_run", "Encoding", "Indexing", "Storage", "Rules"])]
    append: bool,
    /// With --append: a row whose id exists replaces that row, which is erased
    #[arg(long, requires = "append", conflicts_with_all = ["replace", "dry_run", "Encoding", "Indexing", "Storage", "Rules"])]
    update: bool,
    /// Show how the table is read and who would learn what, and send nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    table: TableFile,
    #[command(flatten)]
    storage: Storage,
    #[command(flatten)]
    rules: Rules,
}

#[derive(Args)]
#[command(next_help_heading = "Encryption")]
struct Storage {
    /// The protocols to store it for [default: both up to 20,000 encoded values, else shares]
    #[arg(long, value_enum)]
    protocol: Option<Protocols>,
    /// The length of the Paillier key
    #[arg(long, value_name = "N", default_value_t = UploadOptions::default().key_bits)]
    key_bits: u32,
    /// Allow a key under 2048 bits, which can be broken
    #[arg(long)]
    insecure_key: bool,
    /// Add dummy classes, so that the clouds see a multiple of N
    #[arg(long, value_name = "N", default_value_t = UploadOptions::default().pad_classes)]
    pad_classes: usize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Protocols {
    Shares,
    Paillier,
    Both,
}

impl Upload {
    pub(super) async fn run(self, connection: &Connection, status: &Status) -> Result<(), Failure> {
        let started = Instant::now();
        let dataset = match &self.dataset {
            Some(name) => name.clone(),
            None => name_after(&self.table.file, self.replace || self.append)?,
        };
        names::check("dataset", &dataset).map_err(Failure::usage)?;
        let owner = (!self.dry_run).then(|| connection.owner(status)).transpose()?;

        let done = if let Some(owner) = owner.as_ref().filter(|_| self.append) {
            let TableFile { file, reading: how, keep_order, .. } = &self.table;
            let source = reading::source(file, status);
            let sent = match self.update {
                true => owner.update(&dataset, source, &how.options(), *keep_order).await?,
                false => owner.append(&dataset, source, &how.options(), *keep_order).await?,
            };
            let (added, rows) =
                (summary::rows(sent.added.saturating_sub(sent.updated)), summary::rows(sent.rows));
            let change = match self.update {
                true => format!("Replaced {} and added {added} in", summary::rows(sent.updated)),
                false => format!("Added {added} to"),
            };
            format!("{change} \"{dataset}\", which now has {rows}")
        } else {
            let table = self.table.read(status)?;
            let options = self.options();
            let plan = UploadPlan::new(&dataset, &table, &options)?;
            let summary = summary::of_upload(&table, &plan, &options);
            let PolicyChange { min_k, neighbours, .. } = options.policy;
            warn_of_conflict(min_k.unwrap_or(1), neighbours == Some(true), status);
            if plan.returned_bytes() > 0 && neighbours != Some(true) && !self.replace {
                status.show(Event::Warning("columns come back only with neighbours, which are denied; pass --allow-neighbours"));
            }
            let Some(owner) = owner else {
                terminal::print(&summary)?;
                let budget = options.policy.default_budget.and_then(Budget::limit);
                if table.task() == Task::Regression && budget.is_none() {
                    status.show(Event::Warning(
                        "means are linear in the values, so an analyst without a budget can solve \
                         for every row's; pass --budget N",
                    ));
                }
                status.say(&format!("\nNothing was sent. The dataset would be \"{dataset}\"."));
                return Ok(());
            };
            status.say(&summary);
            if !table.filters().is_empty() && !self.replace && !owner.default_analysts().is_empty()
            {
                let names = some_of(owner.default_analysts(), 8);
                status.show(Event::Note(&format!("{names} may ask about all rows; narrow that with `alice-cli grant {dataset} NAME --where ...`")));
            }
            let sent = owner.upload(&plan).await?;
            if sent.replaced && options.policy.default_budget.is_some() {
                status.show(Event::Warning(&format!(
                    "--budget is for new analysts, and the others keep theirs; change one with \
                     `alice-cli grant {dataset} NAME --budget N`"
                )));
            }
            if sent.replaced && min_k.is_some() != neighbours.is_some() {
                // One of the two rules stays from before.
                let now = owner.change_policy(&dataset, &PolicyChange::default()).await;
                now.iter().for_each(|now| warn_of_conflict(now.min_k, now.neighbours, status));
            }
            let rows = summary::rows(sent.rows);
            match owner.default_analysts() {
                _ if sent.replaced => format!("\nReplaced \"{dataset}\" with {rows}"),
                [] => {
                    format!("\nStored {rows} as \"{dataset}\", for nobody until `alice-cli grant`")
                }
                names => format!("\nStored {rows} as \"{dataset}\" for {}", some_of(names, 8)),
            }
        };
        status.hide_bar();
        status.say(&format!("{done} ({:.1} s).", started.elapsed().as_secs_f64()));
        Ok(())
    }

    fn options(&self) -> UploadOptions {
        let mut options = UploadOptions::default();
        options.replace = self.replace;
        options.protocols = match self.storage.protocol {
            None => Vec::new(),
            Some(Protocols::Shares) => vec![Protocol::Shares],
            Some(Protocols::Paillier) => vec![Protocol::Paillier],
            Some(Protocols::Both) => vec![Protocol::Shares, Protocol::Paillier],
        };
        options.key_bits = self.storage.key_bits;
        options.insecure_key = self.storage.insecure_key;
        options.pad_classes = self.storage.pad_classes;
        options.policy = self.rules.change();
        options
    }
}

/// The file's name without its extension, with a hyphen for whatever a name may not hold.
fn name_after(file: &Path, changes_a_dataset: bool) -> Result<String, Failure> {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let words: Vec<&str> = stem.split(|c| !names::allows(c)).filter(|w| !w.is_empty()).collect();
    let whole = words.join("-");
    let whole = whole.trim_start_matches(|c: char| !c.is_ascii_alphanumeric());
    let name = &whole[..whole.len().min(names::MAX_LEN)];
    // Two files whose names differ only in what is lost must not overwrite each other's dataset.
    let is_lossy = name != whole || !stem.is_ascii();
    if name.is_empty() || (is_lossy && changes_a_dataset) {
        let file = file.display();
        return Err(Failure::usage(format!(
            "cannot name the dataset after \"{file}\"; pass --dataset NAME"
        )));
    }
    Ok(name.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dataset_is_named_after_its_file() {
        let name = |file: &str, changes| name_after(Path::new(file), changes).ok();
        assert_eq!(name("data/processed.cleveland.data", true).unwrap(), "processed.cleveland");
        assert_eq!(name("_My Claims (2).xlsx", true).unwrap(), "My-Claims-2");
        assert_eq!(name("données.csv", false).unwrap(), "donn-es");
        assert_eq!(name(&"x".repeat(99), false).unwrap().len(), names::MAX_LEN);
        for file in ["-", "数据.csv", "données.csv", &"x".repeat(99)] {
            assert_eq!(name(file, true), None, "{file}");
        }
    }
}
