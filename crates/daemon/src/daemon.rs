//! A daemon's shared state, and the chores that keep it fresh.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use ppknn_crypto::modular;
use ppknn_wire::config::DaemonConfig;
use ppknn_wire::{Cloud, Credentials, Fault};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::metrics::{Counted, Metrics};
use crate::store::Store;
use crate::suspicion::Suspicion;
use crate::{Admission, Cache, Pools, lock, mebibytes};

const RELOAD_INTERVAL: Duration = Duration::from_secs(1);
const POOL_REST: Duration = Duration::from_millis(200);
const PROBE_INTERVAL: Duration = Duration::from_secs(2);
/// Shorter than the store's retries, so that a balancer hears of its trouble soon.
const PROBE_PATIENCE: Duration = Duration::from_secs(5);
const DAY: Duration = Duration::from_secs(86_400);

/// What every handler of a daemon can reach.
pub struct Daemon {
    /// Which cloud this is.
    pub cloud: Cloud,
    /// Its configuration.
    pub config: DaemonConfig,
    /// Its durable state.
    pub store: Store,
    /// Its queue.
    pub admission: Admission,
    /// Its randomness made ahead.
    pub pools: Pools,
    pub(crate) suspicion: Suspicion,
    pub(crate) metrics: Metrics,
    pub(crate) health: HealthReporter,
    pub(crate) connections: Arc<Semaphore>,
    /// Cancelled by SIGTERM.
    pub(crate) draining: CancellationToken,
    /// Cancelled when the running work has had its time.
    pub(crate) halt: CancellationToken,
    credentials: Mutex<Arc<Credentials>>,
}

impl Daemon {
    /// Checks the credentials and opens the store.
    pub async fn open(cloud: Cloud, config: DaemonConfig) -> Result<Arc<Self>, Fault> {
        if config.portable {
            modular::force_portable();
        }
        let credentials = load_credentials(cloud, &config)?;
        Ok(Arc::new(Self {
            cloud,
            store: Store::open(cloud, &config.storage).await?,
            admission: Admission::new(cloud, &config.limits),
            pools: Pools::new(mebibytes(config.limits.pool_mib)),
            suspicion: Suspicion::default(),
            metrics: Metrics::new(),
            health: HealthReporter::new(),
            connections: Arc::new(Semaphore::new(config.limits.connections.get() as usize)),
            draining: CancellationToken::new(),
            halt: CancellationToken::new(),
            credentials: Mutex::new(Arc::new(credentials)),
            config,
        }))
    }

    /// The credentials as the files last had them.
    pub fn credentials(&self) -> Arc<Credentials> {
        lock(&self.credentials).clone()
    }

    /// A cache for tables, weighed in bytes.
    pub fn table_cache<T: Send + Sync + 'static>(&self) -> Arc<Cache<T>> {
        let cache = Arc::new(Cache::new(mebibytes(self.config.limits.cache_mib)));
        let weighed = cache.clone();
        lock(&self.metrics.table_caches).push(Box::new(move || weighed.weight()));
        cache
    }

    /// Counts a new link between the clouds.
    pub fn count_link(&self) -> Counted {
        self.metrics.count_link()
    }

    /// Refuses a step with the other cloud if that has just failed a check.
    pub fn check_peer(&self) -> Result<(), Fault> {
        self.suspicion.check(self.cloud)
    }

    /// Counts a commit whose rows are yet to be sealed.
    pub fn count_unsealed(&self) -> Counted {
        Counted::in_gauge(&self.metrics.unsealed_uploads)
    }

    /// Runs `work` in the background, unless the daemon is told to stop first.
    pub fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.draining.clone().run_until_cancelled_owned(work));
    }

    /// Runs `chore` on `state` now, and again after each pause, until the daemon is told to stop.
    pub fn repeat<S, F>(&self, pause: Duration, state: S, chore: impl Fn(S) -> F + Send + 'static)
    where
        S: Clone + Send + 'static,
        F: Future<Output = ()> + Send,
    {
        self.spawn(async move {
            loop {
                chore(state.clone()).await;
                tokio::time::sleep(pause).await;
            }
        });
    }

    /// Keeps a gRPC health service in step with `probe`.
    pub fn watch<S, F>(self: &Arc<Self>, service: &'static str, state: S, probe: fn(S) -> F)
    where
        S: Clone + Send + 'static,
        F: Future<Output = Result<(), Fault>> + Send + 'static,
    {
        let alarm = Alarm::default();
        self.repeat(PROBE_INTERVAL, self.clone(), move |daemon| {
            let (probe, alarm) = (probe(state.clone()), alarm.clone());
            async move { daemon.report(service, alarm.passes("not healthy", probe.await)).await }
        });
    }

    /// The service with no name is the daemon itself.
    pub(crate) async fn report(&self, service: &str, well: bool) {
        if service.is_empty() {
            self.metrics.ready.set(well.into());
        }
        let status = if well { ServingStatus::Serving } else { ServingStatus::NotServing };
        self.health.set_service_status(service, status).await;
    }

    pub(crate) fn start_chores(self: &Arc<Self>) {
        self.watch("", self.clone(), |daemon| async move {
            let checked = tokio::time::timeout(PROBE_PATIENCE, daemon.store.check()).await;
            checked.unwrap_or_else(|_| Err(Fault::unavailable("the storage fails or is slow")))
        });
        self.repeat(RELOAD_INTERVAL, (self.clone(), Alarm::default()), async |(daemon, alarm)| {
            alarm.passes("keeping the old credentials", daemon.reload_credentials());
        });
        self.repeat(DAY, self.clone(), async |daemon| {
            daemon.credentials().expiry_warning().inspect(|warning| tracing::warn!("{warning}"));
        });
        self.repeat(self.config.limits.collect_secs.get(), self.clone(), async |daemon| {
            daemon.pools.cache.forget_idle();
            daemon.store.sweep(daemon.config.limits.upload_secs.get()).await;
        });
        let daemon = Arc::downgrade(self);
        std::thread::spawn(move || fill_pools_while_idle(&daemon));
    }

    fn reload_credentials(&self) -> Result<(), Fault> {
        let fresh = Credentials::load(&self.config.tls)?;
        fresh.require_role(self.cloud.role())?;
        if !fresh.same_as(&self.credentials()) {
            *lock(&self.credentials) = Arc::new(fresh);
            tracing::info!("reloaded the credentials");
        }
        Ok(())
    }
}

/// Logs a check that keeps failing once, and once more when it recovers.
#[derive(Clone, Default)]
struct Alarm(Arc<AtomicBool>);

impl Alarm {
    fn passes(&self, consequence: &str, result: Result<(), Fault>) -> bool {
        match (&result, self.0.swap(result.is_err(), Ordering::Relaxed)) {
            (Err(fault), false) => tracing::warn!("{consequence}: {fault}"),
            (Ok(()), true) => tracing::info!(was = consequence, "recovered"),
            _ => {}
        }
        result.is_ok()
    }
}

fn load_credentials(cloud: Cloud, config: &DaemonConfig) -> Result<Credentials, Fault> {
    let credentials = Credentials::load(&config.tls)?;
    credentials.require_role(cloud.role())?;
    credentials.check_standing(credentials.certificate())?;
    Ok(credentials)
}

/// Fills the pools until the daemon is gone. It needs a thread of its own.
fn fill_pools_while_idle(daemon: &Weak<Daemon>) {
    // Linux alone gives each thread its own priority.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::setpriority_process(None, 19);
    while let Some(daemon) = daemon.upgrade() {
        let idle = daemon.admission.running() == 0;
        if !(idle && daemon.pools.cache.values().iter().any(|pool| pool.refill())) {
            drop(daemon);
            std::thread::sleep(POOL_REST);
        }
    }
}
