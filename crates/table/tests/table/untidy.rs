//! One table, saved in many ways, reads the same as a table and as queries.

use crate::support::{CLEAN, assert_noticed, table};

fn body() -> &'static str {
    CLEAN.split_once('\n').unwrap().1
}

fn each_line(change: impl Fn(&str) -> String) -> String {
    CLEAN.lines().map(|line| change(line) + "\n").collect()
}

fn assert_all_clean(variants: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    let clean = table(CLEAN, "");
    variants.into_iter().for_each(|variant| clean.assert_same(variant, ""));
}

#[test]
fn delimiters_and_padding() {
    assert_all_clean([";", "\t", "|", ", ", " ; ", " | "].map(|mark| CLEAN.replace(',', mark)));
    assert_all_clean([
        CLEAN.replace("São Paulo", "\"São Paulo\"").replace(',', "   "),
        each_line(|line| format!("\"{}\"", line.replace(',', "\", \""))),
        each_line(|line| format!("{line},")),
        each_line(|line| format!("{line},,,")),
        each_line(|line| format!("|{}|", line.replace(',', "|"))).replacen(
            '\n',
            "\n|---|---|---|---|---|\n",
            1,
        ),
        format!("sep=~\n{}", CLEAN.replace(',', "~")),
    ]);
    table(CLEAN, "").assert_same(CLEAN.replace(',', "~"), "--delimiter ~");
}

#[test]
fn line_ends_and_blank_rows() {
    assert_all_clean(
        ["\r\n", "\r", "\r\r\n", "\n\n", "\n  \n", "\n,,,,\n"].map(|end| CLEAN.replace('\n', end)),
    );
    assert_all_clean([CLEAN.trim_end().into(), format!("{CLEAN}\x1a")]);
    let gapped = table(CLEAN.replace("\n41", "\n,,,,\n41"), "");
    assert_noticed(&gapped.rows.notices, &["line 4", "no values"]);
}

#[test]
fn encodings() {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{CLEAN}");
    let western = encoding_rs::WINDOWS_1252.encode(CLEAN).0.into_owned();
    assert_noticed(&table(&western, "").rows.notices, &["line 3", "windows-1252", "--encoding"]);
    assert_all_clean([
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        western,
        marked.into_bytes(),
        CLEAN.replacen('ã', "a\u{303}", 1).into_bytes(),
        CLEAN.replacen("o P", "o\u{a0}P", 1).into_bytes(),
    ]);
    let russian = CLEAN.replace("São Paulo", "Москва");
    table(&russian, "")
        .assert_same(encoding_rs::WINDOWS_1251.encode(&russian).0, "--encoding cp1251");
}

#[test]
fn whatever_surrounds_the_table() {
    let above = [
        "Clients\n\n",
        "Clients,,,,\n",
        "Report, 2024\nRows,4\n",
        "# a, b\n# c\n",
        "Person,,Place,,\n",
    ];
    assert_all_clean(above.map(|lines| format!("{lines}{CLEAN}")));
    assert_all_clean(
        ["", "Clients\n", "Clients,,,,\n", "# exported\n"]
            .map(|lines| format!("{lines}{}", body())),
    );
    assert_all_clean([
        format!("# {CLEAN}"),
        format!("```csv\n{CLEAN}```\n"),
        format!("{CLEAN}Total,48390.25,,,\n"),
        CLEAN.replace("\n41", "\n# second batch\n41"),
        CLEAN.replace("\n41", "\nage,income,city,joined,risk\n41"),
    ]);
}

#[test]
fn data_that_looks_like_a_comment_or_a_total_is_kept() {
    assert_eq!(table("#f00,1,a\n#0f0,2,b\n#f00,3,a\n", "").rows.classes.len(), 3);
    assert_eq!(
        table("firm,x,y\nShell,1,a\nShell,2,a\nTotal,3,b\nShell,4,b\n", "").rows.classes.len(),
        4
    );
}

#[test]
fn decimal_commas_and_thousands() {
    let european = CLEAN.replace(',', ";").replace('.', ",");
    assert_all_clean([
        european.split_once('\n').unwrap().1.into(),
        european.replace("45000", "45.000").replace("1200", "1.200"),
        european.replace("45000", "45\u{202f}000"),
        european.replace("São Paulo", "\"São Paulo\"").replace(';', " "),
        CLEAN.replace("45000", "\"45,000\""),
        CLEAN.replace("1200.5", "\"1200,5\"").replace("-310.25", "\"-310,25\""),
        european,
    ]);
}

#[test]
fn arff_and_json_lines() {
    let arff = "% Clients\n@RELATION clients\n@attribute age integer\n@attribute 'income' REAL\n\
        @attribute city{Lyon, 'São Paulo'}\n@attribute joined date yyyy-MM-dd\n\
        @attribute risk {low,high}\n\n@data\n30,1200.5,Lyon,2024-01-31,low % first\n\
        52, 45000, 'São Paulo', \"2023-11-02\", high\n{0 41, 1 -310.25, 3 2022-06-15}\n\
        67 2500 'São Paulo' 2021-03-09 high\n";
    let json = r#"{"age":30,"income":1200.5,"city":"Lyon","joined":"2024-01-31","risk":"low"}
        {"risk":"high","age":52,"income":4.5e4,"city":"S\u00e3o Paulo","joined":"2023-11-02"}

        {"age":"41","income":-310.25,"city":"Lyon","joined":"2022-06-15","risk":"low"}
        {"age":67.0,"income":2500,"city":"São Paulo","joined":"2021-03-09","risk":"high"}"#;
    assert_all_clean([
        arff,
        json,
        &format!("// exported\n{json}"),
        &format!("```json\n{json}\n```"),
    ]);
    table(CLEAN, "").assert_same(json.replace("1200.5", "1200.500"), "--decimal comma");
}

#[test]
fn json_may_leave_out_a_key_or_write_nan() {
    let json = r#"{"x":1,"label":"a \"NaN\""}
        {"x":NaN,"y":5,"label":"b"}
        {"x":3,"y":7,"label":"b"}"#;
    let expected = table("x,y,label\n1,,\"a \"\"NaN\"\"\"\n,5,b\n3,7,b\n", "");
    assert_eq!(table(json, "").stored(), expected.stored());
    expected.assert_same(json, "");
}

#[test]
fn arff_declares_its_categories() {
    let arff =
        "@relation r\n@attribute a {1,2,3}\n@attribute c {x,y}\n@data\n1,x\n2,y\n3,'it\\'s'\n";
    let read = table(arff, "");
    assert_eq!(read.kinds(), ["category", "label"]);
    assert_eq!(read.codebook.classes(), ["it's", "x", "y"]);
}
