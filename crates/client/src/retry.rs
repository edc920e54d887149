//! When to try again, and how long to wait first.

use std::time::{Duration, Instant};

use ppknn_wire::{Fault, FaultKind};
use rand::RngExt;

const MAX_ATTEMPTS: u32 = 6;

/// The pause before the second attempt, which then doubles, and the time after which no more start.
struct Patience {
    first_pause: Duration,
    limit: Duration,
}

/// Enough for a daemon to restart or a queue to drain. Counted from the first failure.
const USUAL: Patience =
    Patience { first_pause: Duration::from_millis(300), limit: Duration::from_secs(10) };
/// For a daemon that has never answered: enough to get past a dead replica. Counted from the start.
const BRIEF: Patience =
    Patience { first_pause: Duration::from_millis(25), limit: Duration::from_secs(1) };

/// Whether the same request may succeed later.
pub(crate) fn is_passing(fault: &Fault) -> bool {
    matches!(fault.kind, FaultKind::Busy | FaultKind::Unavailable)
}

/// The attempts at one request.
pub(crate) struct Attempts {
    started: Instant,
    first_failure: Option<Instant>,
    failures: u32,
}

impl Attempts {
    pub(crate) fn new() -> Self {
        Self { started: Instant::now(), first_failure: None, failures: 0 }
    }

    /// Waits until the next attempt is due, or returns the fault if there is to be none.
    pub(crate) async fn failed(&mut self, fault: Fault, is_absent: bool) -> Result<(), Fault> {
        let pause = self.pause(&fault, is_absent, Instant::now()).ok_or(fault)?;
        tokio::time::sleep(pause).await;
        Ok(())
    }

    fn pause(&mut self, fault: &Fault, is_absent: bool, now: Instant) -> Option<Duration> {
        self.failures += 1;
        let first_failure = *self.first_failure.get_or_insert(now);
        let (patience, since) =
            if is_absent { (BRIEF, self.started) } else { (USUAL, first_failure) };
        let left = patience.limit.checked_sub(now - since)?;
        // Jitter keeps clients that were refused together from coming back together.
        let jitter = ppknn_crypto::random::rng().random_range(0.75..1.25);
        (is_passing(fault) && self.failures < MAX_ATTEMPTS)
            .then(|| (patience.first_pause * (1 << (self.failures - 1))).mul_f64(jitter).min(left))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The number of attempts and the seconds that they take, if each fails after `each` seconds.
    fn simulate(fault: &Fault, is_absent: bool, each: u64) -> (u32, f64) {
        let mut attempts = Attempts::new();
        let each = Duration::from_secs(each);
        let mut now = attempts.started + each;
        while let Some(pause) = attempts.pause(fault, is_absent, now) {
            now += pause + each;
        }
        (attempts.failures, (now - attempts.started).as_secs_f64())
    }

    #[test]
    fn a_busy_cloud_gets_six_attempts_in_about_ten_seconds() {
        let (attempts, seconds) = simulate(&Fault::busy(""), false, 0);
        assert_eq!(attempts, 6);
        assert!((6.9..=10.0).contains(&seconds), "{seconds}");
    }

    #[test]
    fn an_absent_daemon_fails_within_a_second_or_one_timeout() {
        let (attempts, seconds) = simulate(&Fault::unavailable(""), true, 0);
        assert!(attempts > 1 && seconds <= 1.0);
        assert_eq!(simulate(&Fault::unavailable(""), true, 5).0, 1);
    }

    #[test]
    fn a_long_call_that_breaks_is_tried_once_more() {
        assert_eq!(simulate(&Fault::unavailable(""), false, 600).0, 2);
    }

    #[test]
    fn a_refusal_is_final() {
        for fault in [Fault::denied(""), Fault::invalid(""), Fault::corrupt("")] {
            assert_eq!(simulate(&fault, false, 0).0, 1);
        }
    }
}
