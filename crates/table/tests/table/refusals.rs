//! Ambiguous, broken and oversized input is refused, with its place and its mend.

use ppknn_table::{Source, encode_table};

use crate::support::{CLEAN, assert_refused, generate, table, try_table};

#[test]
fn an_ambiguous_file_names_the_flag_that_settles_it() {
    for (text, place, flag, value, range) in [
        ("x;y\n1,234;a\n5;b\n", "line 2, column \"x\"", "--decimal", "point", "0 to 1300"),
        ("x;y\n1.234;a\n5;b\n", "line 2, column \"x\"", "--decimal", "point", "1.2 to 5"),
        (
            "x,y\n01/02/2024,a\n03/02/2024,b\n",
            "line 2",
            "--date-order",
            "dmy",
            "2024-02-01 to 2024-02-03",
        ),
        (
            "a,b;c\nd,e;f\na,b;f\nd,e;c\n",
            "line 1",
            "--delimiter",
            ";",
            "2 values: \"a,b\", \"d,e\"",
        ),
    ] {
        assert_refused(try_table(text, ""), &[place, flag]);
        assert_eq!(table(text, &format!("{flag} {value}")).codebook.columns()[0].detail, range);
    }
}

#[test]
fn a_broken_file_names_its_line() {
    for (text, parts) in [
        ("", &["empty"][..]),
        ("x,y\n", &["no rows"]),
        ("x\n1\n2\n", &["one column", "--delimiter"]),
        ("x,z,y\n1,2,a\n3,b\n4,5,a\n", &["line 3", "2 cells where the table has 3"]),
        ("x,z,y\r1,2,a\r\r3,4,5,b\r4,5,a\r", &["line 4", "4 cells"]),
        ("x,y\n0.5,1,a\n1,5,b\n1,3,a\n", &["line 1", "2 cells where the table has 3"]),
        ("x,y\n1,a\n2,\"b\n3,a\n", &["line 3, column 2", "not closed"]),
        ("x,y\n1,a\n2,\"b\n3,\"a\"\n", &["line 3, column 2", "not closed"]),
        ("x,y\n1,\"a\nb\"\n2,b\n3,a\n4O,b\n", &["line 6", "\"4O\""]),
        ("x;y\n1.5;a\n2,5;b\n", &["line 3", "another decimal mark", "line 2"]),
        ("x,y\n31/01/2024,a\n01/31/2024,b\n", &["line 3", "order of day and month"]),
        ("x,y\noops,\u{1b}[31m\n1,a\n2,b\n3,a\n", &["line 2", "\"oops\""]),
        ("4O,Lyon,a\n41,Lyon,a\n42,Oslo,b\n", &["line 1", "\"4O\"", "--header"]),
        ("x,x,y\n1,2,a\n3,4,b\n", &["columns 1 and 2", "--ignore 2"]),
        ("x,y\n1,a\n1,b\n", &["no column is left"]),
        ("x,y,note\n1,a,\n2,b,\n3,a,hi\n", &["column \"note\"", "--label"]),
        ("{\"x\":1,\"y\":2}\n{\"x\":1,\n", &["line 2", "JSON"]),
        ("{\"x\":1,\"x\":2,\"y\":2}\n", &["line 1", "twice"]),
        ("[\n1,\n2\n]", &["line 2", "JSON array"]),
        ("<!DOCTYPE html>\n", &["web page"]),
        ("@relation r\n@attribute x numeric\n", &["@data"]),
        ("@relation r\n@attribute x real\n@attribute y {a}\n@data\n1,a\n{5 a}\n", &["line 6"]),
        (
            "@relation r\n@attribute x real\n@attribute y {a}\n@data\n1,a,3\n",
            &["line 5", "3 cells"],
        ),
    ] {
        assert_refused(try_table(text, ""), parts);
    }
}

#[test]
fn undecodable_text_is_never_patched() {
    let russian = CLEAN.replace("São Paulo", "Нижний Новгород");
    let legacy = encoding_rs::WINDOWS_1251.encode(&russian).0;
    assert_refused(try_table(legacy, ""), &["line 3", "--encoding", "windows-1251"]);
    let stray = [CLEAN.as_bytes(), b"30,1,Orl\xe9ans,2024-01-31,low\n"].concat();
    assert_refused(try_table(stray, ""), &["line 6", "not UTF-8"]);
    assert_refused(try_table(b"\x1f\x8b\x08\0", ""), &["compressed"]);
    assert_refused(try_table(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ""), &["binary"]);
}

#[test]
fn a_message_carries_no_escape_sequence() {
    let message = try_table("x,y\n1,a\n2,b\n\u{1b}[2J,a\n", "").unwrap_err().to_string();
    assert!(message.contains("line 4") && !message.contains('\u{1b}'), "{message}");
}

#[test]
fn options_that_do_not_fit_are_explained() {
    for (flags, part) in [
        ("--label riks", "no such column among \"age\""),
        ("--label 6", "from 1 to 5"),
        ("--ignore age --categorical 1", "both --ignore and --categorical"),
        ("--ordinal risk=low,high", "is the label"),
        ("--ordinal city=Lyon,Oslo", "line 3, column \"city\""),
        ("--ordinal city=a,a", "two or more different"),
        ("--range age=9..1", "LO below HI"),
        ("--range city=0..1", "not a number"),
        ("--bits 0", "1 to 24"),
        ("--scale log", "minmax, standard, none"),
        ("--encoding klingon", "cp1252"),
        ("--delimiter ab", "semicolon"),
        ("--decimal comma", "wrong decimal mark"),
        ("--sheet 1", "xlsx"),
    ] {
        assert_refused(try_table(CLEAN, flags), &[part]);
    }
}

#[test]
fn limits_are_stated() {
    assert_refused(try_table("1,".repeat(16_385) + "a\n", "--delimiter ,"), &["16384 columns"]);
    assert_refused(
        try_table(format!("x,y\n1,{}\n", "a".repeat(140_000)), ""),
        &["line 2", "128 KiB"],
    );
    assert_refused(try_table("a".repeat(17 << 20), ""), &["line 1", "16 MiB"]);
    let classes = generate("x,y", 4097, |row| format!("{},{row}", row % 9));
    assert_refused(try_table(classes, ""), &["line 4098", "4096 classes", "--label"]);
    let wide = generate("a,b,y", 8200, |row| format!("{row},{row},0"));
    assert_refused(try_table(wide, "--categorical a --categorical b"), &["16400 features"]);
}

#[test]
fn a_path_is_read_or_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("clients.csv");
    let read = |path: &std::path::Path| {
        encode_table(&Source::Path(path.into()), &Default::default(), &Default::default())
    };
    assert_refused(read(&path), &["cannot read", "clients.csv"]);
    assert_refused(read(folder.path()), &["cannot read"]);
    std::fs::write(&path, CLEAN).unwrap();
    assert_eq!(read(&path).unwrap().1.values, table(CLEAN, "--shuffle").rows.values);
}
