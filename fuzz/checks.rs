//! What the fuzz targets share.

use std::sync::LazyLock;

use ppknn_crypto::paillier::SecretKey;
use ppknn_table::{Codebook, Source};

/// A short key, for speed.
pub static KEY: LazyLock<SecretKey> = LazyLock::new(|| SecretKey::generate(512).unwrap());

/// A synthetic table with a column of each kind.
pub const TABLE: &[u8] = include_bytes!("seeds/table/commas.csv");

/// `None` for workbooks and Parquet, whose parsers are other projects'.
pub fn text(content: &[u8]) -> Option<Source> {
    (!content.starts_with(b"PK") && !content.starts_with(b"PAR1"))
        .then(|| Source::Bytes(content.into()))
}

/// Each value and each distance to the first row fits its width, and the codebook can be stored.
pub fn check(codebook: &Codebook, values: &[u32]) {
    let bits = codebook.feature_bits();
    assert_eq!(values.len() % bits.len(), 0);
    for row in values.chunks(bits.len()) {
        assert!(row.iter().zip(bits).all(|(value, bits)| value >> bits == 0));
        let gaps = row.iter().zip(values).zip(codebook.weights());
        let distance: u64 = gaps.map(|((x, y), w)| (u64::from(x.abs_diff(*y)) * w).pow(2)).sum();
        assert_eq!(distance >> codebook.distance_bits(), 0);
    }
    let stored = Codebook::from_bytes(&codebook.to_bytes()).expect("a codebook reads back");
    assert_eq!(stored.columns(), codebook.columns());
}
