//! Spellings of numbers, dates and missing values.

use crate::support::{assert_noticed, assert_refused, table};

#[test]
fn numbers() {
    let ruler = table("x,y\n0.01,a\n1,b\n", "--scale none --range x=-2000000..2000000");
    let value = |text: &str| {
        let code = ruler.try_queries(format!("x;y\n{text};a\n")).map(|queries| queries.values[0]);
        code.map(|code| f64::from(code) / 100.0 - 2e6)
    };
    for (expected, spellings) in [
        (0.25, &[".25", "+0.25", "2.5E-1", "0,25", "25%", "25 %", "０．２５"][..]),
        (-12.5, &["\u{2212}12.5", "(12.5)", "12.5-", "-$12.50", "$-12.5", "-12,5 €", "($12.50)"]),
        (1234567.5, &["1,234,567.5", "1.234.567,5", "1 234 567,5", "1'234'567.5", "12,34,567.5"]),
    ] {
        spellings.iter().for_each(|text| assert_eq!(value(text).unwrap(), expected, "{text}"));
    }
    for text in ["4O", "0x10", "1_000", "1,23,4", "1.2.3", "12 34", "10²", "--5", "1e", "$", "5-3"]
    {
        assert_refused(value(text), &["line 2", "column \"x\"", "not a number"]);
    }
}

#[test]
fn dates() {
    let calendar = table("day,y\n2024-01-01,a\n2024-02-20,b\n", "--bits 20");
    let code = |text: &str| calendar.try_queries(format!("day;y\n{text};a\n")).map(|q| q.values[0]);
    for (iso, spellings) in [
        ("2024-01-31", &["31/01/2024", "1/31/2024", "1/31/24", "31.01.2024", "2024/01/31"][..]),
        ("2024-01-31", &["31 Jan 2024", "31-JAN-24", "January 31, 2024", "2024-01-31 00:00:00"]),
        ("2024-02-01", &["01.02.2024"]),
        (
            "2024-01-31T18:30:00",
            &["1/31/2024 6:30 PM", "2024-01-31 18:30Z", "2024-02-01T00:00:00+05:30"],
        ),
        ("2024-01-31T00:30:00", &["1/31/2024 12:30 am", "2024-01-31T01:30:00.000+0100"]),
    ] {
        spellings
            .iter()
            .for_each(|text| assert_eq!(code(text).unwrap(), code(iso).unwrap(), "{text}"));
    }
    assert!(code("2024-01-31T18:30:00").unwrap() > code("2024-01-31").unwrap());
    for text in ["2024-02-30", "45322", "31/31/2024", "2024-01-31 25:00", "1.2.10"] {
        assert_refused(code(text), &["line 2", "not a date"]);
    }
}

#[test]
fn a_date_counts_days() {
    let read = table("day,y\n2024-02-27,a\n2024-03-02,b\n", "--scale none");
    assert_eq!(read.distance(read.row(0), read.row(1)), 4 * 4);
    assert_eq!(read.codebook.columns()[0].detail, "2024-02-27 to 2024-03-02");
}

#[test]
fn missing_numbers_take_the_mean() {
    for text in ["", "?", "NA", "n/a", "NaN", "null", "None", "-", "#N/A", "#DIV/0!"] {
        let read = table(format!("x,y\n10,a\n{text},a\n30,b\n"), "");
        assert_eq!(read.row(1), &read.try_row("20").unwrap().values[..], "{text}");
        assert_noticed(&read.rows.notices, &["line 3", "column \"x\"", "the mean, 20"]);
    }
}

#[test]
fn a_dash_or_none_among_words_is_a_value() {
    let read = table("plan,y\nnone,+\nNone,-\nbank,-\nbank,+\n?,-\n", "");
    assert_eq!(read.codebook.classes(), ["+", "-"]);
    assert_eq!(read.codebook.weights().len(), 3);
    assert_eq!(read.row(4), read.row(2));
    assert_noticed(&read.rows.notices, &["\"None\" and \"none\" count as different"]);
}

#[test]
fn spellings_of_one_category_are_merged() {
    let read = table("x,ok,y\n1,TRUE,1\n2,true,1.0\n4,False,2\n", "");
    assert_eq!(read.codebook.classes(), ["1", "2"]);
    assert_eq!(read.row(0)[1..], read.row(1)[1..]);
}
