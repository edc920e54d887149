//! An interrupted benchmark leaves no daemon and no file behind.

use std::io::Write;

use ppknn_setup::cannot;
use ppknn_setup::loopback::Scratch;
use ppknn_wire::Fault;
use tokio::runtime::Runtime;
use tokio::signal::unix::{SignalKind, signal};

use crate::exit::Exit;

/// Arranges that for SIGINT and SIGTERM.
pub(super) fn sweep_and_exit(scratch: &Scratch, runtime: &Runtime) -> Result<(), Fault> {
    let _inside = runtime.enter();
    for (kind, exit) in
        [(SignalKind::interrupt(), Exit::Interrupted), (SignalKind::terminate(), Exit::Terminated)]
    {
        let mut signal = signal(kind).map_err(cannot("catch signals"))?;
        let sweeper = scratch.sweeper();
        runtime.spawn(async move {
            if signal.recv().await.is_some() {
                sweeper.sweep(|| {
                    let _ = writeln!(std::io::stderr(), "interrupted");
                    exit.now()
                });
            }
        });
    }
    Ok(())
}
