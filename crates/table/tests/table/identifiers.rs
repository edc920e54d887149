//! Indexes, ids and codes are not amounts.

use crate::support::{assert_noticed, generate, noise, table};

fn beside(name: &str, cell: impl Fn(usize) -> String) -> String {
    generate(&format!("{name},w,y"), 30, |row| {
        format!("{},{:.2},{}", cell(row), noise(row), row % 2)
    })
}

#[test]
fn an_index_in_any_order_is_left_out() {
    for name in ["", "Unnamed: 0", "id", "index", "PassengerId", "row_id", "No.", "X", "patient"] {
        for step in [1, 7] {
            let text = beside(name, |row| (row * step % 37).to_string());
            let read = table(&text, "");
            read.assert_same(&text, "--ignore 1");
            assert_noticed(&read.rows.notices, &["is left out", "--numeric"]);
            assert!(read.codebook.columns()[0].detail.contains("--numeric"));
            assert_eq!(read.codebook.format(), 1);
            assert_eq!(table(&text, "--numeric 1").kinds()[0], "number");
        }
    }
    assert_eq!(
        table(beside("order_id", |row| (row * 7919).to_string()), "").kinds()[0],
        "left out"
    );
    assert_eq!(table(beside("", |row| (row % 9).to_string()), "").kinds()[0], "left out");
}

#[test]
fn a_measure_is_not_taken_for_an_index() {
    let yearly = table(beside("year", |row| (1990 + row).to_string()), "");
    assert_eq!(yearly.kinds()[0], "number");
    assert_noticed(&yearly.rows.notices, &["looks like a row number", "--ignore \"year\""]);
    assert_eq!(table(beside("income", |row| (row * 7919).to_string()), "").kinds()[0], "number");
    assert_eq!(table(beside("humid", |row| format!("{row}.5")), "").kinds()[0], "number");
    let stores = table(beside("store_id", |row| (row % 3).to_string()), "");
    assert_noticed(&stores.rows.notices, &["read as amounts", "--categorical \"store_id\""]);
    assert_eq!(table("id,y\n1,a\n2,a\n3,b\n", "").kinds()[0], "number");
}

#[test]
fn padded_and_overlong_numbers_are_codes() {
    for codes in [
        ["01234", "01235", "90210"],
        ["01", "02", "75"],
        ["4000000000000001", "4000000000000002", "5000000000000001"],
        ["9007199254740993", "9007199254740992", "12345678901234567891"],
    ] {
        let text = beside("code", |row| codes[row % 3].into());
        let read = table(&text, "");
        assert_eq!((read.kinds()[0].as_str(), read.codebook.weights().len()), ("category", 4));
        assert_noticed(&read.rows.notices, &["taken for codes", "--numeric \"code\""]);
        // A spreadsheet strips the zeros.
        let query = format!("{},{:.2}", codes[1].trim_start_matches('0'), noise(1));
        assert_eq!(&read.try_row(&query).unwrap().values[..], read.row(1));
        assert_eq!(table(&text, "--numeric code").kinds()[0], "number");
    }
    let phones = table(beside("phone", |row| format!("0{}", 612_345 + row * 991)), "");
    assert_noticed(&phones.rows.notices, &["left out as ids", "leading zeros"]);
    assert_eq!(table(beside("month", |row| format!("{:02}", row % 12)), "").kinds()[0], "number");
}
