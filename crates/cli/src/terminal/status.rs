//! Standard error: notes, warnings, and a progress bar where there is a terminal to show it.

use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use console::{StyledObject, style};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use ppknn_client::Event;

use super::text::printable;

/// Work that ends sooner shows no bar.
const QUIET_TIME: Duration = Duration::from_millis(400);
const STEPS: u64 = 10_000;
const TEMPLATE: &str = "{prefix:12!} {wide_bar:.cyan} {percent:>3}% {msg:24!}";

#[derive(Clone)]
pub(crate) struct Status(Arc<Mutex<Meter>>);

#[derive(Default)]
struct Meter {
    started: Option<Instant>,
    bar: Option<ProgressBar>,
    writers: usize,
}

impl Status {
    pub(super) fn new() -> Self {
        Self(Arc::default())
    }

    /// What the library's events go to.
    pub(crate) fn listener(&self) -> impl Fn(Event<'_>) + Send + Sync + 'static {
        let status = self.clone();
        move |event| status.show(event)
    }

    pub(crate) fn show(&self, event: Event<'_>) {
        match event {
            Event::Note(text) => self.tagged(style("note:").cyan(), text),
            Event::Warning(text) => self.tagged(style("warning:").yellow(), text),
            Event::Progress { stage, done } => self.meter().show(stage, done),
            _ => {}
        }
    }

    /// Writes text that is fit for a terminal already, and ends its line.
    pub(crate) fn say(&self, text: &str) {
        // With standard error gone there is nobody left to tell.
        let _ = self.without_bar(|| writeln!(std::io::stderr(), "{}", text.trim_end()));
    }

    /// Takes the bar off the screen while `write` runs.
    pub(crate) fn without_bar<T>(&self, write: impl FnOnce() -> T) -> T {
        // Not `suspend`, which would hold up every batch's progress while a pipe is full.
        self.meter().pause();
        let written = write();
        self.meter().writers -= 1;
        written
    }

    pub(crate) fn hide_bar(&self) {
        self.meter().started = None;
        self.without_bar(|| ());
    }

    pub(super) fn error(&self, text: &str) {
        self.tagged(style("error:").red(), text);
    }

    fn tagged(&self, tag: StyledObject<&str>, text: &str) {
        self.say(&format!("{} {}", tag.bold().for_stderr(), printable(text)));
    }

    fn meter(&self) -> MutexGuard<'_, Meter> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Meter {
    fn pause(&mut self) {
        self.writers += 1;
        self.bar.take().inspect(ProgressBar::finish_and_clear);
    }

    fn show(&mut self, stage: &str, done: f64) {
        let elapsed = self.started.get_or_insert_with(Instant::now).elapsed();
        if elapsed < QUIET_TIME || self.writers > 0 {
            return;
        }
        // indicatif draws nothing unless standard error is a terminal.
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
            ProgressBar::new(STEPS).with_style(style)
        });
        bar.update(|state| state.set_pos((done * STEPS as f64) as u64));
        bar.set_prefix(printable(stage).into_owned());
        bar.set_message(time_left(elapsed, done));
    }
}

fn time_left(elapsed: Duration, done: f64) -> String {
    if !(0.005..1.0).contains(&done) {
        return String::new();
    }
    format!("about {} left", HumanDuration(elapsed.mul_f64((1.0 - done) / done)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace_so_far() {
        let minute = Duration::from_secs(60);
        assert_eq!(time_left(minute, 0.25), "about 3 minutes left");
        assert_eq!(time_left(minute, 0.0), "");
        assert_eq!(time_left(minute, 1.0), "");
    }

    #[test]
    fn only_long_work_gets_a_bar() {
        let mut meter = Meter::default();
        meter.show("distances", 0.0);
        assert!(meter.bar.is_none());
        meter.started = Instant::now().checked_sub(QUIET_TIME);
        meter.show("distances", 0.5);
        assert_eq!(meter.bar.unwrap().position(), STEPS / 2);
    }
}
