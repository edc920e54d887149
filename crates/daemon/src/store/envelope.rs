//! The frame around every stored object: a mark, the format version, the payload and a checksum.

use bytes::Bytes;
use ppknn_protocol::Format;

const MARK: &[u8; 6] = b"ppknn\0";
const HEADER_LEN: usize = MARK.len() + size_of::<u16>();

/// Why an object cannot be read.
#[derive(Debug, PartialEq, Eq)]
pub enum Unreadable {
    /// A byte changed, or the object was stored under another path.
    Damaged,
    /// A later release wrote it, in this format.
    Format(u16),
}

/// Wraps the payload of the object at `path`. A daemon that does not know `format` will refuse it.
pub fn wrap(format: Format, path: &str, payload: &[u8]) -> Vec<u8> {
    wrap_as(format as u16, path, payload)
}

/// Checks the object at `path`, and returns its payload.
pub fn unwrap(path: &str, object: &Bytes) -> Result<Bytes, Unreadable> {
    let (body, stored) = object.split_last_chunk().ok_or(Unreadable::Damaged)?;
    // The checksum comes first, so that a flipped version byte is not taken for a later format.
    if body.len() < HEADER_LEN || !body.starts_with(MARK) || checksum(path, body) != *stored {
        return Err(Unreadable::Damaged);
    }
    match u16::from_le_bytes([body[MARK.len()], body[MARK.len() + 1]]) {
        1..=3 => Ok(object.slice(HEADER_LEN..body.len())),
        other => Err(Unreadable::Format(other)),
    }
}

fn wrap_as(format: u16, path: &str, payload: &[u8]) -> Vec<u8> {
    let mut object = Vec::with_capacity(HEADER_LEN + payload.len() + blake3::OUT_LEN);
    object.extend_from_slice(MARK);
    object.extend_from_slice(&format.to_le_bytes());
    object.extend_from_slice(payload);
    object.extend_from_slice(&checksum(path, &object));
    object
}

fn checksum(path: &str, body: &[u8]) -> [u8; blake3::OUT_LEN] {
    blake3::Hasher::new().update(path.as_bytes()).update(&[0]).update(body).finalize().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_flipped_or_cut_byte_is_damage() {
        let object = Bytes::from(wrap(Format::One, "a/b", b"payload"));
        assert_eq!(unwrap("a/b", &object).unwrap(), &b"payload"[..]);
        assert_eq!(unwrap("a/c", &object), Err(Unreadable::Damaged));
        for i in 0..object.len() {
            let mut flipped = object.to_vec();
            flipped[i] ^= 4;
            assert_eq!(unwrap("a/b", &flipped.into()), Err(Unreadable::Damaged));
            assert_eq!(unwrap("a/b", &object.slice(..i)), Err(Unreadable::Damaged));
        }
    }

    #[test]
    fn a_later_format_is_not_damage() {
        assert_eq!(unwrap("a", &wrap(Format::Three, "a", b"known").into()).unwrap(), &b"known"[..]);
        assert_eq!(unwrap("a", &wrap_as(4, "a", b"").into()), Err(Unreadable::Format(4)));
    }
}
