//! Any bytes as gzip, Zstandard, xz, bzip2 or a zip archive.
#![no_main]

use ppknn_fuzz::check_table;

const STARTS: [&[u8]; 5] = [b"\x1f\x8b", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"BZh", b"PK"];

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    if STARTS.iter().any(|start| content.starts_with(start)) {
        check_table(content);
    }
});
