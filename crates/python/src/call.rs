//! Runs the client's futures on threads of their own, while the calling thread lets go of the GIL,
//! watches for signals and passes events to Python.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use ppknn_client::{Error, Event, Message, Notice, NoticeKind};
use pyo3::prelude::*;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;

use crate::failure;
use crate::wording::Audience;

/// The client does its arithmetic on other threads.
const NETWORK_THREADS: usize = 2;
const SIGNAL_CHECK: Duration = Duration::from_millis(50);

/// A runtime, and a Python object with the methods `notice` and `progress`.
pub(crate) struct Caller {
    runtime: Option<Runtime>,
    mailbox: Arc<Mutex<Mailbox>>,
    listener: Py<PyAny>,
    audience: Audience,
}

#[derive(Default)]
struct Mailbox {
    notices: Vec<Notice>,
    progress: Option<(String, f64)>,
}

impl Caller {
    pub(crate) fn new(listener: Bound<'_, PyAny>) -> PyResult<Self> {
        let mut builder = Builder::new_multi_thread();
        if is_forked() {
            builder.on_thread_start(leave_global_pool);
        }
        let runtime = builder.worker_threads(NETWORK_THREADS).enable_all().build()?;
        let audience = Audience::of(&listener)?;
        Ok(Self {
            runtime: Some(runtime),
            mailbox: Arc::default(),
            listener: listener.unbind(),
            audience,
        })
    }

    pub(crate) fn word(&self, message: &Message) -> String {
        self.audience.word(message)
    }

    pub(crate) fn failure(&self, error: &Error) -> PyErr {
        failure::of(error, self.audience)
    }

    /// Takes progress on any thread, without the GIL.
    pub(crate) fn postman(&self) -> impl Fn(Event<'_>) + Send + Sync + 'static + use<> {
        let mailbox = self.mailbox.clone();
        move |event| {
            if let Event::Progress { stage, done } = event {
                lock(&mailbox).progress = Some((stage.into(), done));
            }
        }
    }

    /// The same for notices.
    pub(crate) fn notice_taker(&self) -> impl Fn(&Notice) + Send + Sync + 'static + use<> {
        let mailbox = self.mailbox.clone();
        move |notice| lock(&mailbox).notices.push(notice.clone())
    }

    pub(crate) fn warn_of_certificates(&self, warnings: Vec<String>) {
        let notices =
            warnings.into_iter().map(|text| Notice::warning(text).about(NoticeKind::Deployment));
        lock(&self.mailbox).notices.extend(notices);
    }

    /// Waits for `work`. An exception from a signal's handler or from the listener drops it, which
    /// stops the clouds too.
    pub(crate) fn wait<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl AsyncFnOnce() -> ppknn_client::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (sender, mut receiver) = mpsc::channel();
        let runtime = self.runtime.as_ref().expect("only `drop` takes it");
        let (handle, (_wanted, unwanted)) = (runtime.handle().clone(), oneshot::channel::<()>());
        // On a thread of its own, the work may block, and need not be `Send`.
        runtime.spawn_blocking(move || {
            handle.block_on(async {
                tokio::select! {
                    biased;
                    _ = unwanted => {}
                    outcome = work() => drop(sender.send(outcome)),
                }
            });
        });
        loop {
            let waiting = &mut receiver;
            let received = py.detach(move || waiting.recv_timeout(SIGNAL_CHECK));
            py.check_signals()?;
            self.deliver(py)?;
            match received {
                Ok(outcome) => return outcome.map_err(|error| self.failure(&error)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(failure::new("internal", "a task stopped unexpectedly"));
                }
            }
        }
    }

    fn deliver(&self, py: Python<'_>) -> PyResult<()> {
        let Mailbox { notices, progress } = std::mem::take(&mut *lock(&self.mailbox));
        for notice in notices {
            self.listener.call_method1(
                py,
                "notice",
                (kind_name(notice.kind()), self.word(notice.message())),
            )?;
        }
        progress.map_or(Ok(()), |news| self.listener.call_method1(py, "progress", news).map(drop))
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        // After an interrupt, a thread may still be making a key or reading a table.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

fn kind_name(kind: NoticeKind) -> &'static str {
    match kind {
        NoticeKind::Label => "label",
        NoticeKind::Precision => "precision",
        NoticeKind::Rounding => "rounding",
        NoticeKind::Disclosure => "disclosure",
        NoticeKind::Deployment => "deployment",
        _ => "input",
    }
}

fn lock(mailbox: &Mutex<Mailbox>) -> MutexGuard<'_, Mailbox> {
    mailbox.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether this is a fork of a process that made a call.
fn is_forked() -> bool {
    static FIRST_CALLER: OnceLock<u32> = OnceLock::new();
    *FIRST_CALLER.get_or_init(std::process::id) != std::process::id()
}

/// A fork inherits rayon's global pool without its threads, so work sent there would wait for ever.
fn leave_global_pool() {
    let own = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
    std::mem::forget(own);
}
