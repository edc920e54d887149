//! Seeded properties of the readers and the codebook.

use ppknn_table::nearest_label;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::{CLEAN, config, generate, table, try_table};

fn magnitude() -> impl Strategy<Value = f64> {
    (-9999..9999, -12..30)
        .prop_map(|(digits, exponent)| format!("{digits}e{exponent}").parse().unwrap())
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn what_the_csv_crate_writes_is_read_back(
        labels in vec("[a-z][a-z ,;|'\"#\n]{0,6}[x-z]", 4..12),
        delimiter in select(b",;\t|".as_slice()),
        terminator in select(vec![csv::Terminator::CRLF, csv::Terminator::Any(b'\n')]),
        quoting in select(vec![csv::QuoteStyle::Always, csv::QuoteStyle::Necessary]),
    ) {
        let mut writer = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .terminator(terminator)
            .quote_style(quoting)
            .from_writer(Vec::new());
        writer.write_record(["x", "label"]).unwrap();
        for (row, label) in labels.iter().enumerate() {
            writer.write_record([&row.to_string(), &format!("{label}{row}")]).unwrap();
        }
        let read = table(writer.into_inner().unwrap(), "");
        prop_assert_eq!(read.rows.classes.len(), labels.len());
        for (row, (label, &class)) in labels.iter().zip(read.rows.classes.iter()).enumerate() {
            prop_assert_eq!(&read.codebook.classes()[class as usize], &format!("{label}{row}"));
        }
    }

    #[test]
    fn no_value_or_distance_passes_its_width(
        rows in vec((magnitude(), magnitude(), 0..3), 3..12),
        far in (magnitude(), magnitude()),
        scale in select(vec!["minmax", "standard", "none"]),
        bits in 1..=24,
    ) {
        let text = generate("x,z,c,level,y", rows.len(), |at| {
            let (x, z, level) = rows[at];
            format!("{x},{z:e},c{},{level},{}", at % 2, at % 3)
        });
        let read = table(&text, &format!("--scale {scale} --bits {bits} --ordinal level=0,1,2"));
        prop_assert_eq!(&read.try_queries(&text).unwrap().values, &read.rows.values);
        let corners = format!("1e99,1e99,c0,2\n-1e99,-1e99,c1,0\n{},{},new,?\n", far.0, far.1);
        let values = [&read.try_queries(corners).unwrap().values[..], &read.rows.values].concat();
        let widths = read.codebook.feature_bits();
        for one in values.chunks(widths.len()) {
            prop_assert!(one.iter().zip(widths).all(|(value, bits)| value >> bits == 0));
            for other in values.chunks(widths.len()) {
                prop_assert_eq!(read.distance(one, other) >> read.codebook.distance_bits(), 0);
            }
        }
    }

    #[test]
    fn unscaled_answers_equal_those_of_exact_arithmetic(
        rows in vec((-500..500_i64, -9..9_i64, 0..3_usize), 1..20),
        query in (-500..500_i64, -9..9_i64),
        k in 1..8_usize,
    ) {
        let rows = [&[(-501, -9, 0), (501, 9, 1), (0, 0, 2)], &rows[..]].concat();
        let spell = |x: i64, z: i64| format!("{},{z}", x as f64 / 100.0);
        let text = generate("x,z,y", rows.len(), |at| {
            format!("{},{}", spell(rows[at].0, rows[at].1), rows[at].2)
        });
        let read = table(text, "--scale none");
        let encoded = read.try_row(&spell(query.0, query.1)).unwrap().values;

        let mut sorted = rows.clone();
        sorted.sort_by_key(|row| (row.0 - query.0).pow(2) + (100 * (row.1 - query.1)).pow(2));
        let votes = |class| sorted.iter().take(k).filter(|row| row.2 == class).count();
        let expected = (0..3).min_by_key(|&class| std::cmp::Reverse(votes(class))).unwrap();
        prop_assert_eq!(nearest_label(read.codebook.weights(), &read.rows, &encoded, k), expected);
    }

    #[test]
    fn a_mangled_file_is_refused_or_reads_alike_as_queries(
        edits in vec((any::<Index>(), select(b",;\t \"\n\r#.-0e?\0\xe9".as_slice())), 1..4),
    ) {
        let mut content = CLEAN.as_bytes().to_vec();
        let body = CLEAN.find('\n').unwrap() + 1;
        for (place, byte) in edits {
            content[body + place.index(CLEAN.len() - body)] = byte;
        }
        match try_table(&content, "--header --missing error") {
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
            Ok(read) if read.rows.notices.is_empty() => {
                prop_assert_eq!(read.try_queries(&content).unwrap().values, read.rows.values);
            }
            Ok(read) => prop_assert!(read.rows.classes.len() <= 4),
        }
    }

    #[test]
    fn a_line_end_may_fall_anywhere_in_a_chunk(padding in 480..520_usize) {
        let text = format!("#{}\r\nx,y\r\n1,é\r\n2,ü\r\n3,é\r\n4O,ü\r\n", "-".repeat(padding));
        let error = try_table(text, "--delimiter ,").unwrap_err().to_string();
        prop_assert!(error.starts_with("line 6,"), "{}", error);
    }
}
