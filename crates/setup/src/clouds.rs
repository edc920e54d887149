//! The clouds' addresses, and the first configuration of each party.

use std::net::SocketAddr;
use std::path::Path;

use ppknn_wire::config::Address;
use ppknn_wire::{Fault, Role};
use serde::Deserialize;

use crate::{authority, files};

/// Kept beside the CA, for those who join later.
const FILE: &str = "clouds.toml";

/// Where the clouds can be reached.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clouds {
    /// Where clients reach C1.
    pub c1: Address,
    /// Where clients and C1 reach C2.
    pub c2: Address,
}

impl Clouds {
    pub(crate) fn load(dir: &Path) -> Result<Self, Fault> {
        let path = dir.join(authority::FOLDER).join(FILE);
        toml::from_str(&files::read(&path)?)
            .map_err(|why| files::failed("use", &path, why.message()))
    }

    pub(crate) fn save(&self, dir: &Path) -> Result<(), Fault> {
        let Self { c1, c2 } = self;
        let text = format!(
            "# The addresses that `ppknn enroll` and `ppknn sign` put in new configurations.\n\
             c1 = \"{c1}\"\nc2 = \"{c2}\"\n"
        );
        files::write_public(&dir.join(authority::FOLDER).join(FILE), &text)
    }

    /// A party's `config.toml`. `analysts` may query an owner's new datasets.
    pub(crate) fn configuration(&self, role: Role, analysts: &[&str]) -> String {
        let Self { c1, c2 } = self;
        let (program, settings) = match role {
            Role::C1 => ("c1-server", format!("listen = \"{}\"\nc2 = \"{c2}\"\n", listen(c1))),
            Role::C2 => ("c2-server", format!("listen = \"{}\"\n", listen(c2))),
            Role::Analyst => ("bob-cli", format!("c1 = \"{c1}\"\nc2 = \"{c2}\"\n")),
            Role::Owner => (
                "alice-cli",
                format!(
                    "c1 = \"{c1}\"\nc2 = \"{c2}\"\n\n\
                     # Who may query new datasets.\nanalysts = {analysts:?}\n\n\
                     # No cloud can talk an upload into a format that it could read.\n\
                     least_format = 3\n"
                ),
            ),
        };
        let state = role.server_name().map_or("", |_| ", and its state in data/");
        format!(
            "# For {program}. Its credentials are beside this file{state}.\n\
             # config/{role}.toml, which comes with ppknn, explains every setting.\n\n{settings}"
        )
    }
}

/// A cloud that is dialled on loopback stays there. Any other may be behind NAT or a balancer,
/// so it listens on every interface.
fn listen(address: &Address) -> String {
    match address.as_str().parse::<SocketAddr>() {
        Ok(socket) if socket.ip().is_loopback() => address.to_string(),
        Ok(SocketAddr::V6(_)) => format!("[::]:{}", address.port()),
        _ if address.host() == "localhost" => address.to_string(),
        _ => format!("0.0.0.0:{}", address.port()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_cloud_with_an_outside_address_listens_outside() {
        for (dialled, expected) in [
            ("127.0.0.2:7101", "127.0.0.2:7101"),
            ("localhost:7101", "localhost:7101"),
            ("[::1]:7101", "[::1]:7101"),
            ("c1.example.org:443", "0.0.0.0:443"),
            ("[2001:db8::1]:7101", "[::]:7101"),
        ] {
            assert_eq!(listen(&dialled.parse().unwrap()), expected);
        }
    }
}
