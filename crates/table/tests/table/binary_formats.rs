//! Workbooks and Parquet files, as `fixtures/write.py` has openpyxl and pandas save them.

use crate::support::{CLEAN, assert_noticed, assert_refused, table, try_table};

const WORKBOOK: &[u8] = include_bytes!("../fixtures/clients.xlsx");
const PARQUET: &[u8] = include_bytes!("../fixtures/clients.parquet");

#[test]
fn a_workbook_reads_as_its_csv() {
    let clean = table(CLEAN, "");
    for flags in ["", "--sheet clients", "--sheet 2", "--decimal comma"] {
        clean.assert_same(WORKBOOK, flags);
    }
    assert_noticed(&table(WORKBOOK, "").rows.notices, &["read sheet \"Clients\"", "--sheet"]);
    assert_refused(try_table(WORKBOOK, "--sheet 9"), &["\"About\", \"Clients\""]);
    assert_refused(try_table(WORKBOOK, "--sheet Slips"), &["row 4, column \"age\"", "\"4O\""]);
}

#[test]
fn parquet_reads_as_its_csv() {
    let clean = table(CLEAN, "");
    assert_eq!(table(PARQUET, "").stored(), clean.stored());
    clean.assert_same(PARQUET, "");
    clean.assert_same(PARQUET, "--decimal comma");
}

#[test]
fn a_file_cut_short_is_refused() {
    assert_refused(try_table(&WORKBOOK[..WORKBOOK.len() / 2], ""), &["workbook cannot be read"]);
    assert_refused(try_table(&PARQUET[..PARQUET.len() / 2], ""), &["Parquet file cannot be read"]);
}

#[test]
fn damage_to_parquet_pages_is_an_error_and_never_a_panic() {
    let outcomes = (5..700).map(|place| {
        let mut damaged = PARQUET.to_vec();
        damaged[place] ^= 0x12;
        try_table(damaged, "").err().map(|error| error.to_string()).unwrap_or_default()
    });
    assert!(outcomes.filter(|message| message.contains("it is damaged")).count() > 0);
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let mut inflated = WORKBOOK.to_vec();
    let entries = WORKBOOK.windows(4).enumerate().filter(|(_, bytes)| bytes == b"PK\x01\x02");
    for (start, _) in entries {
        // The top byte of the entry's unpacked size, in the central directory.
        inflated[start + 27] = 0x7f;
    }
    assert_refused(try_table(inflated, ""), &["4 GiB"]);
}
