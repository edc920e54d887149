//! The five ppknn programs. Nothing here is a public interface: programs use `ppknn-client`.

#[doc(hidden)]
pub mod admin;
#[doc(hidden)]
pub mod alice;
mod bench;
#[doc(hidden)]
pub mod bob;
mod exit;
#[doc(hidden)]
pub mod server;
mod terminal;
