//! Any bytes as the class codes, the rows and the queries of either form, under any shape.
#![no_main]

use ppknn_fuzz::KEY;
use ppknn_protocol::{Shape, paillier, shares};

libfuzzer_sys::fuzz_target!(|input: (Vec<u8>, u8, u8, u32, &[u8])| {
    let (feature_bits, distance_bits, classes, rows, bytes) = input;
    let Ok(shape) = Shape::new(feature_bits, distance_bits.into(), classes.into()) else { return };
    let (key, rows) = (KEY.public(), rows as usize);
    let codes = |len| bytes.iter().copied().cycle().take(len).collect::<Vec<u8>>();

    let _ = shares::Queries::from_encrypted(&shape, rows, bytes);
    if let Ok(mut table) =
        shares::Table::from_stored_codes(shape.clone(), &codes(4 * shape.classes()))
    {
        let is_taken = table.push_stored(rows, bytes, 0).is_ok();
        assert_eq!(table.rows(), if is_taken { rows } else { 0 });
        assert!(!is_taken || bytes.len() == shares::rows_len(&shape, rows));
    }
    let codes = codes(paillier::codes_len(key, &shape));
    if let Ok(mut table) = paillier::Table::new(key.clone(), shape.clone(), &codes) {
        let is_taken = table.push(rows, bytes).is_ok();
        assert_eq!(table.rows(), if is_taken { rows } else { 0 });
        assert!(!is_taken || bytes.len() == paillier::rows_len(key, &shape, rows));
    }
});
