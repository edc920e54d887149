//! Appended rows that hold what the table did not.

use ppknn_table::Codebook;

use crate::support::{assert_noticed, table};

const HEADER: &str = "x,dose,site,since,note,y";

#[test]
fn a_column_that_was_constant_or_empty_is_named_once_it_varies() {
    let mut read =
        table(format!("{HEADER}\n1,2.5,North,2024-01-31,,a\n2,2.5,North,2024-01-31,,b\n"), "");
    assert!(!read.stored().contains("North"));
    let same = format!("{HEADER}\n1,2.50,north,31/01/2024,,a\n1,,,,NA,a\n");
    assert_eq!(read.append(&same).unwrap().notices, []);
    let notices = read.append(&format!("{same}1,3,South,2024-02-01,hi,b\n")).unwrap().notices;
    for column in ["\"dose\"", "\"site\"", "\"since\"", "\"note\""] {
        assert_noticed(&notices, &["line 4", column, "left out", "--replace"]);
    }
    // An earlier version kept nothing by which to tell.
    let earlier = read.stored().replace(",\"constant\":", ",\"unknown\":");
    read.codebook = Codebook::from_bytes(earlier.as_bytes()).unwrap();
    assert_noticed(&read.append(&same).unwrap().notices, &["\"dose\"", "if it now varies"]);
}

#[test]
fn a_declared_value_can_be_appended() {
    let read =
        table("@relation r\n@attribute c {p,q,r}\n@attribute y {a,b}\n@data\np,a\nq,b\n", "");
    assert_eq!(*read.append("c,y\nr,a\n").unwrap().values, [0, 0, 1]);
}

#[test]
fn a_class_that_is_a_date_is_the_same_in_any_iso_spelling() {
    let read = table("x,y\n1,2024-01-01T00:00:00.000000000\n2,2024-07-01T00:00:00.000000000\n", "");
    assert_eq!(*read.append("x,y\n1,2024-07-01\n2,2024-01-01 00:00\n").unwrap().classes, [1, 0]);
}
