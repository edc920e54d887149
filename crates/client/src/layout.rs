//! How one version of a dataset is stored: its codebook, key, class codes and order of features.
//! All of it travels to analysts under one seal, which neither cloud alone can open or alter.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::sync::Arc;

use ppknn_crypto::paillier::PublicKey;
use ppknn_crypto::{Secret, random, seal};
use ppknn_index::Coarsening;
use ppknn_message::{Setting, message};
use ppknn_protocol::{Format, Rows, Shape, Task};
use ppknn_table::Codebook;
use ppknn_wire::{Fault, pb};
use prost::Message;
use rand::RngExt;
use rand::seq::SliceRandom;
use zeroize::Zeroizing;

use crate::Protocol;
use crate::indexing::Indexing;
use crate::returned::Packing;
use crate::storage::Storage;

/// An earlier client asks to be upgraded where a codebook has it.
const LATEST_FORMAT: u32 = 3;
/// A codebook is padded to one of these lengths. Nearly all fit the first.
const PADDED_LENGTHS: [usize; 4] = [32 << 10, 128 << 10, 512 << 10, 2 << 20];
/// The tag of `Codebook.padding`, then its length.
const PADDING_HEAD: usize = 4;
const PADDING_TAG: u8 = 6 << 3 | 2;

pub(crate) struct Layout {
    pub(crate) codebook: Arc<Codebook>,
    pub(crate) public_key: PublicKey,
    pub(crate) shape: Shape,
    /// From format 3 on, the protocols that it is stored for. Before, only C1 says.
    pub(crate) forms: Option<Vec<Protocol>>,
    /// One for each class, then the dummies'. For regression, the `a` and `b` of a value's check.
    pub(crate) class_codes: Zeroizing<Vec<u32>>,
    pub(crate) indexing: Option<Indexing>,
    pub(crate) coarsening: Coarsening,
    pub(crate) packing: Packing,
    /// How many C1 has of each row: of its number, and of any id.
    pub(crate) tags: usize,
    feature_order: Zeroizing<Vec<u32>>,
    /// Where each of the filters' slots lies among them.
    slot_places: Zeroizing<Vec<u32>>,
    /// In the stored order.
    pub(crate) weights: Zeroizing<Vec<u64>>,
}

impl Layout {
    /// Draws fresh codes, and a fresh order of features.
    pub(crate) fn draw(
        codebook: Arc<Codebook>,
        public_key: PublicKey,
        storage: Storage,
        protocols: &[Protocol],
    ) -> Result<Self, Fault> {
        let mut rng = random::rng();
        let mut drawn = HashSet::new();
        let codes =
            std::iter::repeat_with(|| rng.random()).filter(|code: &u32| drawn.insert(*code));
        let mut class_codes: Vec<u32> = codes.take(storage.codes).collect();
        if codebook.task() == ppknn_table::Task::Regression {
            // An odd factor gives every value a check of its own.
            class_codes[0] |= 1;
        }

        // The clouds see each feature's width. Sorted, the widths do not show which columns are
        // numbers, nor how many values each text column has.
        let bits = storage.coarsening(&codebook)?.feature_bits();
        let mut order: Vec<u32> = (0..bits.len() as u32).collect();
        order.shuffle(&mut rng);
        order.sort_by_key(|&feature| Reverse(bits[feature as usize]));
        // C2 sees which places a grant bars, and must not tell their columns.
        let mut places: Vec<u32> = (0..codebook.slots() as u32).collect();
        places.shuffle(&mut rng);
        Self::new(codebook, public_key, (storage, protocols), class_codes, [order, places])
    }

    pub(crate) fn seal(&self, key: &Secret, table: &pb::VersionRef) -> Result<Vec<u8>, Fault> {
        let format = self.shape.format();
        let message = pb::Codebook {
            // A client that would misread the encoding then asks to be upgraded.
            format: self.indexing.map_or(self.codebook.format().into(), |_| LATEST_FORMAT),
            indexing: self.indexing.map(Indexing::on_wire),
            encoding: self.codebook.to_bytes().to_vec(),
            class_codes: self.class_codes.to_vec(),
            public_key: self.public_key.to_bytes(),
            feature_order: self.feature_order.to_vec(),
            padding: Vec::new(),
            table_format: pb::format_field(format.min(Format::Two)),
            guarded_format: if format.is_guarded() { format as u32 } else { 0 },
            forms: self.forms.as_deref().map(Protocol::forms).unwrap_or_default(),
            weighted_bits: self.shape.weighted_bits().into(),
            is_tagged: self.tags > 0,
            filter_places: self.slot_places.to_vec(),
        };
        Ok(seal::seal(key, &context(table), &padded(&message)?))
    }

    pub(crate) fn open(key: &[u8], table: &pb::VersionRef, sealed: &[u8]) -> Result<Self, Fault> {
        let dataset = &table.dataset;
        let damaged = || {
            let cause = message![format!("the codebook of dataset \"{dataset}\" is corrupt")];
            Fault::corrupt(
                cause.mend(message!["its owner must upload it again with ", Setting::Replace]),
            )
        };
        let plain = Secret::from_slice(key)
            .and_then(|key| seal::open(&key, &context(table), sealed))
            .ok_or_else(damaged)?;
        let message = pb::Codebook::decode(plain.as_slice()).map_err(|_| damaged())?;
        if !(1..=LATEST_FORMAT).contains(&message.format) {
            return Err(Fault::internal(format!(
                "dataset \"{dataset}\" has a codebook of format {}; upgrade ppknn to use it",
                message.format
            )));
        }
        let format = pb::checked_format(message.table_format.max(message.guarded_format))?;
        // The seal is whole, so a codebook that cannot be read is most likely a later one.
        let codebook = Codebook::from_bytes(&message.encoding)
            .map_err(|why| Fault::internal(format!("dataset \"{dataset}\": {why}")))?;
        let public_key = PublicKey::from_bytes(&message.public_key).map_err(|_| damaged())?;
        if !is_permutation(&message.feature_order, codebook.feature_bits().len())
            || !is_permutation(&message.filter_places, codebook.slots())
            || message.class_codes.len() < codebook.classes().len()
        {
            return Err(damaged());
        }
        let (codes, order) = (
            message.class_codes.clone(),
            [message.feature_order.clone(), message.filter_places.clone()],
        );
        let (has_paillier, indexing) =
            (message.weighted_bits > 0, message.indexing.map(Indexing::from_wire));
        let storage = Storage {
            format,
            codes: codes.len(),
            has_paillier,
            indexing,
            is_tagged: message.is_tagged,
        };
        let stored = (storage, &Protocol::among(&message.forms)[..]);
        Self::new(Arc::new(codebook), public_key, stored, codes, order).map_err(|_| damaged())
    }

    /// The class's index or the value that a label's words stand for, unless they are damaged.
    pub(crate) fn read_label(&self, words: &[u32]) -> Option<u32> {
        match (self.shape.task(), words, &self.class_codes[..]) {
            (Task::Classification, [code], codes) => {
                codes.iter().position(|known| known == code).map(|class| class as u32)
            }
            (Task::Regression, &[value, check], &[a, b]) => {
                (a.wrapping_mul(value).wrapping_add(b) == check).then_some(value)
            }
            _ => None,
        }
    }

    /// Calls `encrypt` on encoded rows, with their features in the stored order and precision. `slots`
    /// gives those that the row at an index has, or that the query there bars.
    pub(crate) fn with_rows<'a, T>(
        &self,
        encoded: &[u32],
        slots: impl Fn(usize) -> &'a [u16],
        encrypt: impl FnOnce(Rows) -> T,
    ) -> T {
        let (rows, width) = (encoded.chunks_exact(self.feature_order.len()), self.shape.features());
        let mut values = Zeroizing::new(vec![0; rows.len() * width]);
        for (index, (row, values)) in rows.zip(values.chunks_mut(width)).enumerate() {
            let (features, flags) = values.split_at_mut(row.len());
            for (value, &feature) in features.iter_mut().zip(&*self.feature_order) {
                *value = self.coarsening.value(feature as usize, row[feature as usize]);
            }
            slots(index)
                .iter()
                .for_each(|&slot| flags[self.slot_places[usize::from(slot)] as usize] = 1);
        }
        encrypt(Rows { weights: &self.weights, values: &values })
    }

    /// Some slots as the bits of a grant's filter.
    pub(crate) fn bits_of(&self, slots: &[u16]) -> Vec<u8> {
        let mut bits = vec![0; self.slot_places.len().div_ceil(8)];
        for place in slots.iter().map(|&slot| self.slot_places[usize::from(slot)] as usize) {
            bits[place / 8] |= 1 << (place % 8);
        }
        bits
    }

    /// Undoes [`bits_of`](Self::bits_of).
    pub(crate) fn slots_of(&self, bits: &[u8]) -> Vec<u16> {
        let is_set = |place: u32| {
            bits.get(place as usize / 8).is_some_and(|byte| byte >> (place % 8) & 1 == 1)
        };
        self.slot_places
            .iter()
            .zip(0..)
            .filter(|(place, _)| is_set(**place))
            .map(|(_, slot)| slot)
            .collect()
    }

    fn new(
        codebook: Arc<Codebook>,
        public_key: PublicKey,
        (storage, protocols): (Storage, &[Protocol]),
        class_codes: Vec<u32>,
        [feature_order, slot_places]: [Vec<u32>; 2],
    ) -> Result<Self, Fault> {
        let (shape, coarsening) = (storage.shape(&codebook)?, storage.coarsening(&codebook)?);
        let (bits, weights) = (coarsening.feature_bits(), Zeroizing::new(coarsening.weights()));
        let (bits, weights): (Vec<u8>, _) = feature_order
            .iter()
            .map(|&j| (bits[j as usize], weights[j as usize]))
            .chain(slot_places.iter().map(|_| (1, 0)))
            .unzip();
        if bits != shape.feature_bits() {
            return Err(Fault::internal("the features are not sorted by width"));
        }
        let is_tagged = storage.is_tagged && shape.format().is_guarded();
        Ok(Self {
            tags: if is_tagged { 1 + usize::from(codebook.id_column().is_some()) } else { 0 },
            packing: Packing::new(&codebook, &class_codes),
            forms: shape.format().is_guarded().then(|| protocols.to_vec()),
            indexing: storage.indexing,
            coarsening,
            shape,
            codebook,
            public_key,
            class_codes: Zeroizing::new(class_codes),
            feature_order: Zeroizing::new(feature_order),
            slot_places: Zeroizing::new(slot_places),
            weights: Zeroizing::new(weights),
        })
    }
}

fn is_permutation(order: &[u32], len: usize) -> bool {
    let mut sorted = Zeroizing::new(order.to_vec());
    sorted.sort_unstable();
    sorted.iter().copied().eq(0..len as u32)
}

/// Keeps a cloud from passing off one dataset's codebook as another's.
fn context(table: &pb::VersionRef) -> Vec<u8> {
    format!("ppknn codebook/{}/{}", table.dataset, table.version).into_bytes()
}

fn padded(message: &pb::Codebook) -> Result<Zeroizing<Vec<u8>>, Fault> {
    let needed = message.encoded_len() + PADDING_HEAD;
    let length = PADDED_LENGTHS.into_iter().find(|&length| length >= needed).ok_or_else(|| {
        let cause = "the names of the columns, their values and the classes take more than 2 MiB";
        Fault::invalid(
            message![cause].mend(message!["leave out a text column with ", Setting::Ignore]),
        )
    })?;
    let mut bytes = Zeroizing::new(Vec::with_capacity(length));
    message.encode(&mut *bytes).map_err(|why| Fault::internal(why.to_string()))?;
    // Always a varint of three bytes: with the shortest one, some totals could not be hit.
    let zeros = length - needed;
    bytes.extend([PADDING_TAG, zeros as u8 | 0x80, (zeros >> 7) as u8 | 0x80, (zeros >> 14) as u8]);
    bytes.resize(length, 0);
    Ok(bytes)
}

#[cfg(test)]
pub(crate) mod tests {
    use ppknn_crypto::paillier::SecretKey;
    use ppknn_table::{EncodeOptions, Source};
    use ppknn_wire::FaultKind;
    use ppknn_wire::transport::MAX_PAYLOAD;

    use super::*;

    const STORAGE: Storage = Storage {
        format: Format::Three,
        codes: 4,
        has_paillier: true,
        indexing: None,
        is_tagged: true,
    };

    /// The classes "high" and "low", and two dummies.
    pub(crate) fn sample() -> Layout {
        drawn(&EncodeOptions::default(), STORAGE)
    }

    pub(crate) fn sample_in(format: Format) -> Layout {
        drawn(&EncodeOptions::default(), Storage { format, ..STORAGE })
    }

    pub(crate) fn regression_sample() -> Layout {
        let mut options = EncodeOptions::default();
        (options.task, options.label) = (ppknn_table::Task::Regression, Some("income".into()));
        drawn(&options, Storage { codes: 2, has_paillier: false, ..STORAGE })
    }

    fn drawn(options: &EncodeOptions, storage: Storage) -> Layout {
        let text = "city,age,pet,income,risk\nLyon,30,cat,10,low\nOslo,50,dog,70,high\n\
                    Lyon,41,dog,35,low\nOslo,22,cat,90,high\n";
        let source = Source::Bytes(text.as_bytes().to_vec().into());
        let table = crate::Table::read(&source, &Default::default(), options).unwrap();
        let key = SecretKey::generate(512).unwrap();
        Layout::draw(table.codebook, key.public().clone(), storage, &Protocol::ALL).unwrap()
    }

    fn version(dataset: &str, digit: &str) -> pb::VersionRef {
        pb::VersionRef { dataset: dataset.into(), version: digit.repeat(32) }
    }

    #[test]
    fn a_sealed_layout_opens_to_the_same() {
        let (layout, key, table) = (sample(), Secret::random(), version("risk", "a"));
        let sealed = layout.seal(&key, &table).unwrap();
        let opened = Layout::open(key.expose(), &table, &sealed).unwrap();
        assert_eq!(opened.shape, layout.shape);
        assert_eq!(opened.forms.as_deref(), Some(&Protocol::ALL[..]));
        assert_eq!(opened.class_codes, layout.class_codes);
        assert_eq!(opened.feature_order, layout.feature_order);
        assert_eq!(opened.public_key.to_bytes(), layout.public_key.to_bytes());
        assert_eq!(opened.codebook.classes(), ["high", "low"]);
    }

    #[test]
    fn each_format_and_task_opens_to_its_own_shape() {
        let (key, table) = (Secret::random(), version("risk", "a"));
        let first = sample_in(Format::One);
        assert_eq!(first.shape.distance_bits(), first.codebook.distance_bits());
        for layout in [first, sample_in(Format::Two), regression_sample()] {
            let sealed = layout.seal(&key, &table).unwrap();
            assert_eq!(Layout::open(key.expose(), &table, &sealed).unwrap().shape, layout.shape);
        }
    }

    #[test]
    fn another_key_dataset_version_or_byte_is_corruption() {
        let (key, table) = (Secret::random(), version("risk", "a"));
        let sealed = sample().seal(&key, &table).unwrap();
        let mut flipped = sealed.clone();
        flipped[sealed.len() / 2] ^= 1;
        for outcome in [
            Layout::open(Secret::random().expose(), &table, &sealed),
            Layout::open(&[], &table, &sealed),
            Layout::open(key.expose(), &version("other", "a"), &sealed),
            Layout::open(key.expose(), &version("risk", "b"), &sealed),
            Layout::open(key.expose(), &table, &flipped),
        ] {
            assert_eq!(outcome.err().unwrap().kind, FaultKind::Corrupt);
        }
    }

    #[test]
    fn padding_gives_one_of_four_lengths() {
        let pad = |length: usize| {
            let mut message = pb::Codebook::default();
            message.encoding = vec![7; length];
            padded(&message)
        };
        let near = |edge: usize| edge - 200..edge + 10;
        for length in (0..200).chain(near(16 << 10)).chain(near(32 << 10)).chain([600 << 10]) {
            let bytes = pad(length).unwrap();
            assert!(PADDED_LENGTHS.contains(&bytes.len()), "{length}");
            assert_eq!(pb::Codebook::decode(bytes.as_slice()).unwrap().encoding.len(), length);
        }
        assert!(pad(2 << 20).is_err());
        assert!(PADDED_LENGTHS[3] + seal::seal(&Secret::random(), b"", b"").len() <= MAX_PAYLOAD);
    }

    #[test]
    fn the_stored_order_is_fresh_and_sorted_by_width() {
        let first = sample();
        assert!(first.shape.feature_bits().is_sorted_by(|a, b| a >= b));
        assert!(!first.codebook.feature_bits().is_sorted_by(|a, b| a >= b));
        let again = || {
            Layout::draw(first.codebook.clone(), first.public_key.clone(), STORAGE, &[]).unwrap()
        };
        assert!((0..20).any(|_| again().feature_order != first.feature_order));
    }

    #[test]
    fn values_and_weights_move_together() {
        let layout = sample();
        let row: Vec<u32> = (0..layout.shape.features() as u32).collect();
        layout.with_rows(
            &row,
            |_| &[],
            |rows| {
                for (&feature, &weight) in rows.values.iter().zip(rows.weights) {
                    assert_eq!(weight, layout.codebook.weights()[feature as usize]);
                }
            },
        );
    }
}
