//! Any bytes as an xls file, or as the sheet of an xlsx, xlsb or ods file, past its checksums.
#![no_main]

use std::io::{Cursor, Write};

use ppknn_fuzz::check_table;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

const XLSX: &[u8] = include_bytes!("../../crates/table/tests/fixtures/plots.xlsx");
const XLSB: &[u8] = include_bytes!("../../crates/table/tests/fixtures/plots.xlsb");
const ODS: &[u8] = include_bytes!("../../crates/table/tests/fixtures/plots.ods");

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    check_table(&match content {
        [0xd0, ..] => content.into(),
        [b'<', b'w', ..] => with_member(XLSX, "xl/worksheets/sheet1.xml", content),
        [b'<', ..] => with_member(ODS, "content.xml", content),
        _ => with_member(XLSB, "xl/worksheets/sheet1.bin", content),
    });
});

fn with_member(archive: &[u8], name: &str, content: &[u8]) -> Vec<u8> {
    let mut old = ZipArchive::new(Cursor::new(archive)).unwrap();
    let mut new = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        let member = old.by_index_raw(index).unwrap();
        if member.name_raw() != name.as_bytes() {
            new.raw_copy_file(member).unwrap();
        }
    }
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    new.start_file(name, stored).unwrap();
    new.write_all(content).unwrap();
    new.finish().unwrap().into_inner()
}
