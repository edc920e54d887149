//! Both clouds' halves of the two protocols, side by side. Knows neither gRPC nor files.
//! Internal to ppknn: programs use `ppknn-client`.

mod channel;
mod error;
pub mod paillier;
mod question;
mod shape;
pub mod shares;

pub use channel::{Channel, WINDOW};
pub use error::Error;
pub use question::{Ask, Question};
pub use shape::{Format, Metric, Rows, Shape, Task};
