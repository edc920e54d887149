//! What the fuzz targets share.

use std::collections::BTreeMap;
use std::sync::{LazyLock, Mutex};

use ppknn_crypto::paillier::SecretKey;
use ppknn_table::{
    Codebook, EncodeOptions, Error, Metric, Missing, Scale, Source, Task, encode_table,
};

/// A short key, for speed.
pub static KEY: LazyLock<SecretKey> = LazyLock::new(|| SecretKey::generate(512).unwrap());

/// A synthetic table with a column of each kind.
pub const TABLE: &[u8] = include_bytes!("seeds/table/commas.csv");

/// Counts an input that got past the checks as far as `place`. `scripts/fuzz.sh` reads these lines.
pub fn reached(place: &'static str) {
    static COUNTS: Mutex<BTreeMap<&str, u64>> = Mutex::new(BTreeMap::new());
    let mut counts = COUNTS.lock().unwrap();
    let count = counts.entry(place).or_default();
    *count += 1;
    if count.is_power_of_two() {
        eprintln!("reached {place} {count}");
    }
}

/// Whatever is read as a table has a valid codebook, which can then read it as queries.
pub fn check_table(content: &[u8]) {
    let (source, mut options) = (Source::Bytes(content.into()), EncodeOptions::default());
    options.scale = [Scale::MinMax, Scale::Standard, Scale::None][content.len() % 3];
    options.missing = [Missing::Fill, Missing::Drop][content.len() % 2];
    options.task = if content.len() % 5 == 1 { Task::Regression } else { Task::Classification };
    options.metric = if content.len() % 7 == 1 { Metric::Cosine } else { Metric::Euclidean };
    match encode_table(&source, &Default::default(), &options) {
        Ok((codebook, rows)) => {
            reached("table");
            check(&codebook, &rows.values);
            if let Ok(queries) = codebook.encode_queries(&source, &Default::default()) {
                check(&codebook, &queries.values);
            }
        }
        // The passes must agree, and what they infer must be a valid codebook.
        Err(error) => {
            let has_changed = error.to_string().starts_with("the file changed");
            assert!(!has_changed && !matches!(error, Error::Codebook(_)), "{error}");
        }
    }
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
