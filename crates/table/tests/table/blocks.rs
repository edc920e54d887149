//! Tables of many blocks, which several cores read at once.

use crate::support::{assert_noticed, assert_refused, generate, noise, table, try_table};

const ROWS: usize = 9000;

fn large(cell: impl Fn(usize, usize) -> Option<&'static str>) -> String {
    generate("x,z,y", ROWS, |row| {
        let [x, z] = [0, 1]
            .map(|at| cell(row, at).map_or(format!("{:.2}", noise(2 * row + at)), String::from));
        format!("{x},{z},c{}", row % 3)
    })
}

#[test]
fn the_number_of_cores_changes_nothing() {
    let text = large(|row, _| (row % 1000 == 7).then_some(""));
    let read = table(&text, "--shuffle");
    assert_noticed(&read.rows.notices, &["line 9, column \"z\"", "(and 8 more)"]);
    for threads in [1, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let other = pool.install(|| table(&text, "--shuffle"));
        assert_eq!((other.stored(), &other.rows.notices), (read.stored(), &read.rows.notices));
        assert_eq!(
            (other.rows.values, other.rows.numbers),
            (read.rows.values.clone(), read.rows.numbers.clone())
        );
    }
}

#[test]
fn the_earliest_fault_is_the_one_that_is_named() {
    let text =
        large(|row, at| [(5000, 1), (5001, 0), (8500, 0)].contains(&(row, at)).then_some("1e200"));
    assert_refused(try_table(&text, ""), &["line 5002, column \"z\""]);
    let read = table("x,z,y\n0,0,c0\n1,1,c1\n1,0,c2\n", "");
    assert_refused(read.append(&format!("{text}0,0,new\n")), &["line 5002, column \"z\""]);
    assert_refused(read.try_queries(&text), &["line 5002, column \"z\""]);
}
