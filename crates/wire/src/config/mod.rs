//! The TOML configuration files. `config/` in the repository explains every setting.

mod daemon;

use std::fmt;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

pub use daemon::{DaemonConfig, KeySecret, Limits, Log, LogFormat, Seconds, Storage};

use crate::Fault;
use crate::{Setting, message};

/// An owner's or an analyst's configuration.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClientConfig {
    /// C1's address.
    pub c1: Address,
    /// C2's address.
    pub c2: Address,
    /// Who may query an owner's new datasets.
    #[serde(default)]
    pub analysts: Vec<String>,
    /// The earliest format that an owner's upload may fall back to.
    pub least_format: Option<u32>,
    /// How many batches an analyst sends at once.
    pub connections: Option<NonZeroUsize>,
    /// The credentials.
    #[serde(default)]
    pub tls: TlsFiles,
}

impl ClientConfig {
    /// Reads a file; the paths in it are relative to its folder.
    pub fn load(path: &Path) -> Result<Self, Fault> {
        let (mut config, folder): (Self, _) = read(path)?;
        let latest = ppknn_protocol::Format::LATEST as u32;
        if config.least_format.is_some_and(|least| !(1..=latest).contains(&least)) {
            return Err(Fault::invalid(format!(
                "{}: this release knows formats 1 to {latest}; set least_format to one of those",
                path.display()
            )));
        }
        config.tls.resolve(folder);
        Ok(config)
    }
}

/// Where a party's credentials are.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct TlsFiles {
    /// The party's certificate.
    pub cert: PathBuf,
    /// Its private key.
    pub key: PathBuf,
    /// The CA's certificate.
    pub ca: PathBuf,
    /// A revocation list that must exist.
    crl: Option<PathBuf>,
    /// The list that is used, if it exists, when none is named.
    #[serde(skip)]
    usual_crl: PathBuf,
}

impl Default for TlsFiles {
    fn default() -> Self {
        Self {
            cert: "cert.pem".into(),
            key: "key.pem".into(),
            ca: "ca.pem".into(),
            crl: None,
            usual_crl: "crl.pem".into(),
        }
    }
}

impl TlsFiles {
    /// The usual file names, in `folder`.
    pub fn in_folder(folder: &Path) -> Self {
        let mut files = Self::default();
        files.resolve(folder);
        files
    }

    /// The revocation list in force, if there is one.
    pub fn revocation_list(&self) -> Option<&Path> {
        self.crl.as_deref().or(self.usual_crl.exists().then_some(&self.usual_crl))
    }

    fn resolve(&mut self, folder: &Path) {
        let paths = [&mut self.cert, &mut self.key, &mut self.ca, &mut self.usual_crl];
        for path in paths.into_iter().chain(&mut self.crl) {
            *path = folder.join(&path);
        }
    }
}

/// `HOST:PORT`, where the host is a name, an IPv4 address, or an IPv6 address in brackets.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Address(String);

impl From<std::net::SocketAddr> for Address {
    fn from(address: std::net::SocketAddr) -> Self {
        Self(address.to_string())
    }
}

impl Address {
    /// As it was written.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The part before the port.
    pub fn host(&self) -> &str {
        self.0.rsplit_once(':').map_or("", |(host, _)| host)
    }

    /// The port.
    pub fn port(&self) -> u16 {
        self.0.rsplit_once(':').and_then(|(_, port)| port.parse().ok()).unwrap_or(0)
    }
}

impl FromStr for Address {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self, Fault> {
        let is_name = |host: &str| {
            !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c))
        };
        let is_valid = text.parse::<std::net::SocketAddr>().is_ok()
            || text
                .rsplit_once(':')
                .is_some_and(|(h, port)| is_name(h) && port.parse::<u16>().is_ok());
        if !is_valid {
            return Err(Fault::invalid(format!("{text:?} is not HOST:PORT, like 127.0.0.1:7101")));
        }
        Ok(Self(text.to_owned()))
    }
}

impl TryFrom<String> for Address {
    type Error = Fault;

    fn try_from(text: String) -> Result<Self, Fault> {
        text.parse()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn read<T: DeserializeOwned>(path: &Path) -> Result<(T, &Path), Fault> {
    let shown = path.display();
    let text = std::fs::read_to_string(path).map(Zeroizing::new).map_err(|why| {
        let mend = message!["pass ", Setting::Config, " with a config.toml that `ppknn init` made"];
        Fault::invalid(message![format!("cannot read the configuration {shown}: {why}")].mend(mend))
    })?;
    // toml's own report quotes the line, which may hold a storage credential.
    let config = toml::from_str(&text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let line = 1 + before.matches('\n').count();
        Fault::invalid(format!("{shown}, line {line}: {}", error.message()))
    })?;
    Ok((config, path.parent().unwrap_or(Path::new(""))))
}
