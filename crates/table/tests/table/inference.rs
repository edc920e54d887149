//! What each column is taken for, and where the header is.

use crate::support::{assert_noticed, assert_refused, generate, table, try_table};

fn column(rows: usize, cell: impl Fn(usize) -> String) -> String {
    generate("it,x,y", rows, |row| format!("{},{},{}", cell(row), row * row % 17, row % 2))
}

#[test]
fn recurring_codes_and_words_are_categories() {
    let doors = column(40, |row| ["5more", "2", "3", "4"][row % 4].into());
    assert_eq!(table(&doors, "").kinds()[0], "category");
    assert_eq!(table(doors.split_once('\n').unwrap().1, "").rows.classes.len(), 40);
}

#[test]
fn one_slip_among_numbers_is_pointed_at() {
    for distinct in [5, 60] {
        let ages =
            column(1000, |row| if row == 15 { "4O".into() } else { (row % distinct).to_string() });
        assert_refused(
            try_table(&ages, ""),
            &["line 17", "column \"it\"", "\"4O\"", "--ignore \"it\""],
        );
        assert_eq!(table(&ages, "--categorical it").kinds()[0], "category");
        assert_eq!(table(&ages, "--ignore IT").kinds()[0], "left out");
    }
}

#[test]
fn numbers_with_a_unit_are_not_taken_for_ids() {
    assert_refused(try_table(column(30, |row| format!("{row} kg")), ""), &["line 2", "unit"]);
    assert_eq!(
        table(column(30, |row| format!("{} months", 36 + row % 2 * 24)), "").kinds()[0],
        "category"
    );
}

#[test]
fn free_text_and_ids_never_reach_the_codebook() {
    let cells: [fn(usize) -> String; 3] = [
        |row| format!("secret-{row}"),
        |row| format!("a secret note on case {}", row * 2 / 3),
        |row| if row % 4 == 1 { format!("secret {row}") } else { (row * 7).to_string() },
    ];
    for cell in cells {
        let read = table(column(90, cell), "");
        assert_noticed(&read.rows.notices, &["column \"it\" is left out", "--categorical"]);
        assert!(!read.stored().contains("secret"));
    }
}

#[test]
fn a_constant_or_empty_column_has_no_effect() {
    for cell in ["7", "same", "", "2024-01-31"] {
        let text = column(9, |_| cell.into());
        let read = table(&text, "");
        assert_eq!(read.rows.values, table(&text, "--ignore it").rows.values);
        assert_eq!(read.try_row("99,4").unwrap().values, read.try_row("x=4").unwrap().values);
    }
}

#[test]
fn the_label_is_the_last_column_that_is_not_ignored() {
    let read = table("x,kind,note\n1,a,p\n2,b,q\n", "--ignore note");
    assert_eq!(read.codebook.label_name(), "kind");
    let measurements = generate("kind,x", 30, |row| format!("{},{row}.5", row % 2));
    assert_noticed(&table(measurements, "").rows.notices, &["30 classes in 30 rows", "--label"]);
}

#[test]
fn a_header_is_told_from_words_alone() {
    let rows = "red,big,yes\nblue,big,no\nred,small,no\nblue,small,yes\n";
    assert_eq!(table(rows, "").codebook.label_name(), "label");
    assert_eq!(table(format!("colour,size,buy\n{rows}"), "").codebook.label_name(), "buy");
    assert_eq!(table(format!("colour,size,buy\n{rows}"), "--no-header").rows.classes.len(), 5);
    assert_eq!(table("colour,buy\nred,yes\nblue,no\n", "--label buy").rows.classes.len(), 2);
}

#[test]
fn a_first_row_that_is_partly_new_is_not_guessed_at() {
    let words = "a,b,y\nyes,no,y\nno,no,n\nyes,yes,n\nno,yes,y\n";
    assert_refused(try_table(words, ""), &["line 1", "--header"]);
    assert_eq!(table("?,?,c\n1,2,a\n3,4,b\n5,6,b\n", "").rows.classes.len(), 4);
}

#[test]
fn a_header_of_numbers_needs_its_flag() {
    let text = generate("2019,2020,2021,kind", 30, |row| {
        format!("{row}.5,{},8.{row},{}", row % 7, ["a", "b"][row % 2])
    });
    assert_refused(try_table(&text, ""), &["line 1", "--header", "--no-header"]);
    assert_eq!(table(&text, "--header").rows.classes.len(), 30);
    assert_eq!(table(&text, "--no-header").rows.classes.len(), 31);
}

#[test]
fn an_unnamed_index_column_is_matched_in_queries() {
    let text = ",x,y\n0,5,a\n1,3,b\n2,9,a\n";
    table(text, "").assert_same(text, "");
}
