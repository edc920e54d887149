//! The command line of `ppknn bench`.

mod interrupt;
mod text;

use std::io::Write;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, ValueEnum, value_parser};
use ppknn_bench::{Link, Plan, Synthetic, Terminal};
use ppknn_client::{Answer, Protocol, UploadOptions};
use ppknn_crypto::paillier::KEY_BITS;
use ppknn_setup::cannot;
use ppknn_setup::loopback::{Launcher, Scratch};
use ppknn_wire::Fault;
use tokio::runtime::Runtime;

use super::plain::AsUploaded;
use crate::terminal::answers::{self, Output};
use crate::terminal::indexing::Indexing;
use crate::terminal::weighting::Weights;

const EXAMPLES: &str = "\
Examples:
  ppknn bench iris.csv --batch 1,100
  ppknn bench iris.csv --protocol paillier --key-bits 1024 -k 5,10 --runs 1
  ppknn bench houses.csv --task regression --weights distance
  ppknn bench --synthetic 20000,16,16,4 --scale none --rtt-ms 30 --mbit 100 --format json";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("table").required(true))]
pub(super) struct Bench {
    /// The table. Without --queries it must be text with one row a line, and some rows are the queries
    #[arg(group = "table")]
    file: Option<PathBuf>,
    /// Files of queries, each of which is asked at once
    #[arg(long, value_name = "FILE,...", value_delimiter = ',', conflicts_with = "batch")]
    queries: Vec<PathBuf>,
    /// A random table instead, whose columns hold whole numbers below VALUES
    #[arg(long, value_name = "ROWS,COLUMNS,VALUES,CLASSES", group = "table")]
    synthetic: Option<Synthetic>,
    /// How the clouds compute
    #[arg(long, default_value = "shares")]
    #[arg(value_parser = PossibleValuesParser::new(["shares", "paillier"])
        .try_map(|name| name.parse::<Protocol>()))]
    protocol: Protocol,
    /// The numbers of neighbours to try
    #[arg(short, value_name = "N,...", value_delimiter = ',', default_value = "5")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    k: Vec<u32>,
    #[command(flatten)]
    weights: Weights,
    /// Ask for the neighbours instead of a label
    #[arg(long, alias = "neighbors", conflicts_with = "weights")]
    neighbours: bool,
    /// The numbers of queries to ask at once, with each k
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "1")]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    batch: Vec<u32>,
    /// How often to ask each; the first of several runs is left out of the median
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u16).range(1..))]
    runs: u16,
    /// The length of the Paillier key; a short one is allowed here
    #[arg(long, value_name = "N", default_value_t = UploadOptions::default().key_bits)]
    #[arg(value_parser = key_bits)]
    key_bits: u32,
    /// Each daemon's threads for arithmetic [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Leave the vector kernels unused in the daemons, the upload and the baselines
    #[arg(long)]
    portable: bool,
    /// Under paillier, let each daemon make this much randomness before each run
    #[arg(long, value_name = "N", default_value_t = 0)]
    pool_mib: u32,
    /// One of the daemons' [limits], such as cache_mib=64
    #[arg(long, value_name = "NAME=N", value_parser = limit)]
    limit: Vec<String>,
    /// Measure again with this round trip between the clouds, in milliseconds
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=500))]
    rtt_ms: Option<u32>,
    /// Measure again with this many Mbit/s between the clouds, each way
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    mbit: Option<u32>,
    /// How to print the report
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    encoding: AsUploaded,
    #[command(flatten)]
    indexing: Indexing,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

impl Bench {
    /// Measures, and prints the report.
    pub(super) fn run(self, launcher: Launcher) -> Result<(), Fault> {
        let format = self.format;
        let runtime = Runtime::new().map_err(cannot("start threads"))?;
        let scratch = Scratch::new("ppknn-bench-", launcher)?;
        interrupt::sweep_and_exit(&scratch, &runtime)?;
        let report = ppknn_bench::measure(&self.plan(), scratch, &runtime, &Console)?;
        let output = match format {
            Format::Text => text::render(&report),
            Format::Json => serde_json::to_string_pretty(&report).map_err(cannot("report"))? + "\n",
        };
        std::io::stdout().write_all(output.as_bytes()).map_err(cannot("write to standard output"))
    }

    fn plan(self) -> Plan {
        let link = Link { rtt_ms: self.rtt_ms.unwrap_or(0), mbit: self.mbit };
        Plan {
            index: self.indexing.options(),
            file: self.file,
            queries: self.queries,
            synthetic: self.synthetic,
            encoding: self.encoding.0,
            protocol: self.protocol,
            k: self.k,
            weights: self.weights.weights,
            neighbours: self.neighbours,
            batch: self.batch,
            runs: self.runs,
            key_bits: self.key_bits,
            threads: self.threads,
            portable: self.portable,
            pool_mib: self.pool_mib,
            limits: self.limit,
            link: self.rtt_ms.or(self.mbit).map(|_| link),
        }
    }
}

struct Console;

impl Terminal for Console {
    fn say(&self, step: &str) {
        // With nobody reading, the report is still worth having.
        let _ = writeln!(std::io::stderr(), "{step}");
    }

    fn json(&self, answers: &[Answer], are_lists: bool) -> Result<String, Fault> {
        let mut output =
            Output::new(answers::Format::Json, &[], false).listing(are_lists.then(Vec::new));
        let json = output.answers(answers).map_err(|_| Fault::internal("cannot write JSON"))?;
        Ok(json + &output.end())
    }
}

fn key_bits(text: &str) -> Result<u32, String> {
    let bits = text.parse().ok().filter(|bits| KEY_BITS.contains(bits));
    bits.ok_or_else(|| format!("use one of {KEY_BITS:?}"))
}

fn limit(text: &str) -> Result<String, String> {
    toml::from_str::<ppknn_wire::config::Limits>(text).map_err(|why| why.message().to_owned())?;
    Ok(text.to_owned())
}
