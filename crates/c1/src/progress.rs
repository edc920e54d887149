//! How far a query is, and what each of its stages cost.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use ppknn_daemon::link::Session;
use ppknn_daemon::lock;
use ppknn_wire::pb::classify_reply::{Progress, Stage};

#[derive(Clone)]
pub(crate) struct Tracker {
    session: Session,
    state: Arc<Mutex<State>>,
}

struct State {
    /// Each stage so far, with the clock and the meter at its start.
    starts: Vec<(&'static str, Instant, u64)>,
    done: f64,
}

impl Tracker {
    pub(crate) fn new(session: &Session) -> Self {
        let state = State { starts: vec![("waiting", Instant::now(), 0)], done: 0.0 };
        Self { session: session.clone(), state: Arc::new(Mutex::new(state)) }
    }

    pub(crate) fn advance(&self, stage: &'static str, done: f64) {
        let mut state = lock(&self.state);
        state.done = done;
        if state.starts.last().is_none_or(|&(current, ..)| current != stage) {
            state.starts.push((stage, Instant::now(), self.session.bytes()));
        }
    }

    pub(crate) fn progress(&self) -> Progress {
        let state = lock(&self.state);
        let stage = state.starts.last().map_or("", |start| start.0);
        Progress { stage: stage.to_owned(), done: state.done }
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
