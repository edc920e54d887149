//! A cloud as its callers know it.

use tonic::Status;

use crate::config::{Address, ClientConfig};
use crate::{Cloud, Fault};

/// A cloud and its address.
#[derive(Clone, Debug)]
pub struct Remote {
    /// Which cloud must answer there.
    pub cloud: Cloud,
    /// Where.
    pub address: Address,
}

impl std::fmt::Display for Remote {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} at {}", self.cloud, self.address)
    }
}

impl ClientConfig {
    /// Where to find a cloud.
    pub fn remote(&self, cloud: Cloud) -> Remote {
        let address = if cloud == Cloud::C1 { &self.c1 } else { &self.c2 };
        Remote { cloud, address: address.clone() }
    }
}

impl Remote {
    /// The fault of a cloud that is connected but says nothing.
    pub fn silent(&self) -> Fault {
        Fault::unavailable(format!("{self} did not answer in time; try again"))
    }

    pub(crate) fn fault(&self, status: &Status) -> Fault {
        Fault::from_status(status, &self.to_string())
    }
}
