//! Any text after a first row of JSON, in each layout.
#![no_main]

use ppknn_fuzz::check_table;

const STARTS: [&str; 4] =
    ["[{\"x\":1,\"y\":2},", "{\"x\":1,\"y\":2}\n", "{\n\"x\":1,\"y\":2}", "[[1,2],"];

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    STARTS.iter().for_each(|start| check_table(&[start.as_bytes(), content].concat()));
});
