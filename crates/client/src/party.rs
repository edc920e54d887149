//! What an owner and an analyst both have: a deployment, perhaps its mirror, and a listener.

use std::path::Path;
use std::sync::Arc;

use futures_util::TryFutureExt;
use futures_util::future::try_join_all;
use ppknn_wire::{Fault, Role};

use crate::Event;
use crate::deployment::{Deployment, Version};
use crate::event::Events;

#[derive(Clone)]
pub(crate) struct Party {
    pub(crate) role: Role,
    /// The main deployment, then the mirror if there is one.
    pub(crate) deployments: Vec<Arc<Deployment>>,
    pub(crate) events: Events,
}

impl Party {
    pub(crate) fn load(config: &Path, role: Role) -> Result<Self, Fault> {
        let deployments = vec![Arc::new(Deployment::load(config, role, false)?)];
        Ok(Self { role, deployments, events: Events::new(|_: Event| {}) })
    }

    pub(crate) fn with_mirror(mut self, config: &Path) -> Result<Self, Fault> {
        let mirror = Deployment::load(config, self.role, true)?;
        let main = &self.main().config;
        if mirror.config.c1 == main.c1 || mirror.config.c2 == main.c2 {
            return Err(Fault::invalid(format!(
                "{} names a daemon of the main deployment, so it would check nothing; a mirror \
                 needs a C1 and a C2 of its own",
                config.display()
            )));
        }
        if mirror.credentials.shares_an_authority_with(&self.main().credentials) {
            return Err(Fault::invalid(format!(
                "{} trusts the main deployment's CA, so each provider could pose as both clouds; \
                 make the mirror with a `ppknn init` of its own",
                config.display()
            )));
        }
        self.deployments.truncate(1);
        self.deployments.push(Arc::new(mirror));
        Ok(self)
    }

    pub(crate) fn main(&self) -> &Deployment {
        &self.deployments[0]
    }

    pub(crate) fn certificate_warnings(&self) -> Vec<String> {
        self.deployments.iter().filter_map(|each| each.credentials.expiry_warning()).collect()
    }

    /// Opens a dataset in every deployment at once.
    pub(crate) async fn open(&self, dataset: &str) -> Result<Vec<Version>, Fault> {
        let deployments = self.deployments.iter();
        try_join_all(deployments.map(|each| each.open(dataset).map_err(|f| each.blame(f)))).await
    }
}
