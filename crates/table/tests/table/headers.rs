//! Rows near the header that are not data, and doubled tabs.

use crate::support::{Table, assert_noticed, assert_refused, generate, table, try_table};

fn under(top: &str) -> String {
    generate(top, 8, |row| format!("{row}.5,{}.25,{}", row * 5 % 7, ["a", "b"][row % 2]))
}

fn clean() -> Table {
    table(under("mass,span,kind"), "")
}

#[test]
fn a_row_of_units_or_types_is_skipped() {
    for units in [
        "kg,mm,-",
        "[t],(furlongs),",
        "°C,m/s^2,",
        "%,,",
        "-,-,",
        "years,1/s,none",
        "float64,<dbl>,str",
        "g,cm,\nreal,real,text",
    ] {
        let text = under(&format!("mass,span,kind\n{units}"));
        clean().assert_same(&text, "");
        assert_eq!(table(&text, "").stored(), clean().stored(), "{units}");
        assert_noticed(&table(&text, "").rows.notices, &["line 2", "units"]);
    }
}

#[test]
fn a_first_query_may_lack_values() {
    for row in ["?,?", "-,2", "NA,"] {
        assert_eq!(
            clean().try_queries(format!("mass,span\n{row}\n1,2\n")).unwrap().labels.len(),
            2
        );
    }
}

#[test]
fn a_broken_first_row_is_not_taken_for_units() {
    for row in ["4O,2,a", "12 kg,3 mm,c", "kg,mm,a", "oops,,"] {
        let text = under(&format!("mass,span,kind\n{row}"));
        assert_refused(clean().try_queries(&text), &["line 2"]);
    }
    assert_refused(try_table(under("mass,span,kind\nkg,mm,a"), ""), &["line 2", "\"kg\""]);
    assert_refused(clean().try_queries("mass,span\nabc,def\n1,2\n"), &["line 2", "units"]);
}

#[test]
fn of_two_header_rows_the_lower_names_the_columns() {
    for top in [
        "body,wing,bird\nmass,span,kind",
        "body,body,kind\nmass,span,",
        "body,,kind\nmass,span,kind",
    ] {
        clean().assert_same(under(top), "");
        assert_eq!(table(under(top), "").stored(), clean().stored(), "{top}");
    }
    let grouped =
        generate("leaf,,stem,,kind\nlong,wide,long,wide,", 6, |row| format!("{row},1,{row},2,a"));
    for text in [grouped.replace("leaf,,stem,", "leaf,leaf,stem,stem"), grouped] {
        let read = table(&text, "");
        let names: Vec<_> = read.codebook.columns().into_iter().map(|column| column.name).collect();
        assert_eq!(names, ["leaf long", "leaf wide", "stem long", "stem wide", "kind"]);
        read.assert_same(&text, "");
    }
    let queries = clean().try_queries(",body,body\n,mass,span\nid,,\n7,1.5,5.25\n").unwrap();
    assert_eq!(&queries.values[..], clean().row(1));
    let described = under("mass,span,kind\nHow heavy?,How wide?,Which one?");
    assert_eq!(table(described, "--label kind").stored(), clean().stored());
}

#[test]
fn orange_declares_types_and_roles() {
    let rows = "p\t1\tu\t5\nq\t2\tv\t7\np\t3\tw\t9\n";
    for top in [
        "y\tcode\tname\tx\nd\td\ts\tc\nclass\t\tmeta\t\n",
        "y\tcode\tname\tx\np q\tdiscrete\tstring\tcontinuous\nc\t\ti\n",
        "cD#y\tD#code\tmS#name\tC#x\n",
    ] {
        let read = table(format!("{top}{rows}"), "");
        assert_eq!(read.kinds(), ["label", "category", "left out", "number"], "{top}");
        assert_eq!(&read.try_queries("code\tx\nd\tc\n\t\n2\t7\n").unwrap().values[..], read.row(1));
    }
    assert_eq!(table("one\ttwo\nc\td\nd\tc\nc\tc\nd\td\n", "--header").rows.classes.len(), 4);
}

#[test]
fn pandas_numbers_its_columns() {
    let indexed = |text: String| {
        let lines = text.lines().enumerate();
        lines
            .map(|(at, line)| {
                format!("{},{line}\n", ["", "7", "3", "9", "4", "1", "0", "8", "5"][at])
            })
            .collect::<String>()
    };
    let unnamed = table(under("").trim_start(), "");
    for text in [under("0,1,2"), indexed(under("0,1,2")), indexed(under("0,1,kind"))] {
        clean().assert_same(&text, "");
        unnamed.assert_same(&text, "");
        table(&text, "").assert_same(&text, "");
        assert_noticed(&table(&text, "").rows.notices, &["line 1", "--no-header"]);
    }
    let whole =
        generate("0,1,2,3", 8, |row| format!("{},{},{},{}", row % 3, row % 4, row, row % 2));
    assert_refused(try_table(&whole, ""), &["line 1", "--header", "--no-header"]);
    let queries = table(&whole, "--no-header").try_queries(&whole).unwrap();
    assert_eq!(queries.labels.len(), 9);
    assert_noticed(&queries.notices, &["taken for data", "--header"]);
}

#[test]
fn r_leaves_its_row_names_without_a_name() {
    for name in [|row| format!("\"{}\"", row * 3), |row| format!("\"bird {row}\"")]
        as [fn(usize) -> String; 2]
    {
        let text = under("\"mass\",\"span\",\"kind\"");
        let lines = text.lines().enumerate();
        let text: String = lines
            .map(
                |(at, line)| {
                    if at == 0 { format!("{line}\n") } else { format!("{},{line}\n", name(at)) }
                },
            )
            .collect();
        clean().assert_same(&text, "");
        clean().assert_same(text.replace(',', " "), "");
        assert_noticed(&table(&text, "").rows.notices, &["row names"]);
    }
}

#[test]
fn a_doubled_tab_is_one_where_that_mends_every_row() {
    let text = under("body mass,span,kind").replace(',', "\t");
    let clean = table(&text, "");
    clean.assert_same(text.replace(".5\t", ".5\t\t"), "");
    let doubled = text.replace("3.5\t", "3.5\t\t\t").replace("6.25\t", "6.25\t\t");
    clean.assert_same(&doubled, "");
    assert_noticed(&table(&doubled, "").rows.notices, &["line 5", "doubled tab", "1 more"]);
    assert_refused(try_table(doubled + "1\t\ta\n", ""), &["line 5", "line 10", "empty cell"]);
}

#[test]
fn a_short_header_stands_above_an_index_even_if_that_repeats() {
    let plain = table("x,y\n1.5,a\n5,b\n3,a\n4,b\n", "");
    for index in
        [["0", "1", "0", "1"], ["p", "p", "q", "q"], ["2024-01-31"; 4], ["-1", "0", "1", "1"]]
    {
        let [a, b, c, d] = index;
        let text = format!("x,y\n{a},1.5,a\n{b},5,b\n{c},3,a\n{d},4,b\n");
        plain.assert_same(&text, "");
        assert_noticed(&table(&text, "").rows.notices, &["line 1", "one cell short"]);
    }
}
