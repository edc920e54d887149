//! The keyed hashes by which C1 finds a row. Their key comes from C2, and C1 never has it.

use ppknn_crypto::Secret;
use ppknn_wire::tags::Tag;

pub(super) struct Tagger(Secret);

impl Tagger {
    pub(super) fn new(seed_key: &Secret) -> Self {
        Self(Secret::derive("ppknn 3 row tags", seed_key.expose()))
    }

    /// `number` counts within the file of one upload or append.
    pub(super) fn of_number(&self, part: &str, number: u32) -> Tag {
        self.of(&[b"n", &number.to_le_bytes(), part.as_bytes()])
    }

    pub(super) fn of_id(&self, key: &str) -> Tag {
        self.of(&[b"i", key.as_bytes()])
    }

    fn of(&self, pieces: &[&[u8]]) -> Tag {
        let (mut hasher, mut tag) = (blake3::Hasher::new_keyed(self.0.expose()), Tag::default());
        for piece in pieces {
            hasher.update(piece);
        }
        hasher.finalize_xof().fill(&mut tag);
        tag
    }
}
