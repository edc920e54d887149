//! Any bytes as a table: encodings, delimited text, headers, ARFF, numbers, dates and vectors.
#![no_main]

use ppknn_fuzz::check_table;

libfuzzer_sys::fuzz_target!(|content: &[u8]| check_table(content));
