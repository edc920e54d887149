//! The tie rules, large numbers, and cross-validation.

use ppknn_table::{Weighting, evaluate};

use crate::support::{assert_noticed, assert_refused, table, try_table};

#[test]
fn of_equal_distances_the_earlier_row_wins() {
    assert_eq!(table("x,y\n4,z\n6,a\n", "--scale none").answer("5", 1), "z");
    assert_eq!(table("x,y\n6,a\n4,z\n", "--scale none").answer("5", 1), "a");
    assert_eq!(table("x,y\n6,z\n4,z\n6,a\n4,a\n5,a\n", "--scale none").answer("5", 3), "z");
}

#[test]
fn a_split_vote_goes_to_the_class_that_sorts_first() {
    for (near, far, winner) in [
        ("b", "a", "a"),
        ("a", "B", "B"),
        ("10", "9", "9"),
        ("-1", "-2", "-2"),
        ("9", "10a", "10a"),
    ] {
        let read = table(format!("x,y\n1,{near}\n9,{far}\n"), "");
        assert_eq!((read.answer("1", 1), read.answer("1", 2)), (near, winner));
    }
}

#[test]
fn neighbours_come_nearest_first_in_the_scales_own_unit() {
    let text = "x,c,y\n0,b,p\n8,a,q\n4,b,p\n8,a,q\n0,b,p\n4,a,p\n";
    // The deviation of x is 3.27.
    for (scale, four) in [("none", 4.0), ("minmax", 0.5), ("standard", 4.0 / 3.27)] {
        let read = table(text, &format!("--scale {scale}"));
        let nearest = read.nearest("8,a", 4);
        assert_eq!(nearest.iter().map(|pair| pair.0).collect::<Vec<_>>(), [1, 3, 5, 2]);
        for (pair, expected) in nearest.iter().zip([0.0, 0.0, four, f64::hypot(four, 2f64.sqrt())])
        {
            assert!((read.codebook.distance(pair.1).unwrap() - expected).abs() < 2e-3, "{scale}");
        }
    }
    let words = table("c,y\na,p\nb,q\na,p\n", "");
    assert_eq!(words.codebook.distance(words.nearest("a", 3)[2].1), Some(2f64.sqrt()));
}

#[test]
fn large_numbers_do_not_wrap() {
    for large in ["4294967296", "18446744073709551616", "1e100"] {
        let text = format!("x,z,y\n0,0.001,zero\n{large},0,high\n-{large},1,low\n");
        for scale in ["minmax", "standard", "none"] {
            let read = table(&text, &format!("--scale {scale}"));
            assert_eq!(read.answer(&format!("{large},0"), 1), "high");
            assert_eq!(read.answer("1,0", 1), "zero");
            assert!(read.codebook.distance_bits() <= 62);
        }
        assert_noticed(&table(&text, "--scale none").rows.notices, &["62 bits", "rounded"]);
    }
}

#[test]
fn a_large_offset_keeps_small_differences_or_is_refused() {
    let read = table("x,y\n1000000000000001,a\n1000000000000004,b\n", "--scale none");
    assert_eq!(read.distance(read.row(0), read.row(1)), 9);
    let blurred = "x,y\n1000000000000000001,a\n1000000000000000004,b\n";
    assert_eq!(table(blurred, "").kinds()[0], "category");
    assert_refused(try_table(blurred, "--numeric x"), &["column \"x\"", "subtract"]);
    assert_refused(try_table("x,y\n1,a\n1e999,b\n", ""), &["line 3", "limit"]);
}

#[test]
fn evaluation_leaves_each_row_out() {
    let read = table("x,y\n0,a\n2,a\n3,b\n5,a\n20,b\n21,b\n23,b\n", "--scale none");
    let evaluation = evaluate(&read.codebook, &read.rows, &[3, 1, 7]).unwrap();
    assert_eq!(evaluation.accuracy, [(1, 4.0 / 7.0), (3, 6.0 / 7.0)]);
    assert_eq!((evaluation.tested, evaluation.best_k), (7, 3));
    assert_eq!(evaluation.weighted_accuracy, [(1, 4.0 / 7.0), (3, 5.0 / 7.0)]);
    assert_eq!(evaluation.best, (3, Weighting::Uniform));
    assert_eq!(evaluation.confusion, [[3, 0], [1, 3]]);
    assert_refused(evaluate(&read.codebook, &read.rows, &[0, 7]), &["below the 7 rows"]);
}
