//! Times the real programs in a temporary deployment, and checks every answer.

mod baselines;
mod grpc;
mod host;
mod measure;
mod median;
mod metrics;
mod plan;
mod queries;
mod relay;
pub mod report;
mod synthetic;
mod workload;

pub use measure::measure;
pub use plan::{Plan, Terminal};
pub use relay::Link;
pub use synthetic::Synthetic;
