//! When a step of a paid batch, or of sealing, is asked again.

use std::time::Duration;

use ppknn_wire::{Fault, FaultKind};

const ATTEMPTS: u32 = 7;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const BUSY_PAUSE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Retries {
    failures: u32,
}

impl Retries {
    /// The pause before another attempt, or the fault itself if none will go better.
    pub(crate) fn after(&mut self, fault: &Fault) -> Result<Duration, Fault> {
        match fault.kind {
            // The batch is paid for, so it waits for its turn until `query_secs` ends it.
            FaultKind::Busy => Ok(BUSY_PAUSE),
            // A replica of another release gives Internal.
            FaultKind::Unavailable | FaultKind::Internal if self.failures + 1 < ATTEMPTS => {
                self.failures += 1;
                Ok(FIRST_PAUSE * (1 << (self.failures - 1)))
            }
            _ => Err(fault.clone()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_cloud_uses_no_attempt_and_an_absent_one_gets_over_ten_seconds() {
        let mut retries = Retries::default();
        assert!((0..100).all(|_| retries.after(&Fault::busy("busy")).is_ok()));
        assert!(retries.after(&Fault::denied("revoked")).is_err());
        let pauses = (0..100).map_while(|_| retries.after(&Fault::unavailable("gone")).ok());
        assert_eq!(pauses.sum::<Duration>(), Duration::from_millis(12_600));
    }
}
