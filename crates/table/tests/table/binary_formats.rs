//! Workbooks, Parquet and NumPy files, as `fixtures/write.py` saves them.

use crate::support::{CLEAN, assert_noticed, assert_refused, table, try_table};

const WORKBOOK: &[u8] = include_bytes!("../fixtures/clients.xlsx");
const PARQUET: &[u8] = include_bytes!("../fixtures/clients.parquet");
const PLOTS: [&[u8]; 4] = [
    include_bytes!("../fixtures/plots.xlsx"),
    include_bytes!("../fixtures/plots.xlsb"),
    include_bytes!("../fixtures/plots.xls"),
    include_bytes!("../fixtures/plots.ods"),
];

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
fn parquet_keeps_its_types() {
    let plain = table(
        "depot,until,start,price,vector,kind\n1,2020-01-01,10:30,-0.05,[0.5 -1],0\n\
         900,9999-12-31T00:00+00:00,0:00:01,12.5,[0 2],10\n1,0001-01-01,23:00,3,[3 0.25],0\n",
        "--categorical depot",
    );
    let content = include_bytes!("../fixtures/types.parquet");
    plain.assert_same(content, "");
    let read = table(content, "");
    assert_eq!(
        (read.codebook.label_name(), read.codebook.classes()),
        ("kind", plain.codebook.classes())
    );
    assert_noticed(&read.rows.notices, &["\"sample\" is left out", "--numeric"]);
    assert_eq!(table(content, "--categorical batch").kinds()[6..], ["category", "left out"]);
}

#[test]
fn merged_cells_share_their_value_in_every_kind_of_workbook() {
    let plain = table("site,dose,kind\neast,10,a\neast,20,b\nwest,20,a\nnorth,40,b\n", "");
    for content in PLOTS {
        plain.assert_same(content, "--sheet 1");
        assert_eq!(table(content, "").stored(), plain.stored());
    }
}

fn npy(descr: &str, is_fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {is_fortran}, 'shape': {shape}, }}\n");
    let start = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    start.into_iter().chain(data).collect()
}

#[test]
fn a_numpy_array_reads_as_its_csv() {
    table(CLEAN, "").assert_same(include_bytes!("../fixtures/clients.npy"), "");
    let (plain, rows) = (table("-3,5,0\n4,6,1\n", ""), [-3_i8, 5, 0, 4, 6, 1]);
    let columns = [0, 3, 1, 4, 2, 5].map(|at| rows[at]);
    for content in [
        npy(
            "<f8",
            "False",
            "(2, 3)",
            rows.iter().flat_map(|&value| f64::from(value).to_le_bytes()),
        ),
        npy(
            ">f4",
            "True",
            "(2L, 3L)",
            columns.iter().flat_map(|&value| f32::from(value).to_be_bytes()),
        ),
        npy(
            "<f2",
            "False",
            "(2, 3)",
            rows.iter().flat_map(|&value| half::f16::from(value).to_le_bytes()),
        ),
        npy("|i1", "True", "(2, 3)", columns.map(i8::cast_unsigned)),
    ] {
        plain.assert_same(content, "");
    }
    let one = npy("|u1", "False", "(2,)", [4, 6]);
    assert_eq!(&plain.try_queries(&one).unwrap().values[..], plain.row(1));
    let vectors = table("v,y\n[0 1],a\n[4 6],b\n", "");
    assert_eq!(&vectors.try_queries(&one).unwrap().values[..], vectors.row(1));
    for (descr, shape, cause) in [
        ("|u1", "(60000000, 16000)", "cut short"),
        ("|u1", "(2, 99999999999)", "limits"),
        ("|u1", "(1, 2, 3)", "3 dimensions"),
        ("|O", "(2, 3)", "pickled"),
        ("<c8", "(2, 3)", "<c8"),
    ] {
        assert_refused(try_table(npy(descr, "False", shape, [0; 6]), ""), &[cause]);
    }
}

#[test]
fn a_file_cut_short_is_refused() {
    assert_refused(try_table(&WORKBOOK[..WORKBOOK.len() / 2], ""), &["workbook cannot be read"]);
    assert_refused(try_table(&PARQUET[..PARQUET.len() / 2], ""), &["Parquet file cannot be read"]);
    for content in PLOTS {
        assert_refused(try_table(&content[..content.len() / 2], ""), &["workbook cannot be read"]);
    }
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
