//! One call from its role check to its audit line.

use std::marker::PhantomData;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use ppknn_protocol::Ask;
use ppknn_wire::liveness::Motion;
use ppknn_wire::ticket::Batch;
use ppknn_wire::{Fault, FaultKind, Role, names, pb};
use tonic::{Request, Response, Status};

use crate::caller::{Caller, anonymous};
use crate::{Daemon, lock};

/// The roles that a call admits.
pub trait Audience: Send + Sync + 'static {
    /// All of them.
    const ROLES: &[Role];
}

/// The audiences, as types, so that a handler cannot run without its role check.
pub mod audience {
    use ppknn_wire::Role;

    macro_rules! audiences {
        ($($name:ident: $($role:ident)|+),+) => {$(
            #[doc = concat!("Admits ", stringify!($($role) or +), ".")]
            pub struct $name;

            impl super::Audience for $name {
                const ROLES: &[Role] = &[$(Role::$role),+];
            }
        )+};
    }

    audiences!(
        Owner: Owner, Analyst: Analyst, User: Owner | Analyst, C1: C1, OwnerOrC1: Owner | C1,
        Anyone: Owner | Analyst | C1 | C2
    );
}

/// A call by someone of the audience `A`. It leaves one audit line, even if it is dropped.
pub struct Call<A> {
    daemon: Arc<Daemon>,
    action: &'static str,
    caller: Caller,
    started: Instant,
    dataset: OnceLock<String>,
    details: Mutex<Vec<String>>,
    quiet: AtomicBool,
    silent: AtomicBool,
    result: Option<Result<(), Fault>>,
    audience: PhantomData<A>,
}

impl<A: Audience> Call<A> {
    /// Checks the caller's role.
    pub fn admit<T>(
        daemon: &Arc<Daemon>,
        action: &'static str,
        request: Request<T>,
    ) -> Result<(Self, T), Status> {
        let caller = request.extensions().get::<Caller>().cloned().ok_or_else(anonymous)?;
        let call = Self::begin(daemon, action, caller);
        if A::ROLES.contains(&call.role()) {
            return Ok((call, request.into_inner()));
        }
        let roles: Vec<&str> = A::ROLES.iter().map(|role| role.name()).collect();
        let (roles, name, role) = (roles.join(" or "), call.name(), call.role());
        let refusal =
            format!("{action} needs the role {roles}, but \"{name}\" has the role {role}");
        call.finish(Err(Fault::denied(refusal)))
    }

    pub(crate) fn begin(daemon: &Arc<Daemon>, action: &'static str, caller: Caller) -> Self {
        Self {
            daemon: daemon.clone(),
            action,
            caller,
            started: Instant::now(),
            dataset: OnceLock::new(),
            details: Mutex::default(),
            quiet: AtomicBool::new(false),
            silent: AtomicBool::new(false),
            result: None,
            audience: PhantomData,
        }
    }

    /// Starts one of the calls that share this one's stream.
    pub fn next(&self, action: &'static str) -> Self {
        Self::begin(&self.daemon, action, self.caller.clone())
    }

    /// Checks again that the caller's certificate has neither expired nor been revoked.
    pub fn check_standing(&self) -> Result<(), Fault> {
        self.daemon.credentials().check_standing(&self.caller.peer.certificate)
    }

    /// The name in the caller's certificate.
    pub fn name(&self) -> &str {
        &self.caller.peer.certificate.name
    }

    /// The role in the caller's certificate.
    pub fn role(&self) -> Role {
        self.caller.peer.certificate.role
    }

    /// When data last moved on the caller's connection.
    pub fn motion(&self) -> &Motion {
        &self.caller.peer.motion
    }

    /// Checks the name of the dataset that the call is about, and notes it.
    pub fn about(&self, dataset: &str) -> Result<(), Fault> {
        names::check("dataset", dataset)?;
        self.dataset.get_or_init(|| dataset.to_owned());
        Ok(())
    }

    /// The same for one version of it.
    pub fn about_version(&self, table: &pb::VersionRef) -> Result<(), Fault> {
        names::check_version(table)?;
        self.note(format!("version={}", table.version));
        self.about(&table.dataset)
    }

    /// The same for a batch of queries.
    pub fn about_batch(&self, batch: &Batch) -> Result<(), Fault> {
        let Batch { version, protocol, question, queries, .. } = batch;
        let (protocol, k, votes) = (protocol.name(), question.k, question.ask == Ask::Votes);
        let more = match question.ask {
            Ask::Label | Ask::Votes => "",
            Ask::Weighted => " weights=distance",
            Ask::Neighbours => " neighbours=true",
            Ask::Columns => " neighbours=true columns=true",
        };
        self.note(format!(
            "version={version} protocol={protocol} k={k} queries={queries} votes={votes}{more}"
        ));
        self.about(&batch.dataset)
    }

    /// Adds to the audit line: sizes and checked names only.
    pub fn note(&self, detail: String) {
        lock(&self.details).push(detail);
    }

    /// For a call that is part of another, whose audit line tells how both ended.
    pub fn audit_only_refusal(&self) {
        self.quiet.store(true, Relaxed);
    }

    /// For a stream that only carries other calls.
    pub fn leave_no_audit_line(&self) {
        self.silent.store(true, Relaxed);
    }

    /// Ends a call that has one reply.
    pub fn respond<T>(self, result: Result<T, Fault>) -> Result<Response<T>, Status> {
        self.finish(result).map(Response::new)
    }

    /// Ends the call.
    pub fn finish<T>(self, result: Result<T, Fault>) -> Result<T, Status> {
        Ok(self.conclude(result)?)
    }

    /// Ends a call whose result goes on to the one that carries it.
    pub fn conclude<T>(mut self, result: Result<T, Fault>) -> Result<T, Fault> {
        self.result = Some(result.as_ref().map(drop).map_err(Fault::clone));
        result
    }
}

impl<A> Drop for Call<A> {
    fn drop(&mut self) {
        if self.silent.load(Relaxed) {
            return;
        }
        let (outcome, fault) = match &self.result {
            Some(Ok(())) => ("ok", None),
            Some(Err(fault)) => (fault.kind.name(), Some(fault)),
            None => ("cancelled", None),
        };
        let elapsed = self.started.elapsed();
        self.daemon.metrics.count_call(self.action, outcome, elapsed);
        let details = lock(&self.details).join(" ");
        macro_rules! audit {
            ($level:ident) => {
                tracing::$level!(
                    target: "audit",
                    action = self.action,
                    outcome,
                    caller = self.caller.peer.certificate.name,
                    role = self.caller.peer.certificate.role.name(),
                    dataset = self.dataset.get(),
                    details = (!details.is_empty()).then_some(details),
                    reason = fault.map(|fault| &*fault.message),
                    milliseconds = elapsed.as_millis() as u64,
                )
            };
        }
        match fault.map(|fault| fault.kind) {
            None | Some(FaultKind::Unavailable) if self.quiet.load(Relaxed) => audit!(debug),
            None => audit!(info),
            Some(FaultKind::Corrupt | FaultKind::Internal) => audit!(error),
            Some(_) => audit!(warn),
        }
    }
}
