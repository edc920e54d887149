//! A dataset's manifest, and each change that it can undergo.
//!
//! An upload's id is in exactly one of `pending`, `current` and `garbage`, and never leaves
//! `garbage` for the others. So nothing that is collected can be committed.

use ppknn_daemon::store::{Register, Store};
use ppknn_protocol::{Format, Shape};
use ppknn_wire::Fault;
use ppknn_wire::pb::manifest::{Part, Upload, Version};
use ppknn_wire::pb::upload_request::Begin;
use ppknn_wire::pb::{self, Manifest, Protocol};
use ppknn_wire::{Setting, message};

pub(crate) const FOLDER: &str = "datasets";
const MAX_PENDING: usize = 256;

pub(crate) fn register<'a>(store: &'a Store, dataset: &str) -> Register<'a, Manifest> {
    Register::new(store, format!("{FOLDER}/{dataset}"), |manifest| {
        manifest.current.as_ref().map_or(Format::One, format)
    })
}

fn format(version: &Version) -> Format {
    pb::common_format(version.format)
}

/// The rows of a part's file, which all have a number.
pub(crate) fn file_rows(part: &Part) -> u64 {
    part.rows + u64::from(part.dropped_rows)
}

/// The living ones.
pub(crate) fn rows(version: &Version) -> u64 {
    version.parts.iter().map(living_rows).sum()
}

pub(crate) fn living_rows(part: &Part) -> u64 {
    part.rows - part.dead.len() as u64
}

pub(crate) fn dead_rows(version: &Version) -> usize {
    version.parts.iter().map(|part| part.dead.len()).sum()
}

/// A part in one form, as C2 and the other replicas are told of it.
pub(crate) fn outline(part: &Part, form: Protocol) -> pb::opening::Part {
    pb::opening::Part {
        id: part.id.clone(),
        encrypted_seed: part.encrypted_seed.clone(),
        first_segment: 0,
        segment_rows: segments(part, form).to_vec(),
        dead: part.dead.clone(),
    }
}

/// With removed ones, and the centres and the padding of an index.
pub(crate) fn stored_rows(part: &Part) -> u64 {
    part.shares_segments.iter().map(|&rows| u64::from(rows)).sum::<u64>().max(part.rows)
}

pub(crate) fn segments(part: &Part, form: Protocol) -> &[u32] {
    if form == Protocol::Paillier { &part.paillier_segments } else { &part.shares_segments }
}

/// The current version of a dataset that `owner` owns.
pub(crate) fn owned<'a>(
    manifest: &'a Manifest,
    dataset: &str,
    owner: &str,
) -> Result<&'a Version, Fault> {
    let current = manifest.current.as_ref().ok_or_else(|| Fault::unknown_dataset(dataset))?;
    if manifest.owner == owner { Ok(current) } else { Err(Fault::not_the_owner(dataset)) }
}

/// Announces an upload, and claims the name if it is free.
pub(crate) fn begin(
    manifest: &mut Manifest,
    owner: &str,
    begin: &Begin,
    upload: Upload,
) -> Result<(), Fault> {
    if manifest.owner != owner && (manifest.current.is_some() || !manifest.pending.is_empty()) {
        return Err(Fault::not_the_owner(&begin.dataset));
    }
    check_target(manifest, begin)?;
    if manifest.pending.len() >= MAX_PENDING {
        return Err(Fault::busy(
            "busy: too many uploads of this dataset are open; try again later",
        ));
    }
    owner.clone_into(&mut manifest.owner);
    manifest.pending.push(upload);
    Ok(())
}

/// Makes a pending upload current. Returns the version that it replaced, if any.
pub(crate) fn commit(
    manifest: &mut Manifest,
    begin: &Begin,
    (part, format): (Part, Format),
    max_bytes: u64,
) -> Result<Option<String>, Fault> {
    let upload = take_pending(manifest, &part.id).ok_or_else(too_slow)?;
    check_target(manifest, begin)?;
    let is_new = begin.append_to.is_empty();
    if is_new && upload.is_outrun {
        return Err(Fault::old_version(&begin.dataset));
    }
    if is_new && format.is_guarded() {
        outrun(manifest);
    }
    let replaced = if is_new { retire(manifest) } else { None };
    let version = manifest.current.get_or_insert_with(|| Version {
        id: part.id.clone(),
        format: pb::format_field(format),
        ..Version::default()
    });
    version.parts.push(part);
    check_size(version.parts.iter(), self::format(version), max_bytes)?;
    Ok(replaced)
}

/// Ends a pending upload that adds no row.
pub(crate) fn conclude(manifest: &mut Manifest, begin: &Begin, id: &str) -> Result<(), Fault> {
    take_pending(manifest, id).ok_or_else(too_slow)?;
    check_target(manifest, begin)
}

/// The owner is about to have C2 destroy the keys of all other uploads.
pub(crate) fn outrun(manifest: &mut Manifest) {
    manifest.pending.iter_mut().for_each(|upload| upload.is_outrun = true);
}

/// Gives up an upload, unless it has been committed.
pub(crate) fn abandon(manifest: &mut Manifest, id: &str) {
    let upload = take_pending(manifest, id);
    manifest.garbage.extend(upload);
}

/// Gives up the uploads whose daemon died.
pub(crate) fn expire(manifest: &mut Manifest, now: u64) {
    manifest.garbage.extend(manifest.pending.extract_if(.., |upload| upload.deadline < now));
}

/// Turns the current version into garbage, and returns its id.
pub(crate) fn retire(manifest: &mut Manifest) -> Option<String> {
    let Version { id, parts, .. } = manifest.current.take()?;
    manifest
        .garbage
        .extend(parts.into_iter().map(|part| Upload { id: part.id, ..Upload::default() }));
    Some(id)
}

pub(crate) fn check_size<'a>(
    parts: impl Iterator<Item = &'a Part> + Clone,
    format: Format,
    max_bytes: u64,
) -> Result<(), Fault> {
    // Format 1 is never cut into shards, and its parts and segments must fit one frame.
    let (most_rows, most_segments, most_parts): (u64, u64, u64) = match format {
        Format::One => (Shape::MAX_ROWS as u64, 1 << 16, 512),
        _ => (u32::MAX.into(), 1 << 23, 1 << 22),
    };
    let total = |of: fn(&Part) -> u64| parts.clone().map(of).sum::<u64>();
    let segments = total(|part| (part.shares_segments.len() + part.paillier_segments.len()) as u64);
    let refusal = if total(|part| part.bytes) > max_bytes {
        message![format!("the encrypted table would pass C1's limit of {} MiB", max_bytes >> 20)]
            .mend("upload fewer rows or columns")
            .mend(Setting::Protocol.to("shares"))
            .mend("ask C1's operator to raise dataset_mib")
    } else if total(|part| part.rows) > most_rows || segments > most_segments {
        format!(
            "a dataset holds at most {most_rows} rows in {most_segments} segments; upload fewer rows"
).into()
    } else if total(file_rows) > u64::from(u32::MAX) {
        format!("a dataset numbers at most {} rows, dropped ones too; upload fewer", u32::MAX)
            .into()
    } else if total(|_| 1) > most_parts {
        message![format!("a dataset takes at most {} appends", most_parts - 1)]
            .mend(message!["upload it whole with ", Setting::Replace])
    } else {
        return Ok(());
    };
    Err(Fault::invalid(refusal))
}

pub(crate) fn too_slow() -> Fault {
    Fault::invalid("the upload took longer than C1 allows; ask its operator to raise upload_secs")
}

fn check_target(manifest: &Manifest, begin: &Begin) -> Result<(), Fault> {
    let dataset = &begin.dataset;
    match (&manifest.current, begin.append_to.as_str()) {
        (Some(_), "") if !begin.replace => Err(Fault::invalid(
            message![format!("dataset \"{dataset}\" exists already")]
                .mend(Setting::Replace)
                .mend(Setting::Append)
                .mend(message!["choose another name with ", Setting::Dataset]),
        )),
        (_, "") => Ok(()),
        (Some(current), version) if current.id == version => {
            let (stored, sent) = (format(current), pb::common_format(begin.format));
            if stored == sent {
                return Ok(());
            }
            Err(Fault::invalid(format!(
                "dataset \"{dataset}\" is stored in format {}, but this client would append rows \
                 of format {}; upgrade the client",
                stored as u8, sent as u8
            )))
        }
        _ => Err(Fault::old_version(dataset)),
    }
}

fn take_pending(manifest: &mut Manifest, id: &str) -> Option<Upload> {
    let position = manifest.pending.iter().position(|upload| upload.id == id)?;
    Some(manifest.pending.remove(position))
}

#[cfg(test)]
mod tests {
    use ppknn_wire::FaultKind;

    use super::*;

    fn request(replace: bool, append_to: &str) -> Begin {
        Begin { dataset: "d".into(), replace, append_to: append_to.into(), ..Begin::default() }
    }

    fn start(manifest: &mut Manifest, request: &Begin, id: &str) -> (Part, Format) {
        begin(manifest, "alice", request, Upload { id: id.into(), deadline: 10, is_outrun: false })
            .unwrap();
        let part = Part { id: id.into(), rows: 3, bytes: 100, ..Part::default() };
        (part, pb::common_format(request.format))
    }

    #[test]
    fn of_two_first_uploads_only_one_commits() {
        let (mut manifest, fresh) = (Manifest::default(), request(false, ""));
        let (a, b) = (start(&mut manifest, &fresh, "a"), start(&mut manifest, &fresh, "b"));
        assert_eq!(commit(&mut manifest, &fresh, b, 100).unwrap(), None);
        assert!(commit(&mut manifest, &fresh, a, 100).unwrap_err().message.contains("--replace"));
    }

    #[test]
    fn an_append_cannot_land_on_the_version_that_replaced_its_own() {
        let (mut manifest, replace, append) =
            (Manifest::default(), request(true, ""), request(false, "a"));
        let a = start(&mut manifest, &replace, "a");
        commit(&mut manifest, &replace, a, 200).unwrap();
        let (more, b) =
            (start(&mut manifest, &append, "more"), start(&mut manifest, &replace, "b"));
        assert_eq!(commit(&mut manifest, &replace, b, 200).unwrap().unwrap(), "a");
        assert_eq!(
            commit(&mut manifest, &append, more, 200).unwrap_err().kind,
            FaultKind::Replaced
        );
    }

    #[test]
    fn an_append_must_have_its_table_s_format_and_numbers_for_its_rows() {
        let (mut manifest, fresh) =
            (Manifest::default(), Begin { format: 2, ..request(false, "") });
        let a = start(&mut manifest, &fresh, "a");
        commit(&mut manifest, &fresh, a, 200).unwrap();
        let old = begin(&mut manifest, "alice", &request(false, "a"), Upload::default());
        assert!(old.unwrap_err().message.contains("upgrade the client"));

        let append = Begin { format: 2, ..request(false, "a") };
        let mut more = start(&mut manifest, &append, "more");
        more.0.dropped_rows = u32::MAX - 5;
        assert!(commit(&mut manifest, &append, more, 200).unwrap_err().message.contains("dropped"));
    }

    #[test]
    fn an_upload_whose_key_a_later_commit_may_have_destroyed_never_commits() {
        let [old, new] = [2, 3].map(|format| Begin { format, ..request(true, "") });
        let mut manifest = Manifest::default();
        let [a, b, c] = [(&old, "a"), (&new, "b"), (&new, "c")]
            .map(|(begin, id)| start(&mut manifest, begin, id));
        commit(&mut manifest, &new, b, 100).unwrap();
        for (begin, late) in [(&old, a), (&new, c)] {
            assert_eq!(
                commit(&mut manifest, begin, late, 100).unwrap_err().kind,
                FaultKind::Replaced
            );
        }
        let again = start(&mut manifest, &new, "d");
        assert_eq!(commit(&mut manifest, &new, again, 100).unwrap().unwrap(), "b");
    }

    #[test]
    fn only_format_1_stops_at_511_appends_and_at_2_to_the_26_rows() {
        for parts in
            [vec![Part::default(); 600], vec![Part { rows: (1 << 26) - 1, ..Part::default() }; 64]]
        {
            assert!(check_size(parts.iter(), Format::One, 1).is_err());
            assert!(check_size(parts.iter(), Format::Two, 1).is_ok());
        }
    }

    #[test]
    fn garbage_never_commits_and_what_is_committed_never_expires() {
        let (mut manifest, replace) = (Manifest::default(), request(true, ""));
        let (a, b) = (start(&mut manifest, &replace, "a"), start(&mut manifest, &replace, "b"));
        commit(&mut manifest, &replace, a, 100).unwrap();
        abandon(&mut manifest, "a");
        expire(&mut manifest, 11);
        assert_eq!(manifest.garbage, [Upload { id: "b".into(), deadline: 10, is_outrun: false }]);
        assert!(commit(&mut manifest, &replace, b, 100).is_err());
    }
}
