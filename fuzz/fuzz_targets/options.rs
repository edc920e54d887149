//! Any text as the value of each flag.
#![no_main]

use ppknn_fuzz::{TABLE, check, reached};
use ppknn_table::{EncodeOptions, ReadOptions, Scale, Source, encode_table};

libfuzzer_sys::fuzz_target!(|value: &str| {
    // One at a time, since a value that suits one flag makes another refuse the table.
    for flag in ["delimiter", "encoding", "missing-values", "range", "ordinal"] {
        let (mut read, mut options) = (ReadOptions::default(), EncodeOptions::default());
        options.scale = [Scale::MinMax, Scale::Standard, Scale::None][value.len() % 3];
        let is_parsed = match flag {
            "delimiter" => value.parse().map(|mark| read.delimiter = Some(mark)).is_ok(),
            "encoding" => value.parse().map(|name| read.encoding = Some(name)).is_ok(),
            "range" => value.parse().map(|range| options.ranges.push(range)).is_ok(),
            "ordinal" => value.parse().map(|ordinal| options.ordinals.push(ordinal)).is_ok(),
            _ => value.parse().map(|words| options.missing_values = Some(words)).is_ok(),
        };
        let encode = || encode_table(&Source::Bytes(TABLE.into()), &read, &options);
        if is_parsed && let Ok((codebook, rows)) = encode() {
            reached(flag);
            check(&codebook, &rows.values);
        }
    }
});
