//! Counts how often C1 has asked this replica for the same thing lately.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use ppknn_daemon::lock;

/// More things than this push the oldest out early.
const MOST_COUNTED: usize = 1 << 16;

pub(crate) struct Tally {
    window: Duration,
    /// When the present window began, its counts, and those of the one before.
    counts: Mutex<(Instant, [HashMap<blake3::Hash, u32>; 2])>,
}

impl Tally {
    /// It remembers for one to two windows.
    pub(crate) fn new(window: Duration) -> Self {
        Self { window, counts: Mutex::new((Instant::now(), Default::default())) }
    }

    /// Counts one more, unless there have been `most` already.
    pub(crate) fn admits(&self, name: &[u8], most: u32) -> bool {
        let (since, [now, before]) = &mut *lock(&self.counts);
        if since.elapsed() > self.window || now.len() == MOST_COUNTED {
            let is_recent = since.elapsed() / 2 <= self.window;
            let last = std::mem::take(now);
            (*since, *before) = (Instant::now(), if is_recent { last } else { HashMap::new() });
        }
        let name = blake3::hash(name);
        let count = now.entry(name).or_default();
        let is_admitted = *count + before.get(&name).unwrap_or(&0) < most;
        *count += u32::from(is_admitted);
        is_admitted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_is_counted_apart_and_outlives_one_turn_of_the_window() {
        let tally = Tally::new(Duration::from_secs(3600));
        let others =
            |first: usize| (first..first + MOST_COUNTED).all(|n| tally.admits(&n.to_le_bytes(), 1));
        assert_eq!([(); 3].map(|()| tally.admits(b"a", 2)), [true, true, false]);
        assert!(others(0) && !tally.admits(b"a", 2));
        assert!(others(MOST_COUNTED) && tally.admits(b"a", 2));
    }
}
