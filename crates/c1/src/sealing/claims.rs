//! Lets one task of this process seal a shard, while the others wait and watch.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use ppknn_daemon::lock;
use tokio::sync::OwnedMutexGuard;

const LOOK_EVERY: Duration = Duration::from_millis(200);

#[derive(Default)]
pub(crate) struct Claims(Mutex<HashMap<String, Weak<Site>>>);

/// The right to seal one shard.
pub(super) struct Claim {
    site: Arc<Site>,
    _turn: OwnedMutexGuard<()>,
}

#[derive(Default)]
struct Site {
    turn: Arc<tokio::sync::Mutex<()>>,
    done: Mutex<f64>,
}

impl Claims {
    /// While it waits, `report` hears how far the holder has come.
    pub(super) async fn take(&self, name: String, report: impl Fn(f64)) -> Claim {
        let site = {
            let mut sites = lock(&self.0);
            sites.retain(|_, site| site.strong_count() > 0);
            let site = sites.get(&name).and_then(Weak::upgrade).unwrap_or_default();
            sites.insert(name, Arc::downgrade(&site));
            site
        };
        let mut turn = pin!(site.turn.clone().lock_owned());
        loop {
            report(*lock(&site.done));
            if let Ok(_turn) = tokio::time::timeout(LOOK_EVERY, &mut turn).await {
                return Claim { site, _turn };
            }
        }
    }
}

impl Claim {
    pub(super) fn advance(&self, done: f64) {
        *lock(&self.site.done) = done;
    }
}
