//! The fault of a step that no input can mend.

use std::fmt::Display;

use ppknn_wire::Fault;

/// For `map_err`: "cannot ACTION: why".
pub fn cannot<E: Display>(action: &str) -> impl Fn(E) -> Fault {
    move |why| Fault::internal(format!("cannot {action}: {why}"))
}
