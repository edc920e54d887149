//! Looking into a daemon's local store.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use ppknn_daemon::store::envelope;
use ppknn_protocol::Format;
use ppknn_wire::pb;
use prost::Message;

use super::{Daemon, Deployment};

/// The paths of all files in a folder, relative to it. They may come and go meanwhile.
pub(crate) fn files(folder: &Path) -> BTreeSet<String> {
    let entries = walkdir::WalkDir::new(folder).into_iter().flatten();
    let files = entries.filter(|entry| entry.file_type().is_file());
    files.map(|file| file.path().strip_prefix(folder).unwrap().display().to_string()).collect()
}

pub(crate) fn copy(from: &Path, to: &Path) {
    for path in files(from) {
        fs::create_dir_all(to.join(&path).parent().unwrap()).unwrap();
        fs::copy(from.join(&path), to.join(&path)).unwrap();
    }
}

pub(crate) fn payload(daemon: &Daemon, path: &str) -> Vec<u8> {
    envelope::unwrap(path, &fs::read(daemon.data().join(path)).unwrap().into()).unwrap().into()
}

/// Rewrites an object with a good checksum, as the cloud's operator could.
pub(crate) fn rewrite(daemon: &Daemon, path: &str, change: impl FnOnce(&mut Vec<u8>)) {
    let mut payload = payload(daemon, path);
    change(&mut payload);
    fs::write(daemon.data().join(path), envelope::wrap(Format::One, path, &payload)).unwrap();
}

/// The path of the latest revision of the record in `folder`.
pub(crate) fn latest(daemon: &Daemon, folder: &str) -> Option<String> {
    let name = files(&daemon.data().join(folder)).into_iter().rfind(|name| !name.contains('#'))?;
    Some(format!("{folder}/{name}"))
}

fn record<T: Message + Default>(daemon: &Daemon, folder: &str) -> T {
    let revision = latest(daemon, folder).map(|path| payload(daemon, &path)).unwrap_or_default();
    T::decode(pb::Revision::decode(revision.as_slice()).unwrap().state.as_slice()).unwrap()
}

impl Deployment {
    pub(crate) fn manifest(&self, dataset: &str) -> pb::Manifest {
        record(&self.c1, &format!("datasets/{dataset}"))
    }

    pub(crate) fn version(&self, dataset: &str) -> pb::VersionRef {
        pb::VersionRef {
            dataset: dataset.into(),
            version: self.manifest(dataset).current.unwrap().id,
        }
    }

    pub(crate) fn header(&self, dataset: &str) -> pb::TableHeader {
        let path = format!("tables/{}/header", self.version(dataset).version);
        Message::decode(payload(&self.c1, &path).as_slice()).unwrap()
    }

    /// C2's keys for a dataset, if it has no key secret.
    pub(crate) fn keys(&self, dataset: &str) -> pb::stored_keys::Keys {
        let path = format!("keys/{dataset}/{}", self.version(dataset).version);
        let stored = pb::StoredKeys::decode(payload(&self.c2, &path).as_slice()).unwrap();
        Message::decode(stored.keys.as_slice()).unwrap()
    }

    /// The segments, keys, sealings and half-written files that no current version needs.
    pub(crate) fn leftovers(&self) -> Vec<String> {
        let all = &files(&self.c1.data()) | &files(&self.c2.data());
        let names = all.iter().filter_map(|path| path.strip_prefix("datasets/")?.split('/').next());
        let versions =
            BTreeSet::from_iter(names).into_iter().map(|name| self.manifest(name).current);
        let needed: Vec<_> = versions.flatten().flat_map(|version| version.parts).collect();
        let is_left = |path: &&String| {
            let is_data = ["tables/", "keys/", "sealed/"].iter().any(|kind| path.starts_with(kind));
            path.contains('#') || is_data && !needed.iter().any(|part| path.contains(&part.id))
        };
        all.iter().filter(is_left).cloned().collect()
    }

    #[track_caller]
    pub(crate) fn await_collection(&self) {
        super::wait_until("the leftovers to go", || self.leftovers().is_empty());
    }
}
