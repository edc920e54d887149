//! Both clouds as child processes on free ports of loopback, in a temporary deployment.

mod clouds;
mod daemon;
mod launcher;
mod scratch;

pub use clouds::Loopback;
pub use daemon::{ANY_PORT, Daemon, DaemonSettings};
pub use launcher::Launcher;
pub use scratch::{Process, Scratch, Sweeper};
