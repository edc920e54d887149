//! Compressed files and zip archives, and the small files that would unpack to huge ones.

use std::io::{Cursor, Read, Write};

use crate::support::{CLEAN, assert_noticed, assert_refused, table, try_table};

const PLOTS_ODS: &[u8] = include_bytes!("../fixtures/plots.ods");
const PACKERS: [Packer; 4] = [gzip, zstandard, xz, bzip2];

type Packer = fn(&[u8]) -> Vec<u8>;

fn drain(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(content: &[u8]) -> Vec<u8> {
    drain(flate2::read::GzEncoder::new(content, flate2::Compression::default()))
}

fn zstandard(content: &[u8]) -> Vec<u8> {
    zstd::encode_all(content, 1).unwrap()
}

fn xz(content: &[u8]) -> Vec<u8> {
    let mut writer =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    writer.write_all(content).unwrap();
    writer.finish().unwrap()
}

fn bzip2(content: &[u8]) -> Vec<u8> {
    drain(bzip2::read::BzEncoder::new(content, bzip2::Compression::fast()))
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_compressed_table_reads_as_the_plain_one() {
    let (clean, (top, bottom)) = (table(CLEAN, ""), CLEAN.as_bytes().split_at(50));
    for pack in PACKERS {
        clean.assert_same(pack(CLEAN.as_bytes()), "");
        clean.assert_same([pack(top), pack(bottom)].concat(), "");
        clean.assert_same(pack(include_bytes!("../fixtures/clients.parquet")), "");
    }
}

#[test]
fn a_damaged_one_is_refused_whole() {
    for pack in PACKERS {
        let packed = pack(CLEAN.as_bytes());
        assert_refused(
            try_table(&packed[..packed.len() - 5], ""),
            &["compressed file cannot be read"],
        );
    }
    let mut archive = zip(&[("rows.csv", CLEAN.as_bytes())]);
    let directory = archive.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    archive[directory + 16] ^= 1;
    assert_refused(try_table(archive, ""), &["checksum"]);
}

#[test]
fn a_zip_archive_must_hold_one_table() {
    let (clean, rows) = (table(CLEAN, ""), CLEAN.as_bytes());
    let documented =
        zip(&[("README.txt", b"Hi"), ("a/rows.csv", rows), ("__MACOSX/a/._rows.csv", b"\0")]);
    clean.assert_same(&documented, "");
    assert_noticed(&table(documented, "").rows.notices, &["read \"a/rows.csv\""]);
    clean.assert_same(zip(&[("rows.csv.gz", &gzip(rows))]), "");
    clean.assert_same(zip(&[("book.xlsx", include_bytes!("../fixtures/clients.xlsx"))]), "");
    assert_refused(
        try_table(zip(&[("a.csv", rows), ("b.csv", rows)]), ""),
        &["\"a.csv\", \"b.csv\""],
    );
    assert_refused(try_table(zip(&[]), ""), &["empty"]);
    assert_refused(try_table(zip(&[("word/document.xml", b"")]), ""), &["Word"]);
    assert_refused(try_table(gzip(&gzip(&gzip(&gzip(rows)))), ""), &["again and again"]);
}

#[test]
fn a_bomb_is_refused() {
    let bomb = zstandard(&b"1,a\n".repeat(1 << 20)).repeat(1000);
    assert_refused(try_table(&bomb, ""), &["250 times"]);
    assert_refused(try_table(zip(&[("rows", &bomb)]), ""), &["250 times"]);
}

#[test]
fn a_hollow_workbook_is_refused() {
    let mut archive = zip::ZipArchive::new(Cursor::new(PLOTS_ODS)).unwrap();
    let [kind, manifest, content] = ["mimetype", "META-INF/manifest.xml", "content.xml"]
        .map(|name| drain(archive.by_name(name).unwrap()));
    let content = String::from_utf8(content)
        .unwrap()
        .replace("<table:table-row", "<table:table-row table:number-rows-repeated=\"100000\"")
        .replace("<table:table-cell", "<table:table-cell table:number-columns-repeated=\"50\"");
    let repeated = zip(&[
        ("mimetype", &kind),
        ("META-INF/manifest.xml", &manifest),
        ("content.xml", content.as_bytes()),
    ]);
    for hollow in [
        &repeated[..],
        include_bytes!("../fixtures/scattered.xls.zip"),
        include_bytes!("../fixtures/copied.xls.zip"),
    ] {
        assert_refused(try_table(hollow, ""), &["limit"]);
    }
}

#[test]
fn zeros_after_a_member_are_padding_and_anything_else_is_damage() {
    let (clean, (top, bottom)) = (table(CLEAN, ""), CLEAN.as_bytes().split_at(50));
    for pack in PACKERS {
        for zeros in [vec![0; 1], vec![0; 70_000]] {
            clean.assert_same([pack(top), zeros.clone(), pack(bottom), zeros].concat(), "");
        }
        let spoilt = [pack(CLEAN.as_bytes()), vec![0, 0, 7, 7]].concat();
        assert_refused(try_table(spoilt, ""), &["compressed file cannot be read"]);
    }
}
