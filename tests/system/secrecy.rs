//! No value, column name or class name reaches either cloud's files, log or metrics.

use std::fs;

use crate::harness::{Deployment, QUICK_KEY, stored};

const WORDS: [&str; 7] = [
    "yearly_salary",
    "home_town",
    "diagnosis",
    "Ouagadougou",
    "Valparaiso",
    "malignant",
    "harmless",
];
const SALARIES: [u32; 4] = [1_234_567_891, 1_234_598_763, 1_234_511_119, 1_234_543_217];
const ASKED: u32 = 1_234_598_761;

fn secrets() -> Vec<Vec<u8>> {
    let numbers = SALARIES.into_iter().chain([ASKED]).flat_map(|number| {
        let wide = u64::from(number).to_le_bytes();
        [number.to_string().into_bytes(), wide.into(), f64::from(number).to_le_bytes().into()]
    });
    WORDS.map(Vec::from).into_iter().chain(numbers).collect()
}

fn tells(bytes: &[u8]) -> bool {
    secrets().iter().any(|secret| bytes.windows(secret.len()).any(|window| window == secret))
}

#[test]
fn nothing_of_a_table_or_a_query_is_in_the_clouds_files_or_logs() {
    let mut deployment = Deployment::prepare();
    for daemon in deployment.daemons() {
        daemon.set_text("log.level", "debug");
        daemon.start();
    }
    let mut text = WORDS[..3].join(",");
    for (row, salary) in SALARIES.iter().enumerate() {
        text += &format!("\n{salary},{},{}", WORDS[3 + row / 2], WORDS[5 + row % 2]);
    }
    let file = deployment.file(&text);
    deployment.alice(&format!("upload {file} --dataset t --scale none {QUICK_KEY}")).ok();
    deployment.alice(&format!("upload {file} --dataset t --append")).ok();
    let query = format!("classify --query {ASKED},Ouagadougou");
    for protocol in ["shares", "paillier"] {
        assert_eq!(
            deployment.bob(&format!("{query} -k 1 --protocol {protocol}")).ok(),
            "harmless\n"
        );
    }
    deployment.bob(&format!("{query} -k 1 --votes")).fails(3, "votes");
    assert!(tells(deployment.bob("describe").ok().as_bytes()), "the search finds nothing at all");

    for daemon in deployment.daemons() {
        assert!(!tells(daemon.metrics().as_bytes()));
        assert!(!tells(daemon.stop().as_bytes()), "the log of {}", daemon.cloud);
        let files = stored::files(&daemon.data());
        assert!(files.len() > 2);
        for path in files {
            let bytes = fs::read(daemon.data().join(&path)).unwrap();
            assert!(!tells(path.as_bytes()) && !tells(&bytes), "{path}");
        }
    }
}

/// Encoded values are small numbers, which a search for the original ones would miss.
#[test]
fn the_same_table_is_never_stored_as_the_same_bytes() {
    let (deployment, table) = Deployment::with_table();
    deployment.upload(&table, "--dataset again").ok();
    for form in ["shares", "paillier"] {
        let [first, second] = ["t", "again"].map(|dataset| {
            let path = format!("tables/{}/{form}-0", deployment.version(dataset).version);
            stored::payload(&deployment.c1, &path)
        });
        let equal = first.iter().zip(&second).filter(|(a, b)| a == b).count();
        assert!(first.len() == second.len() && equal < first.len() / 2, "{form}: {equal} bytes");
    }
}
