//! Rows that return words.

use super::*;

fn returning(words: usize) -> Shape {
    let shape = Shape::new(vec![3, 3], 7, 3).unwrap();
    shape
        .in_format(Format::Three, Task::Classification, 0)
        .unwrap()
        .with_returned_words(words)
        .unwrap()
}

#[test]
fn each_neighbour_brings_its_own_words_under_every_plan() {
    let links = warm_links();
    let case = Case::synthetic(returning(3), 7, 2500, 3, 4).asking(Ask::Columns);
    for plan in case.plans(true) {
        case.check_on(&links, Some(&plan));
    }
    for (words, rows, k) in
        [(1, 1, 1), (2, 100, 100), (40, 2049, 2), (Shape::MAX_RETURNED_WORDS, 70, 3)]
    {
        for ask in [Ask::Columns, Ask::Neighbours, Ask::Label] {
            Case::synthetic(returning(words), 7, rows, 2, k).asking(ask).check_on(&links, None);
        }
    }
}

#[test]
fn in_an_index_an_invalid_row_returns_nothing() {
    let links = warm_links();
    for sparseness in [1, 110] {
        let case =
            Case::indexed((returning(5), Task::Classification), [2, 3, 128], [sparseness, 4, 5]);
        case.asking(Ask::Columns).check_on(&links, None);
    }
}

#[test]
fn no_length_depends_on_which_rows_are_near() {
    let case = Case::synthetic(returning(9), 7, 3000, 2, 3).asking(Ask::Columns);
    let [near, far] = [0, 7].map(|value| {
        let Outcome { answers, bytes, rounds } =
            Case { queries: vec![value; 4], ..case.clone() }.check();
        (answers, [bytes, rounds])
    });
    assert!(near.0 != far.0 && near.1 == far.1);
}
