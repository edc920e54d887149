//! The back-off after the other cloud has failed a check.
//!
//! Each new link lets a cheat bet again on a few bits of its secret, so lost bets must cost time.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use ppknn_wire::{Cloud, Fault};

use crate::lock;

const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(600);
/// After this long without a failure, the next counts as the first.
const MEMORY: Duration = Duration::from_secs(3600);

/// The last failure, and the pause that it earned.
#[derive(Default)]
pub(crate) struct Suspicion(Mutex<Option<(Instant, Duration)>>);

impl Suspicion {
    pub(crate) fn raise(&self) -> Duration {
        let mut last = lock(&self.0);
        let recent = last.filter(|(at, _)| at.elapsed() < MEMORY);
        let pause = recent.map_or(FIRST_PAUSE, |(_, pause)| LONGEST_PAUSE.min(2 * pause));
        *last = Some((Instant::now(), pause));
        pause
    }

    pub(crate) fn check(&self, cloud: Cloud) -> Result<(), Fault> {
        match lock(&self.0).and_then(|(at, pause)| pause.checked_sub(at.elapsed())) {
            None => Ok(()),
            // Not a passing fault, which clients would ask again through.
            Some(left) => Err(Fault::corrupt(format!(
                "the other cloud failed one of {cloud}'s checks and may be cheating, so {cloud} runs \
                 no query for {} s; do not ask again before the operators have looked",
                left.as_secs() + 1
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_failure_doubles_the_pause_up_to_ten_minutes() {
        let suspicion = Suspicion::default();
        assert!(suspicion.check(Cloud::C2).is_ok());
        let pauses = [(); 11].map(|()| suspicion.raise().as_secs());
        assert_eq!(pauses, [2, 4, 8, 16, 32, 64, 128, 256, 512, 600, 600]);
        assert!(suspicion.check(Cloud::C2).unwrap_err().message.contains("may be cheating"));
    }
}
