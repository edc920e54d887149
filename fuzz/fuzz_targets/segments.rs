//! Any bytes as the class codes, the rows and the queries of either form, under any shape.
#![no_main]

use ppknn_fuzz::{KEY, reached};
use ppknn_protocol::{Format, Shape, Task, paillier, shares};

libfuzzer_sys::fuzz_target!(|input: ([u8; 3], Result<u8, u32>, Vec<u8>, &[u8])| {
    let ([distance_bits, classes, kind], rows, feature_bits, bytes) = input;
    let feature_bits = feature_bits.iter().take(8).map(|bits| bits % 33).collect();
    let shape = Shape::new(feature_bits, u32::from(distance_bits % 64), classes.into());
    let task = if kind & 1 == 0 { Task::Classification } else { Task::Regression };
    let shape = if kind & 2 == 0 {
        shape
    } else {
        shape.and_then(|it| it.in_format(Format::Three, task, kind / 8))
    };
    let Ok(shape) = shape else { return };
    let filled = |len| bytes.iter().copied().cycle().take(len).collect::<Vec<u8>>();
    // A few rows get bytes of the right length. Any number of rows gets the bytes as they are.
    let (key, count) = (KEY.public(), rows.map_or_else(|any| any as usize, |few| (few % 9).into()));
    let content = |len: &dyn Fn() -> usize| if rows.is_ok() { filled(len()) } else { bytes.into() };

    let queries = content(&|| shares::queries_len(&shape, count));
    if shares::Queries::from_encrypted(&shape, count, &queries).is_ok() {
        reached("queries");
    }
    let codes = filled(shares::codes_len(&shape));
    if let Ok(mut table) = shares::Table::from_stored_codes(shape.clone(), &codes) {
        let segment = content(&|| shares::rows_len(&shape, count));
        let is_taken =
            table.push_stored(count, &segment, 0).inspect(|()| reached("shares")).is_ok();
        assert_eq!(table.rows(), if is_taken { count } else { 0 });
        assert!(!is_taken || segment.len() == shares::rows_len(&shape, count));
    }
    let codes = filled(paillier::codes_len(key, &shape));
    if let Ok(mut table) = paillier::Table::new(key.clone(), shape.clone(), &codes) {
        let segment = content(&|| paillier::rows_len(key, &shape, count));
        let is_taken = table.push(count, &segment).inspect(|()| reached("paillier")).is_ok();
        assert_eq!(table.rows(), if is_taken { count } else { 0 });
        assert!(!is_taken || segment.len() == paillier::rows_len(key, &shape, count));
    }
});
