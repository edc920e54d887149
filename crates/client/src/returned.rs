//! A row's returned text as words: each cell and its end, zeros, and a check.
//!
//! The check's key is in the codebook, so a cloud cannot shift its share into other text.

use ppknn_crypto::Secret;
use ppknn_table::Codebook;
use zeroize::Zeroizing;

/// No byte of UTF-8.
const END: u8 = 0xff;

pub(crate) struct Packing {
    columns: usize,
    words: usize,
    key: Secret,
}

pub(crate) fn words(codebook: &Codebook) -> usize {
    match codebook.returned_columns().len() {
        0 => 0,
        columns => (codebook.returned_bytes() + columns).div_ceil(4) + 1,
    }
}

impl Packing {
    pub(crate) fn new(codebook: &Codebook, class_codes: &[u32]) -> Self {
        let key = Secret::derive("ppknn 3 returned text", &to_bytes(class_codes));
        Self { columns: codebook.returned_columns().len(), words: words(codebook), key }
    }

    /// Adds a row's words. A row without cells is none of the table's, and gets zeros.
    pub(crate) fn pack(&self, cells: &[String], out: &mut Vec<u32>) {
        if cells.is_empty() {
            return out.resize(out.len() + self.words, 0);
        }
        let mut bytes = Zeroizing::new(Vec::with_capacity(4 * self.words));
        cells.iter().for_each(|cell| bytes.extend(cell.bytes().chain([END])));
        bytes.resize(4 * (self.words - 1), 0);
        out.extend(bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)));
        out.push(self.check(&bytes));
    }

    /// `None` if the words are damaged.
    pub(crate) fn unpack(&self, words: &[u32]) -> Option<Vec<String>> {
        let (&check, words) = words.split_last()?;
        let bytes = Some(to_bytes(words)).filter(|bytes| self.check(bytes) == check)?;
        let cells = bytes.split(|&byte| byte == END).take(self.columns);
        let cells: Vec<_> =
            cells.map(|cell| String::from_utf8(cell.into()).ok()).collect::<Option<_>>()?;
        (cells.len() == self.columns).then_some(cells)
    }

    fn check(&self, bytes: &[u8]) -> u32 {
        let [a, b, c, d, ..] = *blake3::keyed_hash(self.key.expose(), bytes).as_bytes();
        u32::from_le_bytes([a, b, c, d])
    }
}

fn to_bytes(words: &[u32]) -> Zeroizing<Vec<u8>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(4 * words.len()));
    bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_come_back_whole_and_no_changed_bit_passes() {
        let packing = Packing { columns: 3, words: 4, key: Secret::derive("test", b"") };
        for cells in [["é\0", "", "猫abc"], ["", "", ""]] {
            let (cells, mut words) = (cells.map(String::from), Vec::new());
            packing.pack(&cells, &mut words);
            assert_eq!((words.len(), packing.unpack(&words).unwrap()), (4, cells.into()));
            for bit in 0..128 {
                let mut changed = words.clone();
                changed[bit / 32] ^= 1 << (bit % 32);
                assert!(packing.unpack(&changed).is_none(), "{bit}");
            }
        }
    }
}
