//! A link between two batches, which meanwhile makes its next OTs ready.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;

use super::link::Link;

/// A link that waits for its next batch. Its work sends nothing, and takes a few hundredths of a second.
pub struct IdleLink {
    is_warm: bool,
    is_wanted: Arc<AtomicBool>,
    worker: JoinHandle<Link>,
}

impl IdleLink {
    /// `None` if no thread can be started, and then the link is gone.
    pub fn new(mut link: Link) -> Option<Self> {
        let (is_warm, is_wanted) = (link.is_warm(), Arc::new(AtomicBool::new(false)));
        let stop = is_wanted.clone();
        let work = move || {
            while !stop.load(Relaxed) && link.0.as_mut().is_some_and(|ots| ots.prepare_more()) {}
            link
        };
        Some(Self { is_warm, is_wanted, worker: std::thread::Builder::new().spawn(work).ok()? })
    }

    /// See [`Link::is_warm`].
    pub fn is_warm(&self) -> bool {
        self.is_warm
    }

    /// Stops the work, which takes under a millisecond.
    pub fn wake(self) -> Link {
        self.is_wanted.store(true, Relaxed);
        self.worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
