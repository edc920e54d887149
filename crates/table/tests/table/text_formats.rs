//! JSON, LIBSVM and ARFF, and the formats that are only named.

use crate::support::{assert_noticed, assert_refused, generate, table, try_table};

const PLAIN: &str = "x,z,y\n1,0.5,\"a]\"\"\"\n0,2,b\n3,0,b\n";

#[test]
fn json_comes_in_several_layouts() {
    let rows =
        [r#"{"x":1,"z":0.5,"y":"a]\""}"#, r#"{"x":0,"z":2,"y":"b"}"#, r#"{"z":0,"x":3,"y":"b"}"#];
    let pretty =
        rows.map(|row| row.replace('{', "{\n  ").replace(',', ",\n  ").replace('}', "\n}"));
    let arrays = [r#"["x","z","y"]"#, r#"[1,0.5,"a]\""]"#, r#"[0,2,"b"]"#, r#"[3,0,"b"]"#];
    for text in [
        format!("[{}]", rows.join(",")),
        format!("\u{feff}[\r\n{}\r\n]\r\n", rows.join(",\r\n")),
        format!("[ {} ]", pretty.join(", ")),
        pretty.join("\n"),
        arrays.join("\n"),
        arrays[1..].join("\n"),
        format!("[{}]", arrays.join(",")),
        format!("[\n{}\n]", arrays[1..].join(",\n")),
    ] {
        table(PLAIN, "").assert_same(text, "");
    }
    assert_refused(try_table(format!("[{},", rows.join(",")), ""), &["cut short"]);
    assert_refused(try_table(format!("[{},{{\"x\":}}]", rows[0]), ""), &["row 2", "broken JSON"]);
    assert_refused(
        try_table("{\"x\":1,\"y\":0}\n{\"x\":-Infinity,\"y\":1}", ""),
        &["line 2", "infinity"],
    );
}

#[test]
fn an_array_on_one_line_is_read_in_pieces() {
    let note = "é".repeat(30_000);
    let rows: Vec<_> =
        (0..20).map(|row| format!("{{\"note\":\"{note}\",\"x\":{row},\"y\":1}}")).collect();
    assert_eq!(table(format!("[{}]", rows.join(",")), "").rows.classes.len(), 20);
}

#[test]
fn json_keeps_every_digit_of_an_id() {
    let text = generate("", 4, |row| {
        format!("{{\"account\":10000000000000000000000{},\"y\":1}}", row % 2 + 1)
    });
    assert_eq!(table(text, "").codebook.weights().len(), 2);
}

#[test]
fn libsvm_is_dense_or_sparse() {
    let plain = table("x,z,w,y\n1,0.5,0,+1\n0,2,0,-1\n3,0,7,-1\n0,0,0,+1\n", "");
    let sparse = "+1 1:1 2:0.5\n-1 2:2 # a remark\n-1\tqid:4 1:3 3:7e0\n+1\n";
    for text in [
        sparse,
        "+1 1:1 2:.5 3:0\n-1 1:0 2:2 3:0\n-1 1:3 2:0 3:7\n+1 1:0 2:0 3:0\n",
        "# zero-based\n+1 0:1 1:0.5\n-1 1:2\n-1 0:3 2:7\n+1\n",
    ] {
        plain.assert_same(text, "");
    }
    let read = table(sparse, "");
    for query in ["0 2:2", "2:2", "-1 2:2 90000:1", "0,2,0"] {
        assert_eq!(&read.try_queries(query).unwrap().values[..], read.row(1), "{query}");
    }
    assert_refused(plain.try_queries("0 4:1"), &["index 4", "3 columns"]);
    assert_refused(try_table(format!("{sparse}1 2=3\n"), ""), &["line 5", "INDEX:VALUE"]);
    assert_refused(try_table(format!("{sparse}1 2:3 2:4\n"), ""), &["line 5", "twice"]);
    assert_eq!(
        table("1 9:30 10:15\n2 8:45 11:00\n", "--label 1").kinds(),
        ["label", "date", "date"]
    );
}

#[test]
fn arff_is_read_as_it_is_declared() {
    let arff = |pattern: &str, days: [&str; 3]| {
        format!(
            "@relation r\n@attribute day date {pattern} % it's a day\n@attribute n numeric\n\
             @attribute c {{ null, '50%' }}\n@attribute y {{EU,NA}}\n@data\n{},001,null,NA % it's\n\
             {},002,'50%',EU, {{2}}\n{{0 {},1 004}},{{0.5}} % \"\n?,1,null,?\n",
            days[0], days[1], days[2]
        )
    };
    let plain = "day,n,c,y\n2023-12-31,1,null,NA\n2024-01-01,2,50%,EU\n2024-02-03,4,null,EU\n";
    let plain = table(plain, "--missing-values ? --categorical c");
    for (pattern, days) in [
        ("yyMMdd", ["231231", "240101", "240203"]),
        ("\"MM/dd/yyyy\"", ["12/31/2023", "01/01/2024", "02/03/2024"]),
        ("'yyyyDDD'", ["2023365", "2024001", "2024034"]),
        (
            "\"d MMM yy 'at' h:mm a\"",
            ["'31 Dec 23 at 12:00 AM'", "'1 Jan 24 at 12:00 AM'", "'3 Feb 24 at 12:00 AM'"],
        ),
    ] {
        let read = table(arff(pattern, days), "");
        assert_eq!(
            (&read.rows.values, &read.rows.classes),
            (&plain.rows.values, &plain.rows.classes)
        );
        assert_noticed(&read.rows.notices, &["line 8", "weight is ignored (and 1 more)"]);
    }
    let odd = arff("yyMMdd", ["231231", "241301", "240203"]);
    assert_refused(try_table(odd, ""), &["line 8", "\"241301\"", "yyMMdd"]);
}

#[test]
fn a_dataset_that_took_a_date_for_a_number_still_does() {
    let read = table("day,y\n231231,a\n240101,b\n", "");
    let queries = read.try_queries("@relation r\n@attribute day date yyMMdd\n@data\n240101\n");
    assert_eq!(&queries.unwrap().values[..], read.row(1));
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let tar = [&b"a.csv"[..], &[0; 252], b"ustar\x0000", b"x,y\n1,a\n"].concat();
    for (content, name) in [
        (&b"SQLite format 3\0x,y\n1,2\n"[..], "SQLite"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"ARROW1\0\0", "Feather"),
        (b"\x80\x04\x95", "pickle"),
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n", "Matrix Market"),
        (b"<rows>\n<row x=\"1\" y=\"2\"/>\n</rows>", "XML"),
        (b"INSERT INTO t VALUES (1,2);\nINSERT INTO t VALUES (3,4);", "SQL"),
        (b"[{'x': 1, 'y': 2}]", "Python"),
        (b"1,\x05\0\0\0\0\0\x06\n2,\0\0\0\0\0\x07\n", "binary"),
        (br#"{"x":{"0":1,"1":2},"y":{"0":"a","1":"b"}}"#, "orient=\"records\""),
        (b"{\n\"count\": 1,\n\"data\": [\n{\"x\":1,\"y\":2}\n]\n}", "orient=\"records\""),
        (&tar, "tar"),
    ] {
        assert_refused(try_table(content, ""), &[name]);
    }
}

#[test]
fn libsvm_queries_count_from_where_they_show_or_are_said_to() {
    let plain = table("x,z,w,y\n1,0.5,0,a\n0,2,0,b\n3,0,7,b\n", "");
    for (query, flags, row) in [
        ("0 0:1 1:0.5", "", 0),
        ("0 1:3 3:7", "", 2),
        ("0 1:2", "--index-base 0", 1),
        ("0 2:2", "--index-base 1", 1),
        ("# Column indices are zero-based\n0 1:2", "", 1),
    ] {
        assert_eq!(
            &plain.queries_with(query, flags).unwrap().values[..],
            plain.row(row),
            "{query}"
        );
    }
    assert_refused(plain.try_queries("0 1:2"), &["--index-base 0 or --index-base 1"]);
    assert_refused(plain.queries_with("0 0:1", "--index-base 1"), &["has index 0"]);

    let (from_0, from_1) = ("1 0:4 1:1 2:5\n2 1:2 2:6\n", "1 1:4 2:1 3:5\n2 2:2 3:6\n");
    for (stored, queries, flags) in [
        (from_1, from_0, "--index-base 0"),
        (from_0, from_1, "--index-base 1"),
        (from_1, "2 1:2 2:6", "--index-base 0"),
    ] {
        let read = table(stored, "");
        assert_refused(read.try_queries(queries), &["--index-base"]);
        assert!(read.queries_with(queries, flags).unwrap().values.ends_with(read.row(1)));
    }
}

#[test]
fn a_question_mark_that_arff_declares_is_a_value_where_it_is_quoted() {
    let top = "@relation r\n@attribute c {'?',p}\n@attribute y {a,\"?\"}\n@data\n";
    for rows in ["'?',a\np,'?'\np,?\n?,a\np,a\n", "{1 a}\n{0 p,1 '?'}\n{0 p,1 ?}\n{0 ?}\n{0 p}\n"] {
        let read = table(format!("{top}{rows}"), "");
        assert_eq!(read.codebook.classes(), ["?", "a"]);
        assert_eq!(*read.rows.values, [1, 0, 0, 1, 0, 1, 0, 1]);
        assert_eq!((&read.rows.classes[..], read.rows.dropped), (&[1, 0, 1, 1][..], 1));
        assert_eq!(*read.try_queries(format!("{top}'?',?\n?,?\n")).unwrap().values, [1, 0, 0, 1]);
    }
}
