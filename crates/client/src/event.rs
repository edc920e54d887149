//! What a call reports while it runs.

use std::sync::{Arc, Mutex, PoisonError};

use ppknn_message::{Message, Notice, NoticeKind};

/// News from a running call. Text may come from a table or a cloud: escape it for a terminal.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A decision about the input that the user should know of.
    Note(&'a str),
    /// Something that may be wrong, but does not stop the call.
    Warning(&'a str),
    /// How far the call has come.
    Progress {
        /// What is being done now.
        stage: &'a str,
        /// From 0 to 1. It falls when work has to be repeated.
        done: f64,
    },
}

/// Where events go.
#[derive(Clone)]
pub(crate) struct Events {
    pub(crate) listener: Arc<dyn Fn(Event<'_>) + Send + Sync>,
    /// Takes notes and warnings in the listener's place.
    pub(crate) notices: Option<NoticeListener>,
}

type NoticeListener = Arc<dyn Fn(&Notice) + Send + Sync>;

impl Events {
    pub(crate) fn new(listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { listener: Arc::new(listener), notices: None }
    }

    pub(crate) fn send(&self, event: Event<'_>) {
        (self.listener)(event);
    }

    pub(crate) fn tell(&self, notice: &Notice) {
        match &self.notices {
            Some(listener) => listener(notice),
            None => self.send(Event::of(notice)),
        }
    }

    /// Of the clouds, or of what they store.
    pub(crate) fn warn(&self, message: impl Into<Message>) {
        self.tell(&Notice::warning(message).about(NoticeKind::Deployment));
    }
}

impl<'a> Event<'a> {
    pub(crate) fn of(notice: &'a Notice) -> Self {
        if notice.is_warning() {
            Self::Warning(notice.message())
        } else {
            Self::Note(notice.message())
        }
    }
}

/// Adds up the progress of pieces of work that run at once.
pub(crate) struct Progress {
    events: Events,
    total: f64,
    done: Mutex<f64>,
}

impl Progress {
    pub(crate) fn new(events: &Events, done: usize, total: usize) -> Self {
        Self { events: events.clone(), total: total.max(1) as f64, done: Mutex::new(done as f64) }
    }

    /// Adds `amount`, in the unit of the total; it is negative for work that is lost.
    pub(crate) fn advance(&self, stage: &str, amount: f64) {
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done += amount;
        self.events.send(Event::Progress { stage, done: (*done / self.total).clamp(0.0, 1.0) });
    }

    pub(crate) fn piece(&self, size: usize) -> Piece<'_> {
        Piece { whole: self, size: size as f64, done: 0.0 }
    }
}

/// One piece of the work, which reports how far it is itself.
pub(crate) struct Piece<'a> {
    whole: &'a Progress,
    size: f64,
    done: f64,
}

impl Piece<'_> {
    /// `done` comes from a cloud, so it may be any number.
    pub(crate) fn reach(&mut self, stage: &str, done: f64) {
        let done = if done.is_nan() { self.done } else { done.clamp(0.0, 1.0) };
        self.whole.advance(stage, (done - self.done) * self.size);
        self.done = done;
    }

    pub(crate) fn finish(mut self) {
        self.reach("classifying", 1.0);
    }
}
