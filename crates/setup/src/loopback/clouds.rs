//! A whole deployment: its credentials, its two daemons, and clients that point at them.

use std::fs;
use std::net::SocketAddr;
use std::path::PathBuf;

use ppknn_wire::{Cloud, Fault, Role};

use super::daemon::{ANY_PORT, Daemon, DaemonSettings};
use super::scratch::Scratch;
use crate::clouds::Clouds;
use crate::deployment::{self, DEFAULT_DAYS, FIRST_ANALYST, FIRST_OWNER};
use crate::fault::cannot;
use crate::files::CONFIG;

/// A running deployment, whose analyst may query all that its owner uploads. Dropping it ends the
/// daemons and removes everything that they stored.
pub struct Loopback {
    c1: Daemon,
    c2: Daemon,
    settings: DaemonSettings,
    scratch: Scratch,
}

impl Loopback {
    /// Makes a deployment in `scratch`, and returns once both clouds listen.
    pub fn start(scratch: Scratch, settings: DaemonSettings) -> Result<Self, Fault> {
        // Each daemon takes a free port, and the configurations are written once that is known.
        let any_port = || ANY_PORT.parse().map_err(cannot("choose an address"));
        let clouds = Clouds { c1: any_port()?, c2: any_port()? };
        deployment::init(scratch.path(), clouds, DEFAULT_DAYS)?;
        let c2 = start(&scratch, &settings, Cloud::C2, None)?;
        let c1 = start(&scratch, &settings, Cloud::C1, Some(c2.address))?;
        let loopback = Self { c1, c2, settings, scratch };
        loopback.direct_clients()?;
        Ok(loopback)
    }

    /// A party's `config.toml`.
    pub fn config(&self, role: Role) -> PathBuf {
        config(&self.scratch, role)
    }

    /// C1 and C2.
    pub fn daemons(&self) -> [&Daemon; 2] {
        [&self.c1, &self.c2]
    }

    /// The deployment's folder, in which other programs can be started too.
    pub fn scratch(&self) -> &Scratch {
        &self.scratch
    }

    /// Starts C1 anew, on another port, to reach C2 through `route`.
    pub fn restart_c1(&mut self, route: SocketAddr) -> Result<(), Fault> {
        self.c1.process.end();
        self.c1 = start(&self.scratch, &self.settings, Cloud::C1, Some(route))?;
        self.direct_clients()
    }

    fn direct_clients(&self) -> Result<(), Fault> {
        let clouds = Clouds {
            c1: self.c1.address.to_string().parse().map_err(cannot("configure a client"))?,
            c2: self.c2.address.to_string().parse().map_err(cannot("configure a client"))?,
        };
        [Role::Owner, Role::Analyst].into_iter().try_for_each(|role| {
            let text = clouds.configuration(role, &[FIRST_ANALYST]);
            fs::write(self.config(role), text).map_err(cannot("configure a client"))
        })
    }
}

fn start(
    scratch: &Scratch,
    settings: &DaemonSettings,
    cloud: Cloud,
    c2: Option<SocketAddr>,
) -> Result<Daemon, Fault> {
    Daemon::start(scratch, &config(scratch, cloud.role()), settings, cloud, c2)
}

fn config(scratch: &Scratch, role: Role) -> PathBuf {
    let party = match role {
        Role::Owner => FIRST_OWNER,
        Role::Analyst => FIRST_ANALYST,
        cloud => cloud.name(),
    };
    scratch.path().join(party).join(CONFIG)
}
