//! The one step in which an upload, an append, an update or a removal takes effect.

use std::sync::Arc;

use ppknn_message::{Setting, message};
use ppknn_protocol::Format;
use ppknn_wire::pb::manifest::{Part, Place, Version};
use ppknn_wire::pb::upload_reply::Committed;
use ppknn_wire::pb::upload_request::Begin;
use ppknn_wire::tags::{MAX_DEAD, Tag};
use ppknn_wire::{Fault, pb};

use crate::tables::Header;
use crate::{C1, erasure, manifest};

/// How often other commits may come between a look at the tags and this one.
const MOST_RACES: usize = 64;

/// What is to be committed, beside any new rows.
pub(super) struct Change<'a> {
    pub(super) begin: &'a Begin,
    /// The upload's.
    pub(super) id: &'a str,
    pub(super) header: Arc<Header>,
    /// Those of the rows to remove, or of the ids of appended ones.
    pub(super) tags: Vec<Tag>,
}

/// A change's effect on the version as it was.
pub(super) struct Effect {
    /// Its parts and its dead rows, which only ever grow. `None` if the change depends on neither.
    seen: Option<[usize; 2]>,
    doomed: Vec<Place>,
    pub(super) obstacle: Option<u64>,
}

impl C1 {
    pub(super) async fn effect(
        &self,
        Change { begin, header, tags, .. }: &Change<'_>,
    ) -> Result<Effect, Fault> {
        if tags.is_empty() {
            return Ok(Effect { seen: None, doomed: Vec::new(), obstacle: None });
        }
        let version = self.current(&begin.dataset, &begin.append_to).await?;
        let matches = self.match_tags((&version, header), tags);
        let matches = self.unless_replaced(&begin.dataset, &version.id, matches).await?;
        let obstacle = match begin {
            Begin { remove: true, .. } => matches.first_unknown,
            Begin { update: true, .. } => None,
            _ => matches.first_known,
        };
        if obstacle.is_none() {
            check_room(begin, &version, matches.places.len())?;
        }
        Ok(Effect { seen: Some(progress(&version)), doomed: matches.places, obstacle })
    }

    /// Commits, erases what that removed, and starts to seal what it changed.
    pub(super) async fn commit(
        self: &Arc<Self>,
        change: &Change<'_>,
        part: Option<(Part, Format)>,
    ) -> Result<Committed, Fault> {
        let Change { begin, id, header, .. } = change;
        let (replaced, version, doomed) = self.record(change, part.as_ref()).await?;
        let mut committed = Committed {
            rows: manifest::rows(&version),
            replaced,
            removed: doomed.len() as u64,
            ..Committed::default()
        };
        if (begin.remove || !doomed.is_empty())
            && let Err(fault) = self.erase(&begin.dataset, Some(id)).await
        {
            committed.unerased = fault.to_string();
        }
        if header.shape.format().is_guarded() {
            let mut wanted = erasure::stored_ranges(&version, &doomed);
            if let Some((part, _)) = &part {
                let end: u64 = version.parts.iter().map(manifest::stored_rows).sum();
                // The row before may be in a run of small appends that is now complete, and is merged.
                let follows_rows =
                    version.parts.len() > 1 + usize::from(header.shape.index().is_some());
                wanted.push(end - manifest::stored_rows(part) - u64::from(follows_rows)..end);
            }
            self.seal_soon(
                pb::VersionRef { dataset: begin.dataset.clone(), version: version.id },
                wanted,
            );
        }
        Ok(committed)
    }

    /// Returns the version that was replaced, the current one, and the rows that left it.
    async fn record(
        &self,
        change @ Change { begin, id, .. }: &Change<'_>,
        part: Option<&(Part, Format)>,
    ) -> Result<(String, Version, Vec<Place>), Fault> {
        for _ in 0..MOST_RACES {
            let Effect { seen, doomed, obstacle } = self.effect(change).await?;
            if obstacle.is_some() {
                let cause = message![
                    "another change to the same rows came first, so this one changed nothing"
                ];
                return Err(Fault::invalid(cause.mend("repeat it, to see which")));
            }
            let record = |manifest: &mut pb::Manifest| {
                if seen.is_some() && seen != manifest.current.as_ref().map(progress) {
                    return Ok(None);
                }
                let replaced = match part {
                    Some(part) => {
                        manifest::commit(manifest, begin, part.clone(), self.max_bytes())?
                    }
                    None => manifest::conclude(manifest, begin, id).map(|()| None)?,
                };
                let version =
                    manifest.current.as_mut().ok_or_else(|| Fault::old_version(&begin.dataset))?;
                if !doomed.is_empty() {
                    erasure::doom(version, id, &doomed);
                }
                Ok(Some((replaced.unwrap_or_default(), version.clone())))
            };
            if let Some((replaced, version)) =
                manifest::register(&self.daemon.store, &begin.dataset).update(record).await?
            {
                return Ok((replaced, version, doomed));
            }
        }
        Err(Fault::invalid("the dataset kept changing, so this change was not made; try again"))
    }
}

fn progress(version: &Version) -> [usize; 2] {
    [version.parts.len(), manifest::dead_rows(version)]
}

fn check_room(begin: &Begin, version: &Version, doomed: usize) -> Result<(), Fault> {
    let dataset = &begin.dataset;
    Err(Fault::invalid(if begin.remove && doomed as u64 >= manifest::rows(version) {
        message![format!("that would leave dataset \"{dataset}\" no row")]
            .mend(message!["run ", ppknn_message::Command::Delete(dataset.clone())])
    } else if manifest::dead_rows(version) + doomed > MAX_DEAD {
        message![format!("a dataset can lose at most {MAX_DEAD} rows to removals and updates")]
            .mend(message!["upload the rest with ", Setting::Replace])
    } else {
        return Ok(());
    }))
}
