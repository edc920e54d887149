//! The `ppknn` program: credentials, checks, and the manuals of all five programs.

mod bench;
mod doctor;
mod manuals;
mod plain;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, CommandFactory, Parser};
use ppknn_setup::loopback::Launcher;
use ppknn_setup::{Clouds, DEFAULT_DAYS, Deployment};
use ppknn_wire::config::Address;
use ppknn_wire::{Fault, Role};

use crate::exit::Exit;

const EXAMPLES: &str = "\
Examples:
  ppknn init demo
  ppknn enroll demo auditor --role analyst
  ppknn doctor --config demo/auditor/config.toml";

/// Sets up and checks a ppknn deployment
#[derive(Parser)]
#[command(name = "ppknn", version, after_help = EXAMPLES)]
enum Command {
    /// Make a CA, and a folder with credentials and a configuration for each party
    ///
    /// DIR/ca holds the CA, and DIR/c1, DIR/c2, DIR/alice and DIR/bob can each move to their own
    /// host. Whoever has DIR/ca can pose as any party: keep it away from both clouds.
    Init {
        /// The deployment's folder
        dir: PathBuf,
        #[command(flatten)]
        clouds: Addresses,
        /// Make the CA alone, for parties that make their own keys with `ppknn request`
        #[arg(long, conflicts_with = "days")]
        ca_only: bool,
        #[command(flatten)]
        life: Life,
    },
    /// Add a party, with a private key made here, in DIR/NAME
    Enroll {
        /// The folder that `ppknn init` made
        dir: PathBuf,
        #[command(flatten)]
        holder: Holder,
    },
    /// Make a private key on this host, and a request for `ppknn sign`
    Request {
        /// The party's folder, which gets key.pem and request.pem
        folder: PathBuf,
    },
    /// Add a party from its request, and put what it needs in DIR/NAME
    ///
    /// Only the public key is taken from the request. Make sure that it comes from whom you think.
    Sign {
        /// The folder that `ppknn init` made
        dir: PathBuf,
        #[command(flatten)]
        holder: Holder,
        /// The request.pem that `ppknn request` made
        #[arg(long, value_name = "FILE")]
        request: PathBuf,
    },
    /// Issue new certificates for the same keys, in DIR/NAME/cert.pem
    Renew {
        /// The folder that `ppknn init` made
        dir: PathBuf,
        /// Whose; without a name, everyone's that is not revoked
        #[arg(value_name = "NAME")]
        names: Vec<String>,
        #[command(flatten)]
        life: Life,
    },
    /// Revoke all of a party's certificates, and update crl.pem in the folders of DIR
    Revoke {
        /// The folder that `ppknn init` made
        dir: PathBuf,
        /// Whose
        name: String,
    },
    /// Check a client's or a daemon's configuration and credentials, and reach the clouds
    Doctor {
        /// The configuration
        #[arg(long, value_name = "FILE", env = "PPKNN_CONFIG")]
        config: PathBuf,
    },
    /// Succeed silently if a daemon is ready, or for a client if both clouds are
    Health {
        /// The configuration
        #[arg(long, value_name = "FILE", env = "PPKNN_CONFIG")]
        config: PathBuf,
        /// Where the daemon listens, if it was started with --listen
        #[arg(long, value_name = "HOST:PORT")]
        address: Option<Address>,
    },
    /// Classify in the clear, on this host: the labels that both protocols must give
    Plain(Box<plain::Plain>),
    /// Time the real programs on this host, and check every answer against plain k-NN
    ///
    /// It starts c1-server and c2-server in a temporary deployment on loopback, uploads the table,
    /// and runs bob-cli, whose time counts from its start to its exit. These three must lie beside
    /// ppknn. Baselines for the arithmetic and the link are measured in the same run.
    Bench(Box<bench::Bench>),
    /// Print shell completions for all five programs
    ///
    /// For bash, add this to ~/.bashrc: source <(ppknn completions bash)
    Completions {
        /// The shell
        shell: clap_complete::Shell,
        /// Write one file for each program here instead
        #[arg(long)]
        dir: Option<PathBuf>,
    },
    /// Write man pages for all five programs
    Man {
        /// The folder, such as /usr/local/share/man/man1
        dir: PathBuf,
    },
}

#[derive(Args)]
struct Addresses {
    /// Where clients reach C1
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7101")]
    c1: Address,
    /// Where clients and C1 reach C2
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7102")]
    c2: Address,
}

#[derive(Args)]
struct Holder {
    /// The name in grants and audit lines
    name: String,
    /// What the party may do
    #[arg(long, value_parser = role_parser())]
    role: Role,
    #[command(flatten)]
    life: Life,
}

#[derive(Args)]
struct Life {
    /// How long the certificates last
    #[arg(long, value_name = "N", default_value_t = DEFAULT_DAYS)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=3650))]
    days: u16,
}

fn role_parser() -> impl TypedValueParser<Value = Role> {
    let roles = [Role::Owner, Role::Analyst, Role::C1, Role::C2];
    PossibleValuesParser::new(roles.map(Role::name)).try_map(|word| word.parse())
}

/// Runs `ppknn`. Its command `bench` starts other programs with `launcher`.
pub fn main(args: impl IntoIterator<Item = OsString>, launcher: Launcher) -> Exit {
    match Command::try_parse_from(args) {
        Ok(command) => run(command, launcher).unwrap_or_else(|fault| Exit::after_fault(&fault)),
        Err(stop) => Exit::after_parsing(&stop),
    }
}

fn run(command: Command, launcher: Launcher) -> Result<Exit, Fault> {
    match command {
        Command::Init { dir, clouds: Addresses { c1, c2 }, ca_only: true, .. } => {
            Deployment::create(&dir, Clouds { c1, c2 })?;
            eprintln!("Made a CA in {}. Add each party with `ppknn sign`.", dir.display());
        }
        Command::Init { dir, clouds: Addresses { c1, c2 }, life, .. } => {
            ppknn_setup::init(&dir, Clouds { c1, c2 }, life.days)?;
            let dir = dir.display();
            eprintln!(
                "Made a CA and the folders c1, c2, alice and bob in {dir}. Start the clouds with\n  \
                 c2-server --config {dir}/c2/config.toml\n  \
                 c1-server --config {dir}/c1/config.toml"
            );
        }
        Command::Enroll { dir, holder: Holder { name, role, life } } => {
            let folder = Deployment::open(&dir)?.enroll(&name, role, &[], life.days)?;
            eprintln!("Made {}. It holds a private key: hand it over safely.", folder.display());
        }
        Command::Request { folder } => {
            let request = ppknn_setup::request(&folder)?;
            eprintln!(
                "Send {} to whoever runs `ppknn sign`. key.pem stays here.",
                request.display()
            );
        }
        Command::Sign { dir, holder: Holder { name, role, life }, request } => {
            let folder = Deployment::open(&dir)?.sign(&request, &name, role, life.days)?;
            eprintln!("Send back the files in {}, to go beside key.pem.", folder.display());
        }
        Command::Renew { dir, names, life } => {
            for certificate in Deployment::open(&dir)?.renew(&names, life.days)? {
                eprintln!("Renewed {} for {} days.", certificate.display(), life.days);
            }
            eprintln!("Copy each to its holder's host. Daemons need no restart.");
        }
        Command::Revoke { dir, name } => {
            let list = Deployment::open(&dir)?.revoke(&name)?;
            eprintln!(
                "Revoked {name}. A party on another host refuses {name} only once you copy {} \
                 into its folder. Daemons need no restart.",
                list.display()
            );
        }
        Command::Doctor { config } => block_on(doctor::run(&config))?,
        Command::Health { config, address } => block_on(ppknn_setup::health(&config, address))?,
        Command::Bench(bench) => bench.run(launcher)?,
        Command::Completions { shell, dir } => {
            manuals::completions(Command::command(), shell, dir.as_deref())?
        }
        Command::Man { dir } => manuals::man(Command::command(), &dir)?,
        Command::Plain(plain) => return Ok(crate::terminal::run(async |status| plain.run(status))),
    }
    Ok(Exit::Done)
}

fn block_on(task: impl Future<Output = Result<(), Fault>>) -> Result<(), Fault> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|why| Fault::internal(format!("cannot start: {why}")))?.block_on(task)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_line_is_consistent() {
        manuals::programs(Command::command()).into_iter().for_each(clap::Command::debug_assert);
    }
}
