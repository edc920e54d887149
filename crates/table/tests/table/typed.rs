//! What the types of Parquet, NumPy and workbooks say of a column. `fixtures/write.py` saves them.

use std::sync::Arc;

use ppknn_table::{Frame, Source, Values};

use crate::support::{assert_noticed, assert_refused, table, try_table};

const ARROW: &[u8] = include_bytes!("../fixtures/arrow.parquet");
const POLARS: &[u8] = include_bytes!("../fixtures/polars.parquet");
const PADDED: &[u8] = include_bytes!("../fixtures/padded.npy");
const WAIT_ALONE: &str = "--ignore ward --ignore depot";

#[test]
fn a_duration_is_days_in_every_unit_and_format() {
    let days = format!("wait,w,d,kind\n37.5,,,a\n{},,,b\n1.5,,,b\n18.75,,,a\n", 1.0 / 24.0);
    let frame = Frame::new(vec![("wait".into(), Values::Durations(vec![37.5].into()))]).unwrap();
    let frame = Source::Frame(Arc::new(frame));
    for content in [ARROW, POLARS, PADDED] {
        let read = table(content, WAIT_ALONE);
        assert_eq!(read.rows.values, table(&days, "").rows.values);
        for other in [ARROW, POLARS, PADDED] {
            assert_eq!(read.try_queries(other).unwrap().values, read.rows.values);
        }
        for text in ["37.5", "900:00:00", "37 days 12:00:00"] {
            assert_eq!(&read.try_row(&format!("\"wait={text}\"")).unwrap().values[..], read.row(0));
        }
        assert_eq!(
            &read.codebook.encode_queries(&frame, &Default::default()).unwrap().values[..],
            read.row(0)
        );
        // An earlier analyst would read a file's durations as counts.
        assert_eq!(read.codebook.format(), 3);
    }
}

#[test]
fn a_dataset_that_holds_bare_counts_still_reads_durations_so() {
    let seconds = table("wait,kind\n3240000,a\n3600,b\n129600,b\n1620000,a\n", "");
    let queries = seconds.try_queries(ARROW).unwrap();
    assert_eq!(queries.values, seconds.rows.values);
    assert_noticed(&queries.notices, &["\"wait\"", "count of its own unit"]);
    let days = table("wait,kind\n37.5,a\n0.04167,b\n1.5,b\n18.75,a\n", "");
    assert_eq!(days.try_queries(ARROW).unwrap().values, days.rows.values);
}

#[test]
fn arrows_and_polarss_categoricals_are_categories_with_all_their_values() {
    for content in [ARROW, POLARS] {
        let read = table(content, "");
        assert_eq!(read.kinds(), ["number", "category", "category", "label"]);
        assert_eq!(read.codebook.columns()[1].detail, "3 values: \"east\", \"new\", \"west\"");
        assert_eq!(
            read.append("wait,ward,depot,kind\n2,new,900,a\n").unwrap().values[1..],
            [0, 1, 0, 0, 0, 1]
        );
    }
}

#[test]
fn records_with_padding_read_as_their_fields() {
    let read = table(PADDED, "");
    let names: Vec<_> = read.codebook.columns().into_iter().map(|column| column.name).collect();
    assert_eq!(names, ["ward", "wait", "depot", "kind"]);
    assert_eq!(&read.try_row("west,1:00:00,900").unwrap().values[..], read.row(1));
}

#[test]
fn a_page_that_fails_its_checksum_is_refused() {
    let seconds = 3_240_000_i64.to_le_bytes();
    let mut damaged = ARROW.to_vec();
    damaged[ARROW.windows(8).position(|bytes| bytes == seconds).unwrap()] ^= 1;
    assert_refused(try_table(&damaged, ""), &["Parquet file cannot be read", "checksum"]);
    assert_refused(table(ARROW, "").try_queries(&damaged), &["checksum"]);
}

#[test]
fn damage_to_any_byte_is_never_a_panic() {
    let refusals = (0..ARROW.len()).filter(|&place| {
        let mut damaged = ARROW.to_vec();
        damaged[place] ^= 0x41;
        try_table(damaged, "").is_err()
    });
    assert!(refusals.count() > ARROW.len() / 4);
}

#[test]
fn gaps_lists_and_long_numbers_read_as_their_text_does() {
    let text = "v,n,price,flag,extra,kind\n[0.1 2],4294967295,-0.1,true,p,4611686018427387905\n\
                ,0,,,,4611686018427387904\n[3 -0.7],,3,false,q,4611686018427387904\n\
                [1 1],5,7,true,p,4611686018427387905\n";
    let content = include_bytes!("../fixtures/lists.parquet");
    for flags in ["--ignore extra", "--ignore extra --ignore n --scale none"] {
        table(text, flags).assert_same(content, flags);
        assert_eq!(table(content, flags).stored(), table(text, flags).stored());
    }
    assert_eq!(table(content, "").rows.values, table(text, "").rows.values);
}

#[test]
fn a_time_past_midnight_stays_beside_its_columns_others() {
    let content = include_bytes!("../fixtures/shifts.xlsx");
    let text = "end,since,kind\n22:00,1900-01-01,a\n23:30,2023-03-15,a\n24:00:00,2023-03-17,b\n\
                25:30:00,2023-03-19,b\n";
    let read = table(content, "");
    table(text, "").assert_same(content, "");
    assert!(read.rows.values.chunks(2).map(|row| row[0]).is_sorted());
    // Alone in its sheet, it is still no date in 1900.
    assert_eq!(read.queries_with(content, "--sheet 2").unwrap().values[0], read.row(3)[0]);
}
