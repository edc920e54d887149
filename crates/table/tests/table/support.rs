//! Short ways to encode text, and a small synthetic table.

use ppknn_table::{
    Codebook, EncodeOptions, Encoded, Notice, Queries, ReadOptions, Result, Source, encode_table,
    nearest_label, nearest_rows,
};
use proptest::test_runner::{Config as ProptestConfig, RngSeed};

pub(crate) const CLEAN: &str = "age,income,city,joined,risk
30,1200.5,Lyon,2024-01-31,low
52,45000,São Paulo,2023-11-02,high
41,-310.25,Lyon,2022-06-15,low
67,2500,São Paulo,2021-03-09,high
";

pub(crate) fn bytes(content: impl AsRef<[u8]>) -> Source {
    Source::Bytes(content.as_ref().into())
}

/// Options from the command line's flags, with rows kept in order unless `--shuffle` is among them.
pub(crate) fn options(flags: &str) -> Result<(ReadOptions, EncodeOptions)> {
    let (mut read, mut encode) = (ReadOptions::default(), EncodeOptions::default());
    encode.keep_order = true;
    let mut words = flags.split_whitespace();
    while let Some(flag) = words.next() {
        let mut value = || words.next().unwrap();
        match flag {
            "--shuffle" => encode.keep_order = false,
            "--header" | "--no-header" => read.header = Some(flag == "--header"),
            "--delimiter" => read.delimiter = Some(value().parse()?),
            "--decimal" => read.decimal = Some(value().parse()?),
            "--encoding" => read.encoding = Some(value().parse()?),
            "--date-order" => read.date_order = Some(value().parse()?),
            "--index-base" => read.index_base = Some(value().parse()?),
            "--like-scikit-learn" => encode.like_scikit_learn = true,
            "--sheet" => read.sheet = Some(value().into()),
            "--label" => encode.label = Some(value().into()),
            "--ignore" => encode.ignore.push(value().into()),
            "--categorical" => encode.categorical.push(value().into()),
            "--ordinal" => encode.ordinals.push(value().parse()?),
            "--range" => encode.ranges.push(value().parse()?),
            "--scale" => encode.scale = value().parse()?,
            "--bits" => (encode.bits, encode.fixed_bits) = (value().parse().unwrap(), true),
            "--task" => encode.task = value().parse()?,
            "--metric" => encode.metric = value().parse()?,
            "--numeric" => encode.numeric.push(value().into()),
            "--missing-values" => encode.missing_values = Some(value().parse()?),
            "--missing" => encode.missing = value().parse()?,
            _ => panic!("no flag {flag}"),
        }
    }
    Ok((read, encode))
}

#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) codebook: Codebook,
    pub(crate) rows: Encoded,
}

pub(crate) fn try_table(content: impl AsRef<[u8]>, flags: &str) -> Result<Table> {
    let (read, encode) = options(flags)?;
    let (codebook, rows) = encode_table(&bytes(content), &read, &encode)?;
    // Analysts only ever see a codebook that was stored.
    Ok(Table { codebook: Codebook::from_bytes(&codebook.to_bytes()).unwrap(), rows })
}

#[track_caller]
pub(crate) fn table(content: impl AsRef<[u8]>, flags: &str) -> Table {
    let shown = String::from_utf8_lossy(content.as_ref()).chars().take(400).collect::<String>();
    try_table(content, flags).map_err(|error| format!("{error} in {shown}")).unwrap()
}

impl Table {
    pub(crate) fn try_queries(&self, content: impl AsRef<[u8]>) -> Result<Queries> {
        self.codebook.encode_queries(&bytes(content), &ReadOptions::default())
    }

    pub(crate) fn queries_with(&self, content: impl AsRef<[u8]>, flags: &str) -> Result<Queries> {
        self.codebook.encode_queries(&bytes(content), &options(flags)?.0)
    }

    pub(crate) fn try_row(&self, row: &str) -> Result<Queries> {
        self.codebook.encode_queries(&Source::Row(row.into()), &ReadOptions::default())
    }

    pub(crate) fn answer(&self, row: &str, k: usize) -> &str {
        let query = self.try_row(row).unwrap().values;
        &self.codebook.classes()[nearest_label(self.codebook.weights(), &self.rows, &query, k)]
    }

    pub(crate) fn nearest(&self, row: &str, k: usize) -> Vec<(usize, u64)> {
        nearest_rows(self.codebook.weights(), &self.rows, &self.try_row(row).unwrap().values, k)
    }

    pub(crate) fn append(&self, content: &str) -> Result<Encoded> {
        self.codebook.encode_more(&bytes(content), &ReadOptions::default(), true)
    }

    pub(crate) fn row(&self, index: usize) -> &[u32] {
        self.rows.values.chunks(self.codebook.weights().len()).nth(index).unwrap()
    }

    pub(crate) fn distance(&self, one: &[u32], other: &[u32]) -> u128 {
        let gaps = one.iter().zip(other).zip(self.codebook.weights());
        gaps.map(|((x, y), &weight)| (u128::from(x.abs_diff(*y)) * u128::from(weight)).pow(2)).sum()
    }

    pub(crate) fn kinds(&self) -> Vec<String> {
        self.codebook.columns().iter().map(|column| column.kind.to_string()).collect()
    }

    pub(crate) fn stored(&self) -> String {
        String::from_utf8(self.codebook.to_bytes().to_vec()).unwrap()
    }

    /// The content gives this table's rows, both as a table and as queries.
    #[track_caller]
    pub(crate) fn assert_same(&self, content: impl AsRef<[u8]>, flags: &str) {
        let shown = String::from_utf8_lossy(content.as_ref());
        let other = table(&content, flags);
        assert_eq!(other.rows.values, self.rows.values, "{shown}");
        assert_eq!(other.rows.classes, self.rows.classes, "{shown}");
        let queries = self.codebook.encode_queries(&bytes(&content), &options(flags).unwrap().0);
        let queries = queries.map_err(|error| format!("{error} in queries {shown}")).unwrap();
        assert_eq!(queries.values, self.rows.values, "as queries: {shown}");
    }
}

#[track_caller]
pub(crate) fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, parts: &[&str]) {
    let message = outcome.map_err(|error| error.to_string()).expect_err(&parts.join(" "));
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}

#[track_caller]
pub(crate) fn assert_noticed(notices: &[Notice], parts: &[&str]) {
    let has_all = |notice: &Notice| parts.iter().all(|part| notice.to_string().contains(part));
    assert!(notices.iter().any(has_all), "none of {notices:?} has {parts:?}");
}

/// A header, and a row for each index.
pub(crate) fn generate(header: &str, rows: usize, row: impl Fn(usize) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, index| text + &row(index) + "\n")
}

/// A fixed number from 0 to 1 for each seed, with no pattern among seeds.
pub(crate) fn noise(seed: usize) -> f64 {
    ((seed as f64 + 1.0).sin() * 43_758.545_3).rem_euclid(1.0)
}

/// A seeded run of a property.
pub(crate) fn config() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(5),
        cases: 128,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}
