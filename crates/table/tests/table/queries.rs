//! Queries are read with the table's codebook.

use crate::support::{CLEAN, assert_noticed, assert_refused, table};

#[test]
fn columns_are_matched_by_name_in_any_order() {
    let read = table(CLEAN, "");
    let queries =
        read.try_queries("note; JOINED ;City;income;Age\nhi;2024-01-31;LYON;1200,5;30\n").unwrap();
    assert_eq!(&queries.values[..], read.row(0));
    assert_eq!((queries.labels, queries.notices), (vec![None], vec![]));
    let snake = table("body_mass,x,X,y\n1,2,3,a\n4,6,9,b\n", "");
    assert_eq!(&snake.try_queries("X,Body Mass,x\n9,4,6\n").unwrap().values[..], snake.row(1));
    assert_refused(snake.try_queries("body_mass,x\n4,6\n"), &["needs column \"X\""]);
    assert_refused(snake.try_queries("body_mass,x,X,x\n4,6,9,1\n"), &["columns 2 and 4"]);
}

#[test]
fn without_a_header_the_label_and_ignored_columns_are_optional() {
    let read =
        table("kind,a,id,note,b\np,1,u,v,5\nq,3,w,x,9\n", "--label kind --ignore id --ignore note");
    for row in ["q,3,w,x,9", "3,w,x,9", "q,3,9", "3,9", "3,w,x,9,", "3 9"] {
        assert_eq!(&read.try_queries(row).unwrap().values[..], read.row(1), "{row}");
    }
    assert_eq!(
        read.try_queries("q,3,w,x,").unwrap().values,
        read.try_row("a=3,b=").unwrap().values
    );
    assert_refused(read.try_queries("1,2,3,4,5,6"), &["line 1", "6 cells", "5 columns, or 4"]);
}

#[test]
fn one_row_is_given_in_order_or_by_name() {
    let read = table(CLEAN, "");
    for row in ["41,-310.25,Lyon,2022-06-15", "city=Lyon, AGE=41,joined=2022-06-15,2=-310.25"] {
        assert_eq!(&read.try_row(row).unwrap().values[..], read.row(2));
    }
    assert_refused(read.try_row("age=41,city=Lyon"), &["needs column \"income\" (and 1 more)"]);
    assert_refused(read.try_row("age=41,Lyon"), &["--query", "NAME=VALUE"]);
    assert_refused(read.try_row("4O,1,Lyon,2022-06-15"), &["--query, column \"age\"", "\"4O\""]);
    assert_refused(read.try_row(""), &["one row"]);
    let places = table("city,y\nNew York City,a\n\"Lyon, FR\",b\n0<=X<2,c\n0<=X<2,c\n", "");
    for (row, answer) in [
        ("city=New York City", "a"),
        ("New York City", "a"),
        ("\"city=Lyon, FR\"", "b"),
        ("0<=X<2", "c"),
    ] {
        assert_eq!(places.answer(row, 1), answer);
    }
}

#[test]
fn a_header_for_an_unnamed_table_is_skipped() {
    let read = table("1,5,a\n3,9,b\n", "");
    let queries = read.try_queries("width,height\n3,9\n").unwrap();
    assert_eq!(&queries.values[..], read.row(1));
    assert_noticed(&queries.notices, &["in their order"]);
}

#[test]
fn kinds_are_never_inferred_again() {
    let read = table("doors,y\n2,a\n2,a\n5more,b\n5more,b\n", "");
    assert_eq!(&read.try_queries("doors\n2.0\n").unwrap().values[..], read.row(0));
}

#[test]
fn an_unseen_category_is_all_zeros() {
    let queries = table(CLEAN, "").try_queries("30,0,Oslo,2024-01-31\n").unwrap();
    assert_eq!(queries.values[2..4], [0, 0]);
    assert_noticed(
        &queries.notices,
        &["line 1", "column \"city\"", "\"Oslo\" is not in the table"],
    );
    assert!(queries.notices[0].is_warning());
}

#[test]
fn a_missing_value_takes_the_tables_fill() {
    let read = table("x,c,y\n10,a,p\n20,b,q\n60,b,q\n", "");
    let queries = read.try_queries("x,c\n?,\n10,a\n").unwrap();
    assert_eq!(queries.values[..3], read.try_row("30,b").unwrap().values[..]);
    assert_noticed(&queries.notices, &["line 2", "commonest value, \"b\""]);
}

#[test]
fn a_value_outside_the_range_uses_the_headroom_and_is_then_clamped() {
    let read = table("x,y\n10,a\n30,b\n", "--scale none");
    let queries = read.try_queries("x\n0\n40\n41\n-1e99\n").unwrap();
    assert_eq!(queries.values[..], [0, 40, 40, 0]);
    assert_noticed(&queries.notices, &["line 4", "column \"x\"", "outside 0 to 40", "1 more"]);
}

#[test]
fn labels_come_back_in_the_tables_spelling() {
    let queries = table("x,y\n1,Yes\n2,No\n", "").try_queries("x,y\n1,yes\n1,\n2,maybe\n").unwrap();
    assert_eq!(queries.labels, [Some("Yes".into()), None, Some("maybe".into())]);
    assert_noticed(&queries.notices, &["line 4", "no class"]);
}

#[test]
fn a_title_above_rows_of_words_is_no_query() {
    let read = table("a,x,u,p\nb,y,v,q\na,y,u,q\nb,x,v,p\n", "");
    assert_eq!(read.try_queries("Report,,\na,x,u\n").unwrap().labels.len(), 1);
    assert_eq!(read.try_queries("a,,\na,x,u\n").unwrap().labels.len(), 2);
}
