//! Any text as the value of each flag.
#![no_main]

use ppknn_fuzz::{TABLE, check, reached};
use ppknn_table::{EncodeOptions, ReadOptions, Scale, Source, encode_table};

libfuzzer_sys::fuzz_target!(|value: &str| {
    let (mut read, mut options) = (ReadOptions::default(), EncodeOptions::default());
    read.delimiter = value.parse().ok();
    read.encoding = value.parse().ok();
    options.scale = [Scale::MinMax, Scale::Standard, Scale::None][value.len() % 3];
    options.missing_values = value.parse().ok();
    options.ranges.extend(value.parse().ok());
    if options.ranges.is_empty() {
        options.ordinals.extend(value.parse().ok());
    }
    if let Ok((codebook, rows)) = encode_table(&Source::Bytes(TABLE.into()), &read, &options) {
        if !options.ranges.is_empty() || !options.ordinals.is_empty() {
            reached("column-option");
        }
        check(&codebook, &rows.values);
    }
});
