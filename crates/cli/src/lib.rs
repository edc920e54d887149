//! The five ppknn programs. Nothing here is a public interface: programs use `ppknn-client`.
//!
//! Each `main` takes its arguments, the program's name first, and expects a process to itself: it
//! catches signals, and may exit on one.

#[cfg(feature = "operator")]
#[doc(hidden)]
pub mod admin;
#[doc(hidden)]
pub mod alice;
#[doc(hidden)]
pub mod bob;
mod exit;
#[cfg(feature = "operator")]
#[doc(hidden)]
pub mod server;
mod terminal;

#[doc(hidden)]
pub use exit::Exit;
