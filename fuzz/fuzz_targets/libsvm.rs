//! Any text among lines of LIBSVM.
#![no_main]

use ppknn_fuzz::check_table;

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    check_table(&[b"1 1:0.5 3:2\n-1 2:1\n1 1:7\n", content].concat());
});
