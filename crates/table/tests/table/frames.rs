//! Typed columns in memory.

use std::sync::Arc;

use ppknn_table::{Codebook, Frame, Source, Values, Words, encode_table};

use crate::support::{bytes, options};

fn amounts(numbers: &[f64]) -> Values {
    Values::Amounts(numbers.to_vec().into())
}

fn words(values: &[&str], codes: &[i32]) -> Words {
    let values: Vec<_> = values.iter().map(ToString::to_string).collect();
    Words { values: values.into(), codes: codes.to_vec().into() }
}

fn frame<const N: usize>(columns: [(&str, Values); N]) -> ppknn_table::Result<Source> {
    let columns = columns.map(|(name, values)| (name.to_owned(), values));
    Frame::new(columns.into()).map(|frame| Source::Frame(Arc::new(frame)))
}

#[test]
fn a_frame_encodes_as_its_file_does() {
    let file = bytes("x,city,y\n0.25,Lyon,3.5\n,Oslo,-1\n-7.125,,2\n40,Oslo,8\n");
    let frame = frame([
        ("x", amounts(&[0.25, f64::NAN, -7.125, 40.0])),
        ("city", Values::Text(words(&["Oslo", "Lyon"], &[1, 0, -1, 0]))),
        ("y", amounts(&[3.5, -1.0, 2.0, 8.0])),
    ])
    .unwrap();
    for flags in ["", "--task regression", "--range x=0..1", "--missing-values 40"] {
        let (read, encode) = options(flags).unwrap();
        let [from_file, from_frame] = [&file, &frame].map(|source| {
            let (codebook, rows) = encode_table(source, &read, &encode).unwrap();
            (codebook.to_bytes(), rows.values, rows.classes)
        });
        assert_eq!(from_file, from_frame, "{flags}");
    }
}

#[test]
fn classes_keep_their_order_and_an_annotation_leaves_the_first_format() {
    let classes = Values::Classes(words(&["9", "1.0", "1", "", "NA"], &[4, 3, 2, 1, 0]));
    let source = frame([("", amounts(&[1.0, 2.0, 3.0, 4.0, 5.0])), ("", classes)]).unwrap();
    let (read, mut encode) = options("--scale shared").unwrap();
    encode.annotation = Some("types".into());
    let (codebook, rows) = encode_table(&source, &read, &encode).unwrap();
    let stored = Codebook::from_bytes(&codebook.to_bytes()).unwrap();
    assert_eq!(stored.classes(), ["9", "1.0", "1 (2)", "(2)", "NA"]);
    assert_eq!(*rows.classes, [4, 3, 2, 1, 0]);
    assert_eq!((stored.annotation(), stored.format()), (Some("types"), 1));
}

#[test]
fn columns_that_do_not_fit_each_other_are_refused() {
    for odd in [
        amounts(&[1.0]),
        Values::Vectors(0, Vec::new().into()),
        Values::Vectors(2, vec![0.0; 5].into()),
        Values::Text(words(&["a"], &[0, 1])),
    ] {
        let error = frame([("x", amounts(&[1.0, 2.0])), ("y", odd)]).unwrap_err();
        assert!(error.to_string().starts_with("column 2 (\"y\")"), "{error}");
    }
}
