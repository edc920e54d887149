//! `alice-cli remove`.

use std::path::PathBuf;
use std::time::Instant;

use clap::{ArgGroup, Args};
use ppknn_client::Owner;

use super::summary::rows;
use crate::terminal::{Failure, Status, reading};

const EXAMPLES: &str = "\
Examples:
  alice-cli remove patients P-1041 P-2210
  alice-cli remove patients --ids withdrawn.txt
  alice-cli remove claims --rows 17,204";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("which").required(true))]
#[command(
    override_usage = "alice-cli remove [OPTIONS] <DATASET> <ID...|--ids <FILE>|--rows <N,...>|--finish>"
)]
pub(super) struct Remove {
    /// The dataset's name
    dataset: String,
    /// The rows' ids, if it was uploaded with --id
    #[arg(group = "which", allow_negative_numbers = true)]
    id: Vec<String>,
    /// A file with one id on each line, or a table with the column of ids; - for standard input
    #[arg(long, value_name = "FILE", group = "which")]
    ids: Option<PathBuf>,
    /// The rows' numbers, as `bob-cli neighbours` shows them
    #[arg(long, value_name = "N,...", value_delimiter = ',', group = "which")]
    rows: Vec<u64>,
    /// Only erase what an earlier removal or update has left
    #[arg(long, group = "which")]
    finish: bool,
}

impl Remove {
    pub(super) async fn run(self, owner: &Owner, status: &Status) -> Result<(), Failure> {
        let (started, dataset) = (Instant::now(), &self.dataset);
        if self.finish {
            owner.finish_erasing(dataset).await?;
            status.say(&format!("Every row that was removed from \"{dataset}\" is erased."));
            return Ok(());
        }
        let done = match &self.ids {
            Some(file) => owner.remove_listed(dataset, reading::source(file, status)).await?,
            None if self.id.is_empty() => owner.remove_rows(dataset, &self.rows).await?,
            None => owner.remove(dataset, &self.id).await?,
        };
        let (removed, left, took) =
            (rows(done.removed), rows(done.rows), started.elapsed().as_secs_f64());
        status.say(&format!(
            "Erased {removed} from \"{dataset}\", which now has {left} ({took:.1} s)."
        ));
        Ok(())
    }
}
