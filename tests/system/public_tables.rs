//! Exact labels and bounded traffic on the public tables.

use std::path::{Path, PathBuf};
use std::{env, fs};

use ppknn_table::{EncodeOptions, ReadOptions, Scale, Source};

use crate::harness::{Deployment, QUICK_KEY, Table};

const CAR_COLUMNS: [&str; 6] = [
    "low,med,high,vhigh",
    "low,med,high,vhigh",
    "2,3,4,5more",
    "2,4,more",
    "small,med,big",
    "low,med,high",
];

/// A file's lines, and the same as integers.
struct Sample {
    lines: Vec<String>,
    table: Table,
}

impl Sample {
    fn read(name: &str, label: usize, number: fn(usize, &str) -> i64) -> Option<Self> {
        let lines: Vec<String> =
            fs::read_to_string(find(name)?).unwrap().lines().map(Into::into).collect();
        let row = |line: &String| {
            let mut cells: Vec<&str> = line.split(',').collect();
            let label = cells.remove(label).to_owned();
            (cells.iter().enumerate().map(|(column, cell)| number(column, cell)).collect(), label)
        };
        Some(Self { table: Table { rows: lines.iter().map(row).collect() }, lines })
    }

    /// `count` rows from all over the file.
    fn spread(&self, count: usize) -> Self {
        let picked = (0..count).map(|index| index * self.lines.len() / count);
        let (lines, rows) =
            picked.map(|i| (self.lines[i].clone(), self.table.rows[i].clone())).unzip();
        Self { lines, table: Table { rows } }
    }

    fn file(&self, deployment: &Deployment) -> String {
        deployment.file(&self.lines.join("\n"))
    }
}

fn find(name: &str) -> Option<PathBuf> {
    let folder = env::var_os("PPKNN_TEST_DATA");
    if folder.is_none() {
        eprintln!("skipped: set PPKNN_TEST_DATA to a folder with {name}");
    }
    Some(Path::new(&folder?).join(name))
}

fn integer(_: usize, cell: &str) -> i64 {
    cell.parse().unwrap()
}

/// A dataset, and its rows in the order in which they are stored.
struct Uploaded(Deployment, Table);

impl Uploaded {
    fn new(sample: &Sample, flags: &str) -> Self {
        let deployment = Deployment::start();
        deployment.alice(&format!("upload {} --scale none {flags}", sample.file(&deployment))).ok();
        // The shuffle depends only on the number of rows, so a table of row numbers shows it.
        let numbers: String = (0..sample.lines.len()).map(|row| format!("{row},a\n")).collect();
        let mut options = EncodeOptions::default();
        options.scale = Scale::None;
        let source = Source::Bytes(numbers.as_bytes().into());
        let (_, order) =
            ppknn_table::encode_table(&source, &ReadOptions::default(), &options).unwrap();
        let first = order.values.iter().min().unwrap();
        let rows = order.values.iter().map(|row| sample.table.rows[(row - first) as usize].clone());
        Self(deployment, Table { rows: rows.collect() })
    }

    /// Checks the labels, and returns the bytes for each query and the rounds for each batch.
    fn check(&self, queries: &Sample, k: usize) -> (u64, u64) {
        let Self(deployment, table) = self;
        let line = format!("classify {} -k {k} --stats stats.json", queries.file(deployment));
        assert_eq!(deployment.bob(&line).ok(), table.classify(&queries.table, k), "k = {k}");
        let stats = deployment.json("stats.json");
        let number = |name: &str| stats[name].as_u64().unwrap();
        assert!(queries.lines.len() > 20 || number("batches") == 1, "{stats}");
        let cost =
            (number("cloud_bytes") / number("queries"), number("rounds") / number("batches"));
        eprintln!("k = {k}, {} queries: (bytes, rounds) = {cost:?}", number("queries"));
        cost
    }
}

#[test]
fn car_is_exact_and_within_its_traffic() {
    let rank = |column: usize, cell: &str| {
        CAR_COLUMNS[column].split(',').position(|word| word == cell).unwrap() as i64
    };
    let Some(car) = Sample::read("car.data", 6, rank) else { return };
    let ordinals =
        CAR_COLUMNS.iter().zip(1..).map(|(words, at)| format!("--ordinal {at}={words} "));
    let uploaded = Uploaded::new(&car, &(ordinals.collect::<String>() + "--protocol shares"));
    for k in [1, 5, 10, 25] {
        uploaded.check(&car.spread(101), k);
    }
    let [(bytes, rounds), (bytes_at_100, _)] = [5, 100].map(|k| uploaded.check(&car.spread(20), k));
    assert!(bytes <= 80_000 && rounds <= 110, "{bytes} bytes, {rounds} rounds");
    assert!(bytes_at_100 <= 90_000, "{bytes_at_100} bytes at k = 100");
}

#[test]
fn letter_is_exact_and_within_its_traffic() {
    let Some(letter) = Sample::read("letter-recognition.data", 0, integer) else { return };
    let uploaded = Uploaded::new(&letter, "--label 1");
    uploaded.check(&letter.spread(101), 5);
    let (bytes, rounds) = uploaded.check(&letter.spread(20), 5);
    assert!(bytes <= 1_500_000 && rounds <= 220, "{bytes} bytes, {rounds} rounds");
}

#[test]
fn optdigits_is_exact_on_its_test_file() {
    let read = |name| Sample::read(name, 64, integer);
    let Some((known, held_out)) = read("optdigits.tra").zip(read("optdigits.tes")) else { return };
    Uploaded::new(&known, QUICK_KEY).check(&held_out.spread(100), 5);
}
