//! Rounding must not change answers, whatever one row holds.

use ppknn_table::{Notice, nearest_rows};

use crate::support::{Table, assert_noticed, assert_refused, generate, noise, table, try_table};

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

type Point = [f64; 3];

fn as_text(points: &[Point]) -> String {
    generate("a,b,c,y", points.len(), |row| {
        let [a, b, c] = points[row];
        format!("{a},{b},{c},{}", 1.0 + noise(row + 77_777))
    })
}

/// The share of queries whose five neighbours are not floating point's, once `scaled`.
fn changed(
    read: &Table,
    rows: &[Point],
    queries: &[Point],
    scaled: impl Fn(Point) -> Point,
) -> f64 {
    let rows: Vec<_> = rows.iter().map(|&row| scaled(row)).collect();
    let codes = read.try_queries(as_text(queries)).unwrap().values;
    let is_changed = |&(&query, codes): &(&Point, &[u32])| {
        let query = scaled(query);
        let squared = |row: &Point| (0..3).map(|at| (row[at] - query[at]).powi(2)).sum::<f64>();
        let found = nearest_rows(read.codebook.weights(), &read.rows, codes, 5);
        let reach = found.iter().map(|&(row, _)| squared(&rows[row])).fold(0.0, f64::max);
        rows.iter().filter(|row| squared(row) <= reach).count() > 5
    };
    queries.iter().zip(codes.chunks(3)).filter(is_changed).count() as f64 / queries.len() as f64
}

fn points(count: usize, point: impl Fn(usize, Point) -> Point) -> Vec<Point> {
    (0..count).map(|row| point(row, [0, 1, 2].map(|at| noise(3 * row + at)))).collect()
}

fn by_range(rows: &[Point]) -> impl Fn(Point) -> Point + use<> {
    let spans = [0, 1, 2].map(|at| {
        let values = rows.iter().map(|row| row[at]);
        values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
    });
    move |point| [0, 1, 2].map(|at| point[at] / spans[at])
}

fn says(notices: &[Notice], words: &str) -> bool {
    notices.iter().any(|notice| notice.message().contains(words))
}

#[test]
fn towns_skewed_columns_and_a_dominant_one_keep_their_neighbours() {
    let towns = points(900, |row, near| {
        [0, 1, 2].map(|at| 100.0 * noise(row % 4 * 3 + at + 9000) + near[at] / 20.0)
    });
    let skewed = points(900, |_, even| even.map(|each| (9.0 * each * each * each).exp()));
    for all in [towns, skewed] {
        let (rows, queries) = all.split_at(600);
        let [coarse, chosen] = ["--bits 10", ""]
            .map(|bits| table(as_text(rows), &format!("--task regression {bits}")));
        assert!(changed(&coarse, rows, queries, by_range(rows)) > 0.2);
        assert_noticed(
            &coarse.rows.notices,
            &["rounding changes", "% of the answers", "10 bits that were given"],
        );
        assert!(changed(&chosen, rows, queries, by_range(rows)) <= 0.01);
        assert!(
            says(&chosen.rows.notices, "numbers take")
                && !says(&chosen.rows.notices, "rounding changes")
        );
    }
    let dominant = points(900, |_, [a, b, c]| [4e4 + 2e4 * a, 30.0 + 20.0 * b, 10.0 * c]);
    let (rows, queries) = dominant.split_at(600);
    let at_length_1 =
        |point: Point| point.map(|each| each / point.iter().map(|x| x * x).sum::<f64>().sqrt());
    let read = table(as_text(rows), "--task regression --metric cosine");
    assert!(changed(&read, rows, queries, at_length_1) <= 0.01);
}

#[test]
fn a_span_gets_more_digits_only_where_two_would_change_answers() {
    let spanning = |span: f64| {
        points(900, move |row, [a, b, c]| {
            if row < 2 { [span, 1.0, 1.0].map(|end| end * row as f64) } else { [a * span, b, c] }
        })
    };
    let (odd, round) = (spanning(1.049), spanning(1.1));
    let read = table(as_text(&odd[..600]), "--task regression");
    assert_noticed(&read.rows.notices, &["span to", "digits", "--range"]);
    assert!(changed(&read, &odd[..600], &odd[600..], by_range(&odd[..600])) <= 0.01);
    assert!(!says(&table(as_text(&round[..600]), "--task regression").rows.notices, "digits"));
}

#[test]
fn twins_are_found_in_a_table_of_many_districts() {
    const PAIRS: usize = 3000;
    let vector = |row: usize| {
        let numbers =
            (0..6).map(|at| noise(row % PAIRS * 6 + at) + noise(row * 6 + at + 99_000) * 1e-5);
        format!("\"{:?}\"", numbers.collect::<Vec<_>>())
    };
    let read =
        table(generate("v,y", 2 * PAIRS, |row| format!("{},c{}", vector(row), row / PAIRS)), "");
    let merged = (0..PAIRS).filter(|&row| read.row(row) == read.row(row + PAIRS)).count();
    assert!(merged * 100 < PAIRS, "{merged}");
}

#[test]
fn ties_cost_no_bits() {
    let grid =
        generate("a,b,y", 400, |row| format!("{},{},{}", row % 20, row / 20, 1.0 + noise(row)));
    let read = table(grid, "--task regression --ignore b --range a=0..31");
    assert_eq!(
        (read.codebook.feature_bits(), says(&read.rows.notices, "rounding")),
        (&[10][..], false)
    );
}

#[test]
fn where_no_width_keeps_the_answers_it_says_how_many_and_why() {
    let rows = points(300, |row, [a, b, c]| [(row % 10) as f64 * 1e12 + a, b, c]);
    let read = table(as_text(&rows), "--task regression --scale shared");
    assert_noticed(
        &read.rows.notices,
        &["300 rows", "% of the answers", "62 bits", "--scale minmax"],
    );
}

#[test]
fn values_that_25_bits_cannot_hold_are_counted() {
    let values = |value: fn(usize) -> f64| {
        table(
            generate("x,y", 100, |row| format!("{},{}", noise(row), value(row))),
            "--task regression",
        )
    };
    let beside_huge = values(|row| if row == 0 { 1e9 } else { 1.5 + noise(row) });
    assert_noticed(&beside_huge.rows.notices, &["moves 99 of the 100 values", "line 3", "outlier"]);
    assert!(says(&values(|row| 10_f64.powf(row as f64 / 10.0 - 8.0)).rows.notices, "logarithm"));
    assert!(says(
        &values(|row| if row == 0 { 1e9 } else { 1e6 + noise(row) }).rows.notices,
        "rounding moves"
    ));
    let ordinary = values(|row| 1e3 * (noise(row) - 0.5));
    assert!(!says(&ordinary.rows.notices, "rounding moves"));
    assert_noticed(
        &ordinary.append("x,y\n0.5,1e-7\n").unwrap().notices,
        &["moves 1 of the 1 values"],
    );
}
