//! Other projects' parsers panic on some damaged files, and on types that they do not know.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::{Error, Result};

/// Calls into a parser of `what`, and makes an error of its failure or its panic.
pub(super) fn guarded<T, E: Display>(
    what: &str,
    call: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static QUIET: Once = Once::new();
    // The panic's own message could show bytes of the table. All other panics print as before.
    QUIET.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                print(info);
            }
        }));
    });
    IS_GUARDED.set(true);
    let caught = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(false);
    match caught {
        Ok(outcome) => outcome.map_err(|cause| Error::damaged(what, cause)),
        Err(_) => Err(Error::damaged(what, "it is damaged, or has a column of an unknown type")),
    }
}
