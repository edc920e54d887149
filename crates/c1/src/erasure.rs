//! Erasing removed rows: C1's shares and tags of them, and both clouds' sealings.
//!
//! A row's bytes become zeros. No new share is ever written under its old pad, since the
//! difference would be the row. A commit leaves an entry in the manifest, which only a run that
//! went to its end takes out, so whoever dies midway is followed by the collector.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use futures_util::{StreamExt, TryStreamExt, stream};
use ppknn_daemon::random_id;
use ppknn_protocol::Shape;
use ppknn_protocol::shares::{Span, group_segments};
use ppknn_wire::pb::manifest::{Erasure, Place, Version};
use ppknn_wire::pb::unseal_request::Start;
use ppknn_wire::scan::Segment;
use ppknn_wire::{Fault, pb, tags, unix_now};
use zeroize::Zeroizing;

use crate::tables::{self, Header};
use crate::{C1, manifest};

/// How long a commit has before the collector joins in.
const PATIENCE_SECS: u64 = 600;
const OBJECTS_AT_ONCE: usize = 4;
const STARTS_AT_ONCE: usize = 1 << 15;

/// For each part's index, some of its stored rows.
type Rows = BTreeMap<usize, BTreeSet<u32>>;

/// Takes rows out of every later answer, and notes that upload `id` must erase them.
pub(crate) fn doom(version: &mut Version, id: &str, places: &[Place]) {
    for (part, rows) in by_part(places) {
        version.parts[part].dead.extend(rows);
        version.parts[part].dead.sort_unstable();
    }
    let deadline = unix_now() + PATIENCE_SECS;
    version.erasures.push(Erasure {
        id: id.into(),
        deadline,
        places: places.into(),
        is_done: false,
    });
}

/// The places among all of a version's stored rows, rising.
pub(crate) fn stored_ranges(version: &Version, places: &[Place]) -> Vec<Range<u64>> {
    let firsts = version
        .parts
        .iter()
        .scan(0, |end, part| Some(std::mem::replace(end, *end + manifest::stored_rows(part))));
    let firsts = Vec::from_iter(firsts);
    let rows = BTreeSet::from_iter(
        places.iter().map(|place| firsts[place.part as usize] + u64::from(place.row)),
    );
    rows.into_iter().map(|row| row..row + 1).collect()
}

impl C1 {
    /// Finishes upload `own`'s erasure, and all that are unfinished or overdue.
    pub(crate) async fn erase(&self, dataset: &str, own: Option<&str>) -> Result<(), Fault> {
        let (register, own) = (
            manifest::register(&self.daemon.store, dataset),
            &own.map_or_else(random_id, String::from),
        );
        let claim = |manifest: &mut pb::Manifest| {
            Ok(manifest
                .current
                .as_mut()
                .and_then(|version| claim(version, own, unix_now()).then(|| version.clone())))
        };
        let Some(version) = register.update(claim).await? else { return Ok(()) };
        let (id, due) = (version.id.clone(), version.erasures.clone());
        let rows = by_part(&due[due.len() - 1].places);
        let outcome = self.erase_rows(dataset, version, &rows).await;
        let settle = |manifest: &mut pb::Manifest| {
            for version in manifest.current.iter_mut().filter(|version| version.id == id) {
                version.erasures.retain(|erasure| &erasure.id != own);
                version
                    .erasures
                    .iter_mut()
                    .for_each(|each| each.is_done |= outcome.is_ok() && due.contains(each));
                // Even if another run took it over meanwhile.
                let owed = || Erasure { deadline: 0, ..due[due.len() - 1].clone() };
                version.erasures.extend(outcome.is_err().then(owed));
            }
            Ok(())
        };
        let settled = register.update(settle).await;
        outcome.and(settled)
    }

    async fn erase_rows(
        &self,
        dataset: &str,
        mut version: Version,
        rows: &Rows,
    ) -> Result<(), Fault> {
        let id = &version.id.clone();
        let header = self.tables.header(id).await?;
        // A write may undo another replica's, which erased a row that was removed after this read.
        loop {
            let objects =
                rows.iter().flat_map(|(&part, rows)| objects(&header, &version.parts[part], rows));
            let writes = stream::iter(Vec::from_iter(objects)).map(|object| self.zero(object));
            let written = writes.buffer_unordered(OBJECTS_AT_ONCE).try_collect::<()>().await;
            let now = manifest::register(&self.daemon.store, dataset).read().await?.current;
            let Some(now) = now.filter(|now| &now.id == id) else {
                // The collector may have passed before those writes.
                for part in rows.keys() {
                    self.remove_objects(&version.parts[*part].id).await?;
                }
                return Ok(());
            };
            written?;
            if manifest::dead_rows(&std::mem::replace(&mut version, now))
                == manifest::dead_rows(&version)
            {
                break;
            }
        }
        self.tables.forget(id);
        let (table, starts) = (
            pb::VersionRef { dataset: dataset.into(), version: id.clone() },
            starts(&header.shape, &version, rows),
        );
        self.sealings.unseal(&table, &starts).await?;
        for starts in starts.chunks(STARTS_AT_ONCE) {
            self.c2
                .unseal(pb::UnsealRequest { table: Some(table.clone()), starts: starts.to_vec() })
                .await?;
        }
        Ok(())
    }

    /// Zeroes all dead rows of one object.
    async fn zero(
        &self,
        (path, Segment { rows, dead, .. }): (String, Segment),
    ) -> Result<(), Fault> {
        let store = &self.daemon.store;
        let mut bytes = Zeroizing::new(store.require(&path).await?.to_vec());
        let (len, mut was_there) = (bytes.len() / rows as usize, false);
        for row in dead {
            let row = &mut bytes[row as usize * len..][..len];
            was_there |= row.iter().any(|&byte| byte != 0);
            row.fill(0);
        }
        if was_there { store.put(&path, &bytes).await } else { Ok(()) }
    }
}

/// Makes the last entry `own`'s, with every place that its run will write, and says if there is any.
/// A write may undo another run's, so it must be owed again if its writer dies.
fn claim(version: &mut Version, own: &str, now: u64) -> bool {
    let is_taken = |erasure: &Erasure| erasure.id == own || erasure.deadline < now;
    let due = version.erasures.iter().filter(|each| is_taken(each) || !each.is_done);
    let rows = by_part(&Vec::from_iter(due.flat_map(|erasure| &erasure.places).copied()));
    version.erasures.retain(|erasure| !is_taken(erasure));
    let places = rows
        .iter()
        .flat_map(|(&part, rows)| rows.iter().map(move |&row| Place { part: part as u32, row }));
    let erasure = Erasure {
        id: own.into(),
        deadline: now + PATIENCE_SECS,
        places: places.collect(),
        is_done: false,
    };
    version.erasures.extend((!rows.is_empty()).then_some(erasure));
    !rows.is_empty()
}

fn by_part(places: &[Place]) -> Rows {
    let mut rows = Rows::new();
    for place in places {
        rows.entry(place.part as usize).or_default().insert(place.row);
    }
    rows
}

/// Whether each of some segments holds any of `rows`.
fn touched<'a>(sizes: &'a [u32], rows: &'a BTreeSet<u32>) -> impl Iterator<Item = bool> + 'a {
    sizes.iter().scan(0, |end, size| {
        Some(rows.range(std::mem::replace(end, *end + size)..*end).next().is_some())
    })
}

/// The segments and the tags that hold any of a part's `rows`.
fn objects(
    header: &Header,
    part: &pb::manifest::Part,
    rows: &BTreeSet<u32>,
) -> Vec<(String, Segment)> {
    let mut objects = Vec::new();
    for form in header.forms() {
        let outline = manifest::outline(part, form);
        let all = tables::stored_segments(&outline, form).zip(touched(&outline.segment_rows, rows));
        objects.extend(all.filter(|each| each.1).map(|each| each.0));
    }
    let (all, most) = (manifest::stored_rows(part), tags::ROWS_AT_ONCE);
    let segment_rows =
        (0..all).step_by(most).map(|first| (all - first).min(most as u64) as u32).collect();
    let tags = pb::opening::Part { segment_rows, dead: part.dead.clone(), ..Default::default() };
    let all = tags.segments().zip(touched(&tags.segment_rows, rows)).filter(|each| each.1);
    objects.extend(
        all.map(|(segment, _)| (tables::tags_path(&part.id, segment.number as usize), segment)),
    );
    objects
}

/// The first segment of every span that could hold any of `rows`, however the version was cut then.
fn starts(shape: &Shape, version: &Version, rows: &Rows) -> Vec<Start> {
    let (mut starts, none) = (Vec::new(), BTreeSet::new());
    // From the last segment back: the rows from here to the end of the next one that is touched.
    let mut reach = None;
    for (index, part) in version.parts.iter().enumerate().rev() {
        let touched =
            Vec::from_iter(touched(&part.shares_segments, rows.get(&index).unwrap_or(&none)));
        let start = |segment: usize| Start { part: part.id.clone(), segment: segment as u32 };
        if let Some(sizes) = shape.index().filter(|_| index == 0) {
            let len = group_segments(shape, sizes).count();
            let groups = touched.chunks(len).enumerate().filter(|group| group.1.contains(&true));
            starts.extend(groups.map(|(group, _)| start(group * len)));
            break;
        }
        for (segment, (&size, is_touched)) in
            part.shares_segments.iter().zip(touched).enumerate().rev()
        {
            let further =
                reach.map(|rows| rows + size as usize).filter(|&rows| rows <= Span::BLOCK_ROWS);
            reach = if is_touched { Some(size as usize) } else { further };
            starts.extend(reach.map(|_| start(segment)));
        }
    }
    starts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_owes_every_place_that_it_writes_and_takes_over_only_what_is_overdue() {
        let entry = |id: &str, deadline, rows: &[u32], is_done| {
            let places = rows.iter().map(|&row| Place { part: 0, row }).collect();
            Erasure { id: id.into(), deadline, places, is_done }
        };
        let (running, done) = (entry("running", 11, &[2], false), entry("done", 11, &[3], true));
        let erasures = vec![entry("overdue", 9, &[1], true), running.clone(), done.clone()];
        let mut version = Version { erasures, ..Version::default() };
        assert!(claim(&mut version, "own", 10));
        assert_eq!(
            version.erasures,
            [running, done.clone(), entry("own", 10 + PATIENCE_SECS, &[1, 2], false)]
        );
        version.erasures = vec![done.clone()];
        assert!(!claim(&mut version, "own", 10) && version.erasures == [done]);
    }
}
