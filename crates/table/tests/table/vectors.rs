//! Columns of vectors, and the cosine metric.

use ppknn_table::Metric;

use crate::support::{assert_noticed, assert_refused, generate, noise, table, try_table};

const PLAIN: &str = "v,y\n\"[0, 4, 1]\",a\n\"[3, 0, 1]\",b\n\"[0.5, 2, -1]\",a\n";

fn embedding(row: usize) -> Vec<f64> {
    (0..48).map(|place| (noise(row * 48 + place) - 0.5) * (1 + row % 7) as f64).collect()
}

#[test]
fn the_places_of_a_vector_share_one_scale() {
    let read = table(PLAIN, "");
    assert_eq!((read.kinds()[0].as_str(), read.codebook.format()), ("vector", 2));
    let distance = read.codebook.distance(read.distance(read.row(0), read.row(1)) as u64).unwrap();
    // They are 5 apart, and all numbers span 5.
    assert!((distance - 1.0).abs() < 2e-3);
    assert_eq!(table("x,c,y\n1,a,p\n2,b,q\n", "").codebook.format(), 1);
}

#[test]
fn a_vector_has_many_spellings() {
    let read = table(PLAIN, "");
    for text in [
        PLAIN.replace('"', ""),
        PLAIN.replace("\",", "\t").replace("v,", "v\t").replace('"', ""),
        PLAIN.replace(", ", "\n  "),
        PLAIN.replace('[', "{").replace(']', "}"),
        PLAIN.replace("0.5", "np.float32(0.5)"),
        PLAIN.replace('[', "[[").replace(']', "]]"),
        "{\"v\":[0,4,1],\"y\":\"a\"}\n{\"v\":[3,0,1],\"y\":\"b\"}\n{\"v\":[0.5,2,-1],\"y\":\"a\"}"
            .into(),
    ] {
        read.assert_same(text, "");
    }
    for row in ["[3, 0, 1]", "v=[3,0,1]", "3,0,1", "3 0 1 b"] {
        assert_eq!(&read.try_row(row).unwrap().values[..], read.row(1), "{row}");
    }
}

#[test]
fn a_broken_vector_names_its_row() {
    for (good, bad, cause) in [
        ("[3, 0, 1]", "[3, 0]", "has 2 numbers"),
        ("[3, 0, 1]", "[]", "length 3"),
        ("[3, 0, 1]", "[3, NaN, 1]", "no finite number"),
        ("[3, 0, 1]", "[3 ... 1]", "cut short"),
        ("[3, 0, 1]", "three", "not a list"),
    ] {
        let text = PLAIN.replace(good, bad);
        assert_refused(try_table(&text, ""), &["line 3, column \"v\"", cause]);
        assert_refused(table(PLAIN, "").try_queries(&text), &["line 3", cause]);
    }
    let cosine = table(PLAIN, "--metric cosine");
    for (bad, cause) in [("[0, 0, 0]", "zero vector"), ("", "missing vector")] {
        let text = PLAIN.replace("[3, 0, 1]", bad);
        assert_refused(try_table(&text, "--metric cosine"), &["line 3", cause]);
        assert_refused(cosine.append(&text), &["line 3", cause]);
    }
    assert_refused(
        cosine.try_queries(PLAIN.replace("[3, 0, 1]", "")),
        &["line 3", "missing vector"],
    );
}

#[test]
fn a_missing_vector_is_the_mean_vector() {
    let read = table("v,y\n[0 10],a\n,b\n[4 30],b\n", "");
    assert_eq!(read.row(1), &read.try_row("[2 20]").unwrap().values[..]);
}

#[test]
fn cosine_distance_is_one_minus_the_cosine() {
    let text =
        generate("note,v,w,y", 60, |row| format!("n{},\"{:?}\",{row},a", row % 3, embedding(row)));
    let read = table(text, "--metric cosine");
    assert_eq!((read.codebook.metric(), read.codebook.format()), (Metric::Cosine, 2));
    assert_eq!(read.codebook.feature_bits(), [8; 48]);
    assert_noticed(&read.rows.notices, &["column \"note\" (and 1 more) is left out", "cosine"]);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
    let query = embedding(99);
    for (row, squared) in read.nearest(&format!("{query:?}"), 60) {
        let other = embedding(row);
        let cosine = dot(&query, &other) / (dot(&query, &query) * dot(&other, &other)).sqrt();
        assert!((read.codebook.distance(squared).unwrap() - (1.0 - cosine)).abs() < 0.01);
    }
    let axis = format!("{:?}", [&[1.0][..], &[0.0; 47]].concat());
    assert_noticed(&read.try_row(&axis).unwrap().notices, &["clamped"]);
    assert_refused(read.append(&format!("{axis},a")), &["line 1", "--replace"]);
}

#[test]
fn cosine_takes_plain_columns_as_they_are() {
    let read = table("x,z,y\n1,5,steep\n100,5,flat\n-3,5,back\n", "--metric cosine");
    assert_eq!([read.answer("20,100", 1), read.answer("1e-9,1e-11", 1)], ["steep", "flat"]);
    assert_eq!(read.nearest("-300,500", 1), [(2, 0)]);
    assert_refused(try_table(PLAIN, "--metric cosine --scale standard"), &["--scale standard"]);
    let dated = "x,day,y\n1,2024-01-01,a\n2,2024-02-01,b\n";
    assert_refused(try_table(dated, "--metric cosine"), &["\"day\"", "--ignore"]);
}

#[test]
fn a_vector_may_be_printed_as_a_call_or_without_brackets() {
    let printed = |form: &str| {
        let row = |row: usize| {
            form.replace('X', &format!("0.{row}")).replace('Z', &format!("-{}.5", row % 4))
        };
        generate("v,y", 9, |at| format!("\"{}\",c{}", row(at), at % 2))
    };
    let plain = table(printed("[X, Z]"), "");
    for form in [
        "array([X, Z], dtype=float32)",
        "tensor([[X, Z]], device='cuda:0')",
        "(X, Z)",
        "c(X, Z)",
        "X Z",
        "X,Z",
        "X|Z",
    ] {
        plain.assert_same(printed(form), "");
    }
    let whole = generate("v,x,y", 9, |row| format!("{row} 12 34,{},c", row % 4));
    assert_noticed(&table(&whole, "").rows.notices, &["looks like a vector", "--numeric \"v\""]);
    assert_eq!(table(&whole, "--numeric v").kinds()[0], "vector");
}

#[test]
fn a_zero_vector_keeps_no_other_query_from_its_answer() {
    let (cosine, text) = (table(PLAIN, "--metric cosine"), PLAIN.replace("[3, 0, 1]", "[0, 0, 0]"));
    let queries = cosine.try_queries(&text).unwrap();
    assert_eq!((&queries.values[..3], &queries.values[6..]), (cosine.row(0), cosine.row(2)));
    assert_noticed(&queries.notices, &["line 3", "zero vector", "means nothing"]);
    assert_refused(cosine.try_row("[0, 0, 0]"), &["zero vector"]);
    let dropped = table(&text, "--metric cosine --like-scikit-learn");
    assert_eq!(*dropped.rows.numbers, [1, 3]);
    assert_noticed(&dropped.rows.notices, &["line 3", "dropped a zero vector"]);
}
