//! Makes a deployment, checks a party's part of it, and starts one on loopback.

mod authority;
mod clouds;
mod deployment;
pub mod doctor;
mod fault;
pub mod files;
pub mod loopback;
mod party;

pub use clouds::Clouds;
pub use deployment::{DEFAULT_DAYS, Deployment, init, request};
pub use fault::cannot;
pub use party::health;
