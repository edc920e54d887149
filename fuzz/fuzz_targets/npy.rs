//! Any bytes after NumPy's signature.
#![no_main]

use ppknn_fuzz::check_table;

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    check_table(&[b"\x93NUMPY", content.get(6..).unwrap_or_default()].concat());
});
