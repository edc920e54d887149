//! Both clouds' halves of the two protocols, side by side. Knows neither gRPC nor files.
//! Internal to ppknn: programs use `ppknn-client`.

pub mod earlier;
mod format;
mod index;
pub mod paillier;
mod question;
mod shape;
pub mod shares;

pub use format::Format;
pub use index::Index;
pub use ppknn_mpc::{Channel, Error, WINDOW};
pub use question::{Ask, Question};
pub use shape::{Filters, Metric, Rows, Shape, Task};
