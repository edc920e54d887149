//! What `c1-server` and `c2-server` share: their command line, their log and their runtime.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use clap::{CommandFactory, FromArgMatches, Parser};
use ppknn_wire::config::{Address, DaemonConfig, Log, LogFormat};
use ppknn_wire::{Cloud, Fault};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::EnvFilter;

use crate::exit::Exit;

/// A quieter level must not silence the audit trail, or the reason for an exit.
const ALWAYS_LOGGED: &str = "audit=info,ppknn::server=error";
/// How long abandoned work may delay the exit, once the daemon has drained.
const LAST_WAIT: Duration = Duration::from_secs(1);

#[derive(Parser)]
#[command(version)]
struct Options {
    /// The configuration, such as the config.toml that `ppknn init` made
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Listen here, whatever the configuration says; port 0 takes a free port
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<Address>,
    /// Leave the vector kernels unused
    #[arg(long)]
    portable: bool,
}

pub(crate) fn command(cloud: Cloud) -> clap::Command {
    let (name, about) = match cloud {
        Cloud::C1 => ("c1-server", "The ppknn cloud that holds the encrypted tables"),
        Cloud::C2 => ("c2-server", "The ppknn cloud that holds the keys and decides who may ask"),
    };
    let after_help = format!(
        "It logs to standard error, and on SIGTERM lets running work finish.\n\n\
         Example:\n  {name} --config demo/{}/config.toml",
        cloud.role()
    );
    Options::command().name(name).about(about).after_help(after_help)
}

/// Runs `c1-server`, until it stops.
pub fn c1(args: impl IntoIterator<Item = OsString>) -> Exit {
    main(Cloud::C1, args, ppknn_c1::run)
}

/// Runs `c2-server`, until it stops.
pub fn c2(args: impl IntoIterator<Item = OsString>) -> Exit {
    main(Cloud::C2, args, ppknn_c2::run)
}

fn main(
    cloud: Cloud,
    args: impl IntoIterator<Item = OsString>,
    daemon: impl AsyncFnOnce(DaemonConfig) -> Result<(), Fault>,
) -> Exit {
    let matches = command(cloud).try_get_matches_from(args);
    let options = match matches.and_then(|matches| Options::from_arg_matches(&matches)) {
        Ok(options) => options,
        Err(stop) => return Exit::after_parsing(&stop),
    };
    let config = match prepare(cloud, options) {
        Ok(config) => config,
        Err(fault) => return Exit::after_fault(&fault),
    };
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|why| Fault::internal(format!("cannot start threads: {why}")));
    let outcome = runtime.and_then(|runtime| {
        let outcome = runtime.block_on(daemon(config));
        runtime.shutdown_timeout(LAST_WAIT);
        outcome
    });
    let Err(fault) = outcome else { return Exit::Done };
    tracing::error!("{fault}");
    Exit::of_fault(fault.kind)
}

fn prepare(cloud: Cloud, options: Options) -> Result<DaemonConfig, Fault> {
    let mut config = DaemonConfig::load(&options.config, cloud)?;
    config.listen = options.listen.unwrap_or(config.listen);
    config.portable |= options.portable;

    let overriding = std::env::var("RUST_LOG").ok().filter(|level| !level.is_empty());
    let log = tracing_subscriber::fmt()
        .with_env_filter(log_filter(&config.log, overriding.as_deref())?)
        .with_writer(std::io::stderr)
        // It would report a closed standard error there, and panic.
        .log_internal_errors(false);
    match config.log.format {
        LogFormat::Json => log.json().flatten_event(true).init(),
        LogFormat::Text if std::io::stderr().is_terminal() => log.init(),
        LogFormat::Text => log.with_ansi(false).init(),
    }
    Ok(config)
}

/// The configured filter, unless `RUST_LOG` is `overriding` it.
pub(crate) fn log_filter(log: &Log, overriding: Option<&str>) -> Result<EnvFilter, Fault> {
    let (origin, level) = match overriding {
        Some(level) => ("RUST_LOG", level),
        None => ("level in [log]", log.level.as_deref().unwrap_or("info")),
    };
    // `tracing` would take a misspelt level for the name of a module, and log nothing.
    let is_clear = |part: &str| part.contains('=') || part.parse::<LevelFilter>().is_ok();
    let parts: Vec<_> = level.split(',').map(str::trim).collect();
    let filter = EnvFilter::try_new(format!("{ALWAYS_LOGGED},{}", parts.join(",")));
    filter.ok().filter(|_| parts.iter().all(|part| is_clear(part))).ok_or_else(|| {
        Fault::invalid(format!(
            "{origin} is {level:?}; use error, warn, info, debug or trace, or a list such as \
             \"info,ppknn_c1=debug\""
        ))
    })
}

#[cfg(test)]
mod tests {
    use tracing::Level;

    use super::*;

    fn log(level: &str) -> Log {
        Log { level: Some(level.into()), ..Log::default() }
    }

    #[test]
    fn a_quiet_level_keeps_the_audit_trail() {
        let filter = log_filter(&log("debug"), Some("error")).unwrap();
        let subscriber = tracing_subscriber::fmt().with_env_filter(filter).finish();
        tracing::subscriber::with_default(subscriber, || {
            assert!(tracing::enabled!(target: "audit", Level::INFO));
            assert!(!tracing::enabled!(target: "ppknn_c1", Level::WARN));
        });
    }

    #[test]
    fn a_misspelt_level_is_refused() {
        for level in ["inof", "warning", "info,ppknn_c1=loud"] {
            let fault = log_filter(&log(level), None).unwrap_err();
            assert!(fault.message.contains("[log]"), "{fault}");
        }
        assert!(log_filter(&log("INFO, ppknn_c1=debug"), None).is_ok());
    }
}
