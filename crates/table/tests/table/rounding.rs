//! Rounding must not change answers, whatever one row holds.

use crate::support::{assert_noticed, assert_refused, generate, noise, table, try_table};

/// Classes along a line, but for the given rows, which hold `extreme`.
fn with_extreme(rows: usize, extreme: &str, is_extreme: fn(usize) -> bool) -> String {
    generate("x,z,y", rows, |row| match is_extreme(row) {
        true => format!("{extreme},{extreme},c0"),
        false => {
            let [x, z] = [0, 1].map(|at| (row % 6 * 2) as f64 + noise(2 * row + at));
            format!("{x:.4},{z:.4},c{}", row % 6)
        }
    })
}

#[test]
fn an_outlier_gets_more_bits_and_is_named() {
    for (rows, extreme) in [(40, "999999"), (40, "-9999"), (40, "99999999"), (9000, "-99999")] {
        let read = table(with_extreme(rows, extreme, |row| row == 17), "");
        for class in 0..6 {
            assert_eq!(read.answer(&format!("{0}.5,{0}.5", 2 * class), 3), format!("c{class}"));
        }
        assert_noticed(&read.rows.notices, &["line 19", extreme, "outlier", "--missing-values"]);
        assert_noticed(&read.rows.notices, &["numbers take", "--bits"]);
    }
}

#[test]
fn a_common_sentinel_is_found_too() {
    let text = with_extreme(120, "-9999", |row| row % 5 == 4);
    assert_noticed(&table(&text, "").rows.notices, &["line 6", "-9999 is an outlier"]);
    assert_eq!(table(&text, "--missing-values -9999").codebook.feature_bits(), [11, 11]);
}

#[test]
fn given_bits_are_kept_and_the_outlier_is_still_named() {
    let read = table(with_extreme(40, "1e30", |row| row == 17), "--bits 10");
    assert_eq!(read.codebook.feature_bits(), [11, 11]);
    assert_noticed(&read.rows.notices, &["line 19", "1e30"]);
    assert_noticed(&read.rows.notices, &["rounding changes", "--bits"]);
}

#[test]
fn where_no_width_suffices_the_table_is_refused() {
    let text = with_extreme(40, "1e30", |row| row == 17);
    for scale in ["minmax", "standard", "none"] {
        assert_refused(
            try_table(&text, &format!("--scale {scale}")),
            &["line 19", "1e30", "any width"],
        );
    }
    assert_eq!(table(&text, "--range x=0..12 --range z=0..12").answer("4.5,4.5", 3), "c2");
}

#[test]
fn an_ordinary_table_keeps_its_bits() {
    let read = table(with_extreme(100, "", |_| false), "");
    assert_eq!((read.codebook.feature_bits(), &read.rows.notices[..]), (&[11, 11][..], &[][..]));
}

#[test]
fn the_fill_survives_a_huge_span() {
    let amounts = |ends: [i64; 2]| {
        let amount = |row: usize| ends.get(row).copied().unwrap_or(40_000 + 100 * row as i64);
        table(generate("x,y", 100, |row| format!("{},a", amount(row))), "").try_row("x=").unwrap()
    };
    assert_noticed(&amounts([40_000, 1_040_100]).notices, &["the mean, 55000"]);
    assert_noticed(&amounts([-9_000_000, 9_080_100]).notices, &["the mean, 45000"]);
}
