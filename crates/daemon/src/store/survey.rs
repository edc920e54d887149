//! Reading every dataset's record, where one that is damaged must not hide the others.

use futures_util::StreamExt;
use ppknn_wire::{Fault, FaultKind};

use super::Store;

const READS_AT_ONCE: usize = 16;

/// What was found in the records of a folder.
pub struct Survey<T> {
    /// In the order of the records' names.
    pub found: Vec<T>,
    /// Whether a record is damaged, or from a later release. The log names it.
    pub is_incomplete: bool,
}

impl Store {
    /// Calls `read` with the name of each record in `folder`.
    pub async fn survey<T, F>(
        &self,
        folder: &str,
        read: impl Fn(String) -> F,
    ) -> Result<Survey<T>, Fault>
    where
        F: Future<Output = Result<Option<T>, Fault>>,
    {
        let names = futures_util::stream::iter(self.folders(folder).await?);
        let mut reads = names.map(read).buffered(READS_AT_ONCE);
        let mut survey = Survey { found: Vec::new(), is_incomplete: false };
        while let Some(outcome) = reads.next().await {
            match outcome {
                Ok(found) => survey.found.extend(found),
                Err(fault) if matches!(fault.kind, FaultKind::Corrupt | FaultKind::Internal) => {
                    tracing::error!(%fault, "a list leaves a dataset out");
                    survey.is_incomplete = true;
                }
                Err(fault) => return Err(fault),
            }
        }
        Ok(survey)
    }
}
