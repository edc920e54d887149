//! A record that replicas change atomically, with nothing but create-if-absent.

use std::time::Duration;

use object_store::PutMode;
use ppknn_crypto::random;
use ppknn_protocol::Format;
use ppknn_wire::{Fault, FaultKind, pb};
use prost::Message;

use super::{Store, envelope};
use crate::lock;

/// Older revisions are removed. Keeping a few means that a listing never misses them all.
const KEPT_REVISIONS: usize = 8;
const KEPT_MARKS: usize = 32;
const ATTEMPTS: u64 = 40;
const MAX_BOOKMARKS: usize = 4096;

/// A record, stored as numbered revisions in a folder. The highest number is its state.
pub struct Register<'a, T> {
    store: &'a Store,
    folder: String,
    format: fn(&T) -> Format,
}

#[derive(Default)]
struct Latest {
    number: u64,
    revision: pb::Revision,
}

/// A revision that was the latest once: its number, and the attempt that wrote it.
#[derive(Clone, Copy)]
pub(super) struct Bookmark(u64, u64);

impl<'a, T: Message + Default> Register<'a, T> {
    /// The record in `folder`, which has the default state until it is first changed.
    ///
    /// `format` says which daemons may read a state. One that rewrites a record drops the fields
    /// that it does not know.
    pub fn new(store: &'a Store, folder: String, format: fn(&T) -> Format) -> Self {
        Self { store, folder, format }
    }

    /// Reads the state. A damaged revision is an error: an older one could undo a revocation.
    pub async fn read(&self) -> Result<T, Fault> {
        self.decode(&self.latest().await?)
    }

    /// Changes the state, all or nothing. `change` runs again if another replica got there first.
    pub async fn update<R>(
        &self,
        mut change: impl FnMut(&mut T) -> Result<R, Fault>,
    ) -> Result<R, Fault> {
        // Two spellings of a name share their turn, since a disk may take them for one.
        let turn = usize::from(blake3::hash(self.folder.to_lowercase().as_bytes()).as_bytes()[0]);
        let _turn = self.store.turns[turn % self.store.turns.len()].lock().await;
        for attempt in 1..=ATTEMPTS {
            let latest = self.latest().await?;
            let mut state = self.decode(&latest)?;
            let outcome = change(&mut state)?;
            let (format, state) = ((self.format)(&state), state.encode_to_vec());
            if state == latest.revision.state || self.succeed(latest, format, state).await? {
                return Ok(outcome);
            }
            let pause = u64::from_le_bytes(random::bytes()) % (10 * attempt);
            tokio::time::sleep(Duration::from_millis(pause)).await;
        }
        Err(contended())
    }

    /// Tries to write the revision after `previous`, and returns whether it became part of history.
    async fn succeed(
        &self,
        previous: Latest,
        format: Format,
        state: Vec<u8>,
    ) -> Result<bool, Fault> {
        if previous.number == 0 && self.store.is_alias(&self.folder).await {
            return Err(Fault::invalid(format!(
                "{}'s storage ignores case, and a dataset has or had this name in another \
                 spelling; use that spelling, or choose another name",
                self.store.cloud
            )));
        }
        let mark = u64::from_le_bytes(random::bytes());
        let marks: Vec<_> =
            [mark].into_iter().chain(previous.revision.marks).take(KEPT_MARKS).collect();
        let number = previous.number.saturating_add(1);
        let path = self.path(number);
        let object = || {
            let (marks, state, attempt) =
                (marks.clone(), state.clone(), u64::from_le_bytes(random::bytes()));
            envelope::wrap(format, &path, &pb::Revision { marks, state, attempt }.encode_to_vec())
        };
        let written = self.store.write((0, object), &path, PutMode::Create).await;

        // The store's word settles nothing: a retried write can collide with itself, and a slow
        // one can reuse a number that was removed meanwhile. The mark does.
        let (latest, paths) = self.list().await?;
        if latest.revision.marks.contains(&mark) {
            // Even so, a write that failed may not be durable.
            written?;
            // The oldest first and with no gap, which `follow` relies on.
            for path in &paths[..paths.len().saturating_sub(KEPT_REVISIONS)] {
                if self.store.discard(path).await.is_err() {
                    break;
                }
            }
            return Ok(true);
        }
        if latest.number.saturating_sub(number) >= KEPT_MARKS as u64 {
            return Err(contended());
        }
        written.map(|_| false)
    }

    async fn latest(&self) -> Result<Latest, Fault> {
        let bookmark = lock(&self.store.bookmarks).get(&self.folder).copied();
        if let Some(bookmark) = bookmark {
            match self.follow(bookmark).await {
                Ok(Some(latest)) => return Ok(latest),
                Err(fault) if fault.kind == FaultKind::Unavailable => return Err(fault),
                // What cannot be read may be an old revision, which does not count.
                Ok(None) | Err(_) => {}
            }
        }
        Ok(self.list().await?.0)
    }

    /// Finds the latest revision without a listing, which costs a dozen reads.
    ///
    /// No revision is removed before an older one. So if the bookmarked one is still there
    /// afterwards, then a later number that was missing had not been written.
    async fn follow(&self, Bookmark(start, attempt): Bookmark) -> Result<Option<Latest>, Fault> {
        let mut newest = None;
        for number in (start..u64::MAX).skip(1).take(KEPT_REVISIONS) {
            let Some(next) = self.get(number).await? else {
                let same = |first: &Latest| first.revision.attempt == attempt;
                return Ok(self
                    .get(start)
                    .await?
                    .filter(same)
                    .map(|first| newest.unwrap_or(first)));
            };
            newest = Some(next);
        }
        Ok(None)
    }

    /// The latest revision, and the paths of all, the oldest first.
    async fn list(&self) -> Result<(Latest, Vec<String>), Fault> {
        for _ in 0..ATTEMPTS {
            let mut paths = self.store.list(&self.folder).await?;
            paths.retain(|path| self.number(path).is_some());
            let Some(number) = paths.last().and_then(|path| self.number(path)) else {
                return Ok(Default::default());
            };
            match self.get(number).await {
                Ok(Some(latest)) => return Ok((latest, paths)),
                Ok(None) => {}
                Err(_) if self.store.is_alias(&self.folder).await => return Ok(Default::default()),
                Err(fault) => return Err(fault),
            }
        }
        Err(contended())
    }

    async fn get(&self, number: u64) -> Result<Option<Latest>, Fault> {
        let path = self.path(number);
        let Some(bytes) = self.store.get(&path).await? else { return Ok(None) };
        let revision = Message::decode(bytes).map_err(|_| self.store.damaged(&path))?;
        Ok(Some(Latest { number, revision }))
    }

    /// Reads the state of the latest revision, and bookmarks that.
    fn decode(&self, Latest { number, revision }: &Latest) -> Result<T, Fault> {
        let state = T::decode(revision.state.as_slice())
            .map_err(|_| self.store.damaged(&self.path(*number)))?;
        let mut bookmarks = lock(&self.store.bookmarks);
        if bookmarks.len() >= MAX_BOOKMARKS {
            bookmarks.clear();
        }
        // The first release removes revisions in any order, but only from a record of its format.
        if (self.format)(&state) == Format::One || revision.attempt == 0 {
            bookmarks.remove(&self.folder);
        } else {
            bookmarks.insert(self.folder.clone(), Bookmark(*number, revision.attempt));
        }
        Ok(state)
    }

    fn path(&self, number: u64) -> String {
        format!("{}/{number:020}", self.folder)
    }

    fn number(&self, path: &str) -> Option<u64> {
        path.rsplit('/').next()?.parse().ok().filter(|&number| self.path(number) == path)
    }
}

fn contended() -> Fault {
    Fault::busy("busy: too many changes to this dataset at once; try again")
}

#[cfg(test)]
mod tests {
    use ppknn_wire::Cloud;
    use ppknn_wire::config::Storage;

    use super::*;

    async fn replica(folder: &tempfile::TempDir) -> Store {
        Store::open(Cloud::C1, &Storage::in_folder(folder.path())).await.unwrap()
    }

    fn total(store: &Store) -> Register<'_, u64> {
        Register::new(store, "total".into(), |_| Format::Two)
    }

    async fn count(store: &Store, times: u64) {
        for _ in 0..times {
            let add = |total: &mut u64| {
                *total += 1;
                Ok(())
            };
            total(store).update(add).await.unwrap();
        }
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn racing_replicas_lose_no_change() {
        let folder = tempfile::tempdir().unwrap();
        let (a, b, c) = (replica(&folder).await, replica(&folder).await, replica(&folder).await);
        tokio::join!(count(&a, 15), count(&b, 15), count(&c, 15));
        assert_eq!(total(&a).read().await.unwrap(), 45);
        assert_eq!(a.list("total").await.unwrap().len(), KEPT_REVISIONS);
    }

    #[tokio::test]
    async fn a_slow_writer_cannot_win_a_number_that_was_removed() {
        let folder = tempfile::tempdir().unwrap();
        let store = replica(&folder).await;
        let register = total(&store);
        let stale = register.latest().await.unwrap();
        count(&store, 12).await;
        assert!(!register.succeed(stale, Format::One, 99u64.encode_to_vec()).await.unwrap());
        assert_eq!(register.read().await.unwrap(), 12);
    }

    #[tokio::test]
    async fn a_reader_sees_the_latest_state_however_old_its_bookmark() {
        let folder = tempfile::tempdir().unwrap();
        let (reader, writer, mut sum) = (replica(&folder).await, replica(&folder).await, 0);
        for changes in [1, 0, 1, 2, 7, 8, 9, 20] {
            count(&writer, changes).await;
            sum += changes;
            assert_eq!(total(&reader).read().await.unwrap(), sum);
        }
        // A slow writer brings back the bookmarked number, while the next stays removed.
        count(&writer, 20).await;
        let stale = pb::Revision { marks: vec![7], state: 99u64.encode_to_vec(), attempt: 7 };
        assert!(writer.create(&total(&writer).path(sum), &stale.encode_to_vec()).await.unwrap());
        assert_eq!(total(&reader).read().await.unwrap(), sum + 20);
    }

    #[tokio::test]
    async fn the_clouds_cannot_share_a_store() {
        let folder = tempfile::tempdir().unwrap();
        replica(&folder).await;
        let refusal = Store::open(Cloud::C2, &Storage::in_folder(folder.path())).await;
        assert!(refusal.err().unwrap().message.contains("other cloud"));
    }
}
