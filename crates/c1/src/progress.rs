//! How far a query is, and what each of its stages cost.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use ppknn_daemon::link::Session;
use ppknn_daemon::lock;
use ppknn_wire::pb::classify_reply::{Progress, Stage};

pub(crate) const LOADING: &str = "loading";
pub(crate) const SEALING: &str = "sealing";
pub(crate) const COMPUTING: &str = "computing";

/// Hears of a step's stage, and how far that has come.
pub(crate) type Report<'a> = &'a (dyn Fn(&'static str, f64) + Sync);

#[derive(Clone)]
pub(crate) struct Tracker {
    session: Session,
    state: Arc<Mutex<State>>,
}

struct State {
    /// Each stage so far, with the clock and the meter at its start.
    starts: Vec<(&'static str, Instant, u64)>,
    done: f64,
    /// Whether a shard has been sealing since the last advance.
    is_sealing: bool,
}

impl Tracker {
    pub(crate) fn new(session: &Session) -> Self {
        let state =
            State { starts: vec![("waiting", Instant::now(), 0)], done: 0.0, is_sealing: false };
        Self { session: session.clone(), state: Arc::new(Mutex::new(state)) }
    }

    pub(crate) fn advance(&self, stage: &'static str, done: f64) {
        let mut state = lock(&self.state);
        (state.done, state.is_sealing) = (done, false);
        if state.starts.last().is_none_or(|&(current, ..)| current != stage) {
            state.starts.push((stage, Instant::now(), self.session.bytes()));
        }
    }

    pub(crate) fn show_sealing(&self) {
        lock(&self.state).is_sealing = true;
    }

    /// Says that sealing took a `share` of the current stage's time, and so many of its bytes.
    pub(crate) fn set_sealing_apart(&self, share: f64, bytes: u64) {
        let starts = &mut lock(&self.state).starts;
        if let Some((stage, start, before)) = starts.pop() {
            let end = start + start.elapsed().mul_f64(share.clamp(0.0, 1.0));
            let bytes = bytes.min(self.session.bytes() - before);
            starts.extend([(SEALING, start, before), (stage, end, before + bytes)]);
        }
    }

    pub(crate) fn progress(&self) -> Progress {
        let state = lock(&self.state);
        let stage = state.starts.last().map_or("", |start| start.0);
        Progress {
            stage: if state.is_sealing { SEALING } else { stage }.to_owned(),
            done: state.done,
        }
    }

    pub(crate) fn stages(&self) -> Vec<Stage> {
        let starts = &lock(&self.state).starts;
        let end = ("", Instant::now(), self.session.bytes());
        let ends = starts.iter().skip(1).chain([&end]);
        let stages = starts.iter().zip(ends).map(|(start, end)| Stage {
            name: start.0.to_owned(),
            seconds: (end.1 - start.1).as_secs_f64(),
            cloud_bytes: end.2 - start.2,
        });
        stages.collect()
    }
}
