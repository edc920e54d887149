//! What every ppknn program shares: gRPC messages, mutual TLS, roles and configuration.
//! Internal to ppknn: programs use `ppknn-client`.

mod cloud;
pub mod config;
mod connect;
mod connection;
mod credentials;
mod fault;
mod identity;
pub mod liveness;
pub mod names;
pub mod pb;
mod plan;
mod remote;
pub mod rules;
pub mod scan;
pub mod seeds;
pub mod tags;
pub mod ticket;
pub mod transport;

pub use cloud::Cloud;
pub use connection::Connection;
pub use credentials::{Credentials, EXPIRY_WARNING_DAYS, tls_provider};
pub use fault::{Fault, FaultKind, unless_unknown};
pub use identity::{Certificate, Role};
pub use ppknn_message::{Command, Message, Setting, Term, Value, message};
pub use remote::Remote;

/// Seconds since 1970.
pub fn unix_now() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs())
}
