//! Scales, bit widths, missing values, appended rows and the stored codebook.

use ppknn_table::{Codebook, ReadOptions};

use crate::support::{CLEAN, assert_noticed, assert_refused, bytes, generate, table, try_table};

#[test]
fn minmax_makes_a_range_and_a_category_worth_one() {
    let read = table("x,c,y\n0,a,p\n50,a,p\n0,b,q\n", "");
    assert_eq!(read.distance(read.row(0), read.row(1)), 1023 * 1023);
    assert_eq!(read.distance(read.row(0), read.row(2)), 2 * 1023 * 1023);
    assert_eq!(read.codebook.feature_bits(), [11, 1, 1]);
    assert_eq!(table("x,y\n0,p\n50,q\n", "--bits 4 --range x=0..100").rows.values[..], [0, 8]);
}

#[test]
fn rounding_a_range_outward_does_not_mute_its_column() {
    let read = table("x,z,y\n0.9,0,p\n11.1,0,p\n0.9,50,q\n", "");
    assert_eq!(read.codebook.columns()[0].detail, "0 to 12");
    let [along_x, along_z] = [1, 2].map(|row| read.distance(read.row(0), read.row(row)) as f64);
    assert!((0.95..1.05).contains(&(along_x / along_z).sqrt()));
    assert_eq!(read.codebook.feature_bits(), [11, 11]);
}

#[test]
fn standard_makes_a_deviation_worth_one() {
    let read = table("x,z,c,y\n0,0,a,p\n2,0,b,p\n0,600,a,q\n2,600,b,q\n", "--scale standard");
    let unit = u128::from(read.codebook.weights()[2]).pow(2);
    assert_eq!(read.distance(read.row(0), read.row(2)), 4 * unit);
    assert_eq!(read.distance(read.row(0), read.row(1)), (4 + 2) * unit);
    assert!(4 * unit >= 1023 * 1023);
}

#[test]
fn no_scale_is_exact_at_the_finest_decimal() {
    let read = table("x,z,c,y\n0.1,5,a,p\n0.35,7.000,b,q\n", "--scale none");
    assert_eq!(read.distance(read.row(0), read.row(1)), 25 * 25 + 200 * 200 + 2 * 100 * 100);
    assert_noticed(&read.try_row("0.123,5,a").unwrap().notices, &["rounded", "0.01"]);
}

#[test]
fn widths_are_as_small_as_the_codebook_allows() {
    let pixels =
        generate(&generate("y", 16, |at| format!(",x{at}")).replace('\n', ""), 16, |row| {
            (0..16).fold("a".into(), |line, at| format!("{line},{}", (row * 5 + at) % 16))
        });
    let pixels = table(pixels, "--label y --scale none").codebook;
    assert_eq!((pixels.feature_bits(), pixels.distance_bits()), (&[5; 16][..], 14));

    let words = "a,b,y\nlo,s,p\nhi,l,q\nlo,l,q\n";
    let ordered = table(words, "--scale none --ordinal a=lo,mid,hi,top --ordinal b=s,m,l").codebook;
    assert_eq!((ordered.feature_bits(), ordered.distance_bits()), (&[2, 2][..], 4));
    let one_hot = table(words, "").codebook;
    assert_eq!((one_hot.weights(), one_hot.distance_bits()), (&[1; 4][..], 3));
}

#[test]
fn the_box_covers_every_combination_of_bits() {
    // Two rows differ in two of these nine features, and two corners of the box in all.
    let one_hot = table(generate("c,y", 18, |row| format!("c{},p", row % 9)), "").codebook;
    assert_eq!((one_hot.distance_bits(), one_hot.box_distance_bits()), (2, Some(4)));
    // Exact steps would fit two rows into 62 bits, but not two corners.
    let wide = table("x,z,y\n0,0,p\n540000000,540000000,q\n", "--scale none");
    assert_eq!(wide.codebook.box_distance_bits(), Some(55));
    assert_noticed(&wide.rows.notices, &["62 bits"]);
}

#[test]
fn an_ordinal_is_scaled_as_a_number() {
    let read = table("size,x,y\nS,0,p\nXL,0,q\nM,10,q\n?,0,p\nM,0,p\n", "--ordinal size=S,M,L,XL");
    assert_eq!(read.distance(read.row(0), read.row(1)), 1023 * 1023);
    assert_eq!(read.distance(read.row(0), read.row(4)), 341 * 341);
    assert_eq!(read.row(3), read.row(4));
    assert_refused(read.try_row("XS,1"), &["\"XS\" is not one of \"S\", \"M\""]);
}

#[test]
fn the_codebook_holds_no_extreme_value() {
    let read = table("pay,y\n31417,a\n58211,a\n987654,b\n", "");
    assert_eq!(read.codebook.columns()[0].detail, "30000 to 990000");
    assert!(["31417", "987654", "359094"].iter().all(|exact| !read.stored().contains(exact)));
    assert!(!format!("{read:?}").contains("pay"));
}

#[test]
fn gaps_are_dropped_or_refused_on_request() {
    let text = "x,z,y\n1,5,a\n900,,b\n3,7,b\n800,6,\n";
    let dropped = table(text, "--missing drop");
    assert_eq!(dropped.rows.values, table("x,z,y\n1,5,a\n3,7,b\n", "").rows.values);
    assert_eq!((&dropped.rows.numbers[..], dropped.rows.dropped), (&[1, 3][..], 2));
    assert_noticed(&dropped.rows.notices, &["line 3", "missing value"]);
    assert_noticed(&dropped.rows.notices, &["line 5", "no label"]);
    assert_refused(dropped.try_row("1,?"), &["column \"z\"", "missing value"]);
    assert_refused(
        try_table(text, "--missing error"),
        &["line 3", "column \"z\"", "--missing fill"],
    );
}

#[test]
fn appended_rows_fit_the_codebook_or_are_refused() {
    let read = table(CLEAN, "");
    let append = |text: &str| read.append(text);
    let more = append("risk,city,age,income,joined\nlow,lyon,41,-310.25,2022-06-15\n").unwrap();
    assert_eq!((&more.values[..], &more.classes[..]), (read.row(2), &[1][..]));
    assert_refused(append("41,0,Lyon,2022-06-15,medium"), &["new class", "--replace"]);
    assert_refused(append("41,0,Oslo,2022-06-15,low"), &["new category", "--replace"]);
    assert_refused(
        append("410,0,Lyon,2022-06-15,low"),
        &["column \"age\"", "outside", "--replace"],
    );
    assert_refused(append("41,0,Lyon,2022-06-15"), &["lack the label"]);
}

#[test]
fn the_shuffle_never_changes() {
    let text = generate("x,y", 10, |row| format!("{row},{row}"));
    let read = table(text, "--shuffle --scale none --range x=0..9");
    assert_eq!(read.rows.classes[..], [9, 7, 2, 3, 4, 8, 5, 1, 6, 0]);
    assert_eq!(read.rows.values, read.rows.classes);
    assert_eq!(read.rows.numbers[..], [10, 8, 3, 4, 5, 9, 6, 2, 7, 1]);
}

const STORED: &[u8] = include_bytes!("../fixtures/codebook-1.bin");

#[test]
fn a_codebook_of_format_1_still_encodes_alike() {
    let codebook = Codebook::from_bytes(STORED).unwrap();
    let query = bytes("id,age,size,city,joined\nz,40,M,Oslo,2024-01-11\nz,?,?,?,?\n");
    let queries = codebook.encode_queries(&query, &ReadOptions::default()).unwrap();
    assert_eq!(queries.values[..], [15, 1, 0, 1, 20, 20, 0, 1, 0, 20]);
    assert_eq!(codebook.feature_bits(), [6, 2, 1, 1, 6]);
    assert_eq!((codebook.weights(), codebook.distance_bits()), (&[1; 5][..], 12));
    assert_eq!(codebook.classes(), ["high", "low"]);
}

#[test]
fn a_damaged_or_later_codebook_is_refused() {
    assert_refused(Codebook::from_bytes(&STORED[..STORED.len() - 1]), &["damaged"]);
    assert_refused(Codebook::from_bytes(&[STORED, b"x"].concat()), &["damaged"]);
    assert_refused(Codebook::from_bytes(&[&[4], &STORED[1..]].concat()), &["later version"]);
    let text = std::str::from_utf8(STORED).unwrap();
    for (good, bad) in [
        ("\"fill\":0", "\"fill\":9"),
        ("\"weight\":1", "\"weight\":0"),
        ("\"density\":1.0", "\"density\":1e99"),
    ] {
        assert_refused(Codebook::from_bytes(text.replace(good, bad).as_bytes()), &["inconsistent"]);
    }
}
