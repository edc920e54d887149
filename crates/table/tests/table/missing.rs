//! What means missing, what is infinite, and what is true.

use crate::support::{assert_noticed, assert_refused, generate, table, try_table};

#[test]
fn the_owners_list_replaces_the_usual_words_in_queries_too() {
    let text = "x,c,y\n10,?,a\n-999,n.d.,b\n30,?,null\n20,k,a\n";
    let read = table(text, "--missing-values -999,n.d.");
    assert_eq!((read.codebook.classes().len(), read.codebook.format()), (3, 2));
    assert_eq!(&read.try_row("20,?").unwrap().values[..], read.row(1));
    assert_eq!(&read.try_row("-999.0,n.d.").unwrap().values[..], read.row(1));
    assert_refused(read.try_row("NA,k"), &["\"NA\" is not a number"]);
    assert_eq!(table(text, "--missing-values \"\"").codebook.format(), 1);
}

#[test]
fn na_among_like_codes_does_not_vanish() {
    let code = |row: usize| ["EU", "NA", "SA"][row % 3];
    let labels = generate("x,y", 12, |row| format!("{row},{}", code(row)));
    assert_refused(try_table(&labels, ""), &["line 3", "4 rows", "--missing-values"]);
    let kept = table(&labels, "--missing-values \"\"");
    assert_eq!(kept.try_queries("x,y\n1,NA\n").unwrap().labels, [Some("NA".into())]);
    assert_eq!(
        (kept.answer("1", 1), table(&labels, "--missing-values NA").rows.dropped),
        ("NA", 4)
    );

    let features = generate("c,y", 12, |row| format!("{},{}", code(row), row % 3));
    assert_eq!(table(&features, "--missing drop").answer("NA", 1), "1");
    assert_eq!(table(&features, "--missing-values NA").codebook.weights().len(), 2);
    let unlike = table("x,y\n1,YES\n2,NO\n3,NA\n", "");
    assert_noticed(&unlike.rows.notices, &["line 4", "dropped", "--missing-values"]);
}

#[test]
fn every_spreadsheet_error_is_missing() {
    for error in ["#SPILL!", "#CALC!", "#GETTING_DATA", "#WERT!", "#¡DIV/0!", "#NV", "Err:502"] {
        let read =
            table(format!("x,c,y\n10,a,p\n{error},{error},p\n30,a,q\n20,b,{error}\n20,b,q\n"), "");
        assert_eq!(read.row(1), &read.try_row("20,a").unwrap().values[..], "{error}");
        assert_eq!(read.codebook.classes(), ["p", "q"]);
    }
}

#[test]
fn infinity_is_called_by_its_name() {
    for word in ["inf", "-inf", "Inf", "+Infinity", "-∞"] {
        for text in
            [format!("x,y\n1,a\n{word},b\n3,a\n"), format!("x,y\n{word},b\n{word},b\n1,a\n3,a\n")]
        {
            assert_refused(try_table(&text, ""), &["column \"x\"", "infinity", "--missing-values"]);
            assert_eq!(
                table(&text, "--missing-values inf,-inf").codebook.columns()[0].detail,
                "1 to 3"
            );
        }
        assert_refused(table("x,y\n1,a\n3,b\n", "").try_queries(word), &["line 1", "finite"]);
    }
    assert_eq!(table("side,y\ninf,a\nsup,b\ninf,a\n", "--header").kinds()[0], "category");
}

#[test]
fn a_truth_has_many_spellings() {
    let spellings =
        [["0", "1"], ["False", "True"], ["no", "YES"], ["N", "Y"], ["0.0", "1.0"], ["f", "t"]];
    let text = |[no, yes]: [&str; 2]| format!("ok,x,y\n{no},1,{yes}\n{yes},2,{no}\n{no},3,{no}\n");
    for read in spellings.map(|words| table(text(words), "")) {
        for queries in spellings.map(|words| read.try_queries(text(words)).unwrap()) {
            assert_eq!((&queries.values, &queries.notices[..]), (&read.rows.values, &[][..]));
        }
    }
    let mixed = table("ok,y\n1,a\nTrue,a\nyes,a\n0,b\nFalse,b\n1,a\n", "");
    assert_eq!(mixed.codebook.columns()[0].detail, "2 values: \"0\", \"1\"");
    assert_eq!((mixed.row(1), mixed.row(3)), (mixed.row(2), mixed.row(4)));
    assert_noticed(
        &table("sex,y\nF,a\nM,b\nF,a\n", "").try_row("0").unwrap().notices,
        &["not in the table"],
    );
    assert_refused(table("x,y\n0,a\n5,b\n", "").try_row("yes"), &["not a number"]);
}
