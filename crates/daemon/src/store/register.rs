//! A record that replicas change atomically, with nothing but create-if-absent.

use std::time::Duration;

use object_store::PutMode;
use ppknn_crypto::random;
use ppknn_protocol::Format;
use ppknn_wire::{Fault, pb};
use prost::Message;

use super::Store;

/// Older revisions are removed. Keeping a few means that a listing never misses them all.
const KEPT_REVISIONS: usize = 8;
const KEPT_MARKS: usize = 32;
const ATTEMPTS: u64 = 40;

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
    paths: Vec<String>,
}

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
        let turn = usize::from(blake3::hash(self.folder.as_bytes()).as_bytes()[0]);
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
        let mark = u64::from_le_bytes(random::bytes());
        let marks = [mark].into_iter().chain(previous.revision.marks).take(KEPT_MARKS).collect();
        let number = previous.number.saturating_add(1);
        let revision = pb::Revision { marks, state }.encode_to_vec();
        let written =
            self.store.write(format, &self.path(number), &revision, PutMode::Create).await;

        // The store's word settles nothing: a retried write can collide with itself, and a slow
        // one can reuse a number that was removed meanwhile. The mark does.
        let latest = self.latest().await?;
        if latest.revision.marks.contains(&mark) {
            // Even so, a write that failed may not be durable.
            written?;
            for path in latest.paths.iter().rev().skip(KEPT_REVISIONS) {
                let _ = self.store.delete(path).await;
            }
            return Ok(true);
        }
        if latest.number.saturating_sub(number) >= KEPT_MARKS as u64 {
            return Err(contended());
        }
        written.map(|_| false)
    }

    async fn latest(&self) -> Result<Latest, Fault> {
        for _ in 0..ATTEMPTS {
            let mut paths = self.store.list(&self.folder).await?;
            paths.retain(|path| self.number(path).is_some());
            let Some(number) = paths.last().and_then(|path| self.number(path)) else {
                return Ok(Latest::default());
            };
            let path = self.path(number);
            if let Some(bytes) = self.store.get(&path).await? {
                let revision = Message::decode(bytes).map_err(|_| self.store.damaged(&path))?;
                return Ok(Latest { number, revision, paths });
            }
        }
        Err(contended())
    }

    fn decode(&self, latest: &Latest) -> Result<T, Fault> {
        T::decode(latest.revision.state.as_slice())
            .map_err(|_| self.store.damaged(&self.path(latest.number)))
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
        Register::new(store, "total".into(), |_| Format::One)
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
    async fn the_clouds_cannot_share_a_store() {
        let folder = tempfile::tempdir().unwrap();
        replica(&folder).await;
        let refusal = Store::open(Cloud::C2, &Storage::in_folder(folder.path())).await;
        assert!(refusal.err().unwrap().message.contains("other cloud"));
    }
}
