//! The owner's side of an index: clusters an encoded table, chooses the sizes that reach a recall,
//! and searches it in the clear as the clouds do. Internal to ppknn: programs use `ppknn-client`.
//!
//! An index follows from the table alone, on any processor and any number of cores.

mod balance;
mod build;
mod centres;
mod coarsening;
mod dice;
mod finder;
mod groups;
mod index;
mod prices;
mod probes;
mod sketch;
#[cfg(test)]
mod tests;

pub use self::build::{Unfit, build, with_sizes};
pub use self::coarsening::Coarsening;
pub use self::index::{Index, Stored};
pub use self::probes::{NEIGHBOURS, Quality};
