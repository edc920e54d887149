//! Columns to filter by, and the conditions on them.

use ppknn_table::{Codebook, EncodeOptions, Encoded, Source, encode_table};

const TABLE: &str = "x;land;dose;seen;y\n\
                     1;Trinidad and Tobago;0,5;13/01/2024;>50K\n\
                     2;\"Korea, South\";1,25;01/02/2024;low\n\
                     3;NA;;02/01/2024;low\n\
                     4;trinidad  and tobago ;10;;\n\
                     5;Peru;1,2;31/01/2024;low\n";

fn read(text: &str, filters: &[&str]) -> ppknn_table::Result<(Codebook, Encoded)> {
    let mut options = EncodeOptions::default();
    options.ignore = vec!["2".into(), "3".into(), "4".into()];
    options.filters = filters.iter().map(|flag| flag.parse()).collect::<Result<_, _>>()?;
    encode_table(&Source::Bytes(text.as_bytes().to_vec().into()), &Default::default(), &options)
}

#[test]
fn conditions_let_the_right_rows_pass_in_any_notation() {
    let (codebook, rows) =
        read(TABLE, &["land,dose=0.5,1.25,y", "seen=2024-01-13,2024-02-01"]).unwrap();
    let codebook = Codebook::from_bytes(&codebook.to_bytes()).unwrap();
    assert_eq!((codebook.format(), codebook.slots()), (3, 4 + 4 + 3 + 4));
    for (condition, expected, words) in [
        ("land=Trinidad and Tobago", &[1][..], "land=Trinidad and Tobago"),
        ("LAND == \"Korea, South\", Peru", &[2, 5], "land=Korea, South,Peru"),
        ("land!=Peru", &[1, 2], "land=Korea, South,Trinidad and Tobago"),
        ("y=>50K", &[1], "y=>50K"),
        ("dose>=0.5 and dose<1.25", &[1, 5], "dose>=0.5 and dose<1.25"),
        ("dose>=1.250", &[2], "dose>=1.25"),
        ("seen<2024-01-13", &[3], "seen<2024-01-13"),
        ("seen>=2024-01-13 and 5=low", &[2, 5], "y=low and seen>=2024-01-13"),
        ("dose<0.5 and dose>=0.5", &[], "no dose"),
    ] {
        let barred = codebook.barred_slots(&[condition.parse().unwrap()]).unwrap();
        let mut passing = Vec::from_iter(
            (0..4).filter(|&row| rows.passes(row, &barred)).map(|row| rows.numbers[row]),
        );
        passing.sort_unstable();
        assert_eq!(
            (&passing[..], &codebook.passing_rows(&barred)[..]),
            (expected, words),
            "{condition}"
        );
    }
}

#[test]
fn what_cannot_be_a_filter_is_refused_with_the_mend() {
    let refusal = |text: &str, flag: &str| read(text, &[flag]).unwrap_err().to_string();
    for flag in [
        "",
        "dose=",
        "dose=2,1",
        "dose=1,1",
        "dose=low",
        "dose=nan",
        "dose=1,2024-01-01",
        "seen=01/02/2024",
    ] {
        assert!(refusal(TABLE, flag).contains("rising numbers or ISO dates"), "{flag}");
    }
    assert!(
        refusal(TABLE, "land,2").contains("twice")
            && refusal(TABLE, "town").contains("no such column")
    );
    assert!(refusal(TABLE, "land=1").contains("line 2"));

    let counting = |rows: usize| {
        format!(
            "x,a,b,c,y\n{}",
            String::from_iter((0..rows).map(|row| format!("{},{row},,1,c{}\n", row % 7, row % 2)))
        )
    };
    assert_eq!(read(&counting(1024), &["a"]).unwrap().0.filters()[0].choices[..3], ["0", "1", "2"]);
    assert!(
        refusal(&counting(1025), "a").contains("--filter a=10,20,50")
            && refusal(&counting(1024), "a,c").contains("bins")
    );
    assert!(refusal(&counting(9), "b").contains("no value to filter by"));
}

#[test]
fn a_value_that_only_looks_like_another_is_never_taken_for_it() {
    let codebook = read("x,tenant,b,c,y\n1,7,,,a\n2,aB3,,,b\n3,1.1,,,b\n", &["tenant"]).unwrap().0;
    for tenant in ["007", "Ab3", "1.10", "aB3."] {
        let more = Source::Bytes(format!("x,tenant,y\n1,{tenant},a\n").into_bytes().into());
        let refusal = codebook.encode_more(&more, &Default::default(), true).unwrap_err();
        assert!(refusal.to_string().contains("none of the values"), "{tenant}");
        assert!(codebook.barred_slots(&[format!("tenant={tenant}").parse().unwrap()]).is_err());
    }
}
