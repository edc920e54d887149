//! A least k that the table cannot serve would lock every analyst out. C2 keeps the rule, but only
//! C1 knows the rows, so the owner's client checks it.

use ppknn_message::{Setting, message};
use ppknn_protocol::Question;
use ppknn_table::Task;
use ppknn_wire::{Fault, FaultKind, rules};

use crate::party::Party;

pub(super) fn check(
    min_k: u64,
    rows: u64,
    (task, invalid_rows): (Task, Option<Setting>),
) -> Result<(), Fault> {
    let most = Question::MAX_LISTED as u64;
    let limit = if min_k > rows {
        format!("the table has only {rows} rows")
    } else if task == Task::Regression && min_k > most {
        format!("regression takes a k of at most {most}")
    } else if let Some(cause) = invalid_rows.filter(|_| min_k > most) {
        format!("{} takes a k of at most {most}", rules::noun(cause))
    } else {
        return Ok(());
    };
    let cause = format!("the least k is {min_k}, but {limit}, so no analyst could classify");
    Err(Fault::invalid(message![cause].mend(message!["lower ", Setting::MinK])))
}

/// An owner must be able to tighten her rules even while C1 cannot help.
pub(super) async fn check_stored(party: &Party, dataset: &str, min_k: u64) -> Result<(), Fault> {
    match party.main().open(dataset).await {
        Ok(version) => {
            let kind = (version.layout.codebook.task(), rules::invalid_rows(&version.layout.shape));
            return check(min_k, version.rows, kind);
        }
        // C2 will say the same.
        Err(Fault {
            kind: FaultKind::Invalid | FaultKind::NotFound | FaultKind::Denied, ..
        }) => {}
        Err(fault) => {
            party.events.warn(message!["the least k is not checked against the rows: ", fault]);
        }
    }
    Ok(())
}
