//! The five ppknn programs. Nothing here is a public interface: programs use `ppknn-client`.

#[doc(hidden)]
pub mod admin;
mod exit;
#[doc(hidden)]
pub mod server;
