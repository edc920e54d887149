//! The command line of `ppknn bench`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, ValueEnum, value_parser};
use ppknn_client::{Protocol, UploadOptions};
use ppknn_crypto::paillier::KEY_BITS;

use super::relay::Link;
use super::report::Settings;
use super::workload::Synthetic;
use crate::admin::AsUploaded;
use crate::terminal::weighting::Weights;

const EXAMPLES: &str = "\
Examples:
  ppknn bench iris.csv --batch 1,100
  ppknn bench iris.csv --protocol paillier --key-bits 1024 -k 5,10 --runs 1
  ppknn bench houses.csv --task regression --weights distance
  ppknn bench --synthetic 20000,16,16,4 --scale none --rtt-ms 30 --mbit 100 --format json";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("table").required(true))]
pub(crate) struct Bench {
    /// The table, as text with one row a line; some of its rows are the queries
    #[arg(group = "table")]
    pub(super) file: Option<PathBuf>,
    /// A random table instead, whose columns hold whole numbers below VALUES
    #[arg(long, value_name = "ROWS,COLUMNS,VALUES,CLASSES", group = "table")]
    pub(super) synthetic: Option<Synthetic>,
    /// How the clouds compute
    #[arg(long, default_value = "shares")]
    #[arg(value_parser = PossibleValuesParser::new(["shares", "paillier"])
        .try_map(|name| name.parse::<Protocol>()))]
    pub(super) protocol: Protocol,
    /// The numbers of neighbours to try
    #[arg(short, value_name = "N,...", value_delimiter = ',', default_value = "5")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    pub(super) k: Vec<u32>,
    #[command(flatten)]
    pub(super) weights: Weights,
    /// Ask for the neighbours instead of a label
    #[arg(long, alias = "neighbors", conflicts_with = "weights")]
    pub(super) neighbours: bool,
    /// The numbers of queries to ask at once, with each k
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "1")]
    #[arg(value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub(super) batch: Vec<u32>,
    /// How often to ask each; the first of several runs is left out of the median
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u16).range(1..))]
    pub(super) runs: u16,
    /// The length of the Paillier key; a short one is allowed here
    #[arg(long, value_name = "N", default_value_t = UploadOptions::default().key_bits)]
    #[arg(value_parser = key_bits)]
    pub(super) key_bits: u32,
    /// Each daemon's threads for arithmetic [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub(super) threads: Option<u16>,
    /// Leave the vector kernels unused in the daemons, the upload and the baselines
    #[arg(long)]
    pub(super) portable: bool,
    /// Under paillier, let each daemon make this much randomness before each run
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(super) pool_mib: u32,
    /// One of the daemons' [limits], such as cache_mib=64
    #[arg(long, value_name = "NAME=N", value_parser = limit)]
    pub(super) limit: Vec<String>,
    /// Measure again with this round trip between the clouds, in milliseconds
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=500))]
    rtt_ms: Option<u32>,
    /// Measure again with this many Mbit/s between the clouds, each way
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    mbit: Option<u32>,
    /// How to print the report
    #[arg(long, value_enum, default_value_t)]
    pub(super) format: Format,
    #[command(flatten)]
    pub(super) encoding: AsUploaded,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub(super) enum Format {
    #[default]
    Text,
    Json,
}

impl Bench {
    /// The slow link, if one was asked for.
    pub(super) fn link(&self) -> Option<Link> {
        let link = Link { rtt_ms: self.rtt_ms.unwrap_or(0), mbit: self.mbit };
        self.rtt_ms.or(self.mbit).map(|_| link)
    }

    pub(super) fn upload_options(&self) -> UploadOptions {
        let mut options = UploadOptions::default();
        options.protocols = vec![self.protocol];
        options.policy.neighbours = Some(self.neighbours);
        // The deployment lives for one run, on one host.
        (options.key_bits, options.insecure_key) = (self.key_bits, true);
        options
    }

    pub(super) fn settings(&self) -> Settings {
        Settings {
            protocol: self.protocol.to_string(),
            task: self.encoding.0.task.to_string(),
            metric: self.encoding.0.metric.to_string(),
            weights: self.weights.weights.to_string(),
            neighbours: self.neighbours,
            key_bits: self.key_bits,
            runs: self.runs,
            threads: self.threads,
            pool_mib: self.pool_mib,
            limits: self.limit.clone(),
            link: self.link(),
        }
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
