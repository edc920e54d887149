//! Names of datasets, people and versions. They become paths in storage and fields in logs,
//! so every one is checked where it arrives.

use crate::{Fault, pb};

/// The longest name.
pub const MAX_LEN: usize = 64;
/// The length of a version's or an upload's id, in hexadecimal digits.
pub const ID_LEN: usize = 32;

/// Whether a name may hold this character.
pub fn allows(character: char) -> bool {
    character.is_ascii_alphanumeric() || "._-@".contains(character)
}

/// Checks the name of a dataset or a person; `what` says which.
pub fn check(what: &str, name: &str) -> Result<(), Fault> {
    let starts_well = name.starts_with(|first: char| first.is_ascii_alphanumeric());
    if starts_well && name.len() <= MAX_LEN && name.chars().all(allows) {
        return Ok(());
    }
    let shown: String = name.chars().take(MAX_LEN + 1).collect();
    Err(Fault::invalid(format!(
        "{shown:?} is not a valid {what} name; use 1 to {MAX_LEN} ASCII letters, digits and \
         . _ - @, starting with a letter or a digit"
    )))
}

/// Checks a dataset's name and a version's id.
pub fn check_version(table: &pb::VersionRef) -> Result<(), Fault> {
    check("dataset", &table.dataset)?;
    let id = &table.version;
    if id.len() == ID_LEN && id.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f')) {
        return Ok(());
    }
    Err(Fault::invalid("malformed message: a bad version id"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_its_folder_or_its_log_line() {
        for name in ["", ".", "..", "../x", "a/b", "a\\b", "a\nb", "-a", "a#1", &"x".repeat(65)] {
            assert!(check("dataset", name).is_err(), "{name:?}");
        }
        for name in ["car", "2024.q1_claims-v2", "analyst@example.org"] {
            assert!(check("dataset", name).is_ok(), "{name:?}");
        }
    }
}
