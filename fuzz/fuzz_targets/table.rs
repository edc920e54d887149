//! Any text as a table: encodings, delimited text, ARFF, JSON Lines, numbers and dates.
#![no_main]

use ppknn_fuzz::{check, text};
use ppknn_table::{EncodeOptions, Error, Missing, Scale, encode_table};

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let Some(source) = text(content) else { return };
    let mut options = EncodeOptions::default();
    options.scale = [Scale::MinMax, Scale::Standard, Scale::None][content.len() % 3];
    options.missing = [Missing::Fill, Missing::Drop][content.len() % 2];
    match encode_table(&source, &Default::default(), &options) {
        Ok((codebook, rows)) => check(&codebook, &rows.values),
        // The passes must agree, and what they infer must be a valid codebook.
        Err(error) => {
            let has_changed = error.to_string().starts_with("the file changed");
            assert!(!has_changed && !matches!(error, Error::Codebook(_)), "{error}");
        }
    }
});
