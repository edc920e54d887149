//! A sealing as it is stored: its name, the length of its secret part, that part, and the rest.

use ppknn_crypto::{Buffer, Secret, seal};
use ppknn_protocol::shares::{Sealing, Span};

pub(super) fn write(sealing: &Sealing, key: Option<&Secret>) -> Buffer<u8> {
    let (name, secret) = (sealing.name(), sealing.secret_part());
    let secret = match key {
        Some(key) => seal::seal(key, name.as_bytes(), &secret)[..].into(),
        None => secret,
    };
    let len = (secret.len() as u64).to_le_bytes();
    Buffer::concat(&[vec![&name.as_bytes()[..], &len, &secret], sealing.public_parts()].concat())
}

/// The sealing in a stored object, if it is one of this span under this key.
pub fn read(span: &Span, key: Option<&Secret>, object: &[u8]) -> Option<Sealing> {
    let (name, rest) = object.split_first_chunk::<{ blake3::OUT_LEN }>()?;
    let (len, rest) = rest.split_first_chunk()?;
    let (secret, public) = rest.split_at_checked(u64::from_le_bytes(*len).try_into().ok()?)?;
    let sealing = match key {
        Some(key) => span.open(public, &seal::open(key, name, secret)?),
        None => span.open(public, secret),
    };
    sealing.filter(|sealing| sealing.name() == *name)
}
