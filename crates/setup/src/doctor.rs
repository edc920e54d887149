//! Every check of one party's set-up.

use std::path::Path;

use ppknn_wire::config::{ClientConfig, DaemonConfig, KeySecret, Log, TlsFiles};
use ppknn_wire::{Cloud, Credentials, EXPIRY_WARNING_DAYS, Fault, Role, names};
use x509_parser::pem::Pem;

use crate::party::{self, Party};
use crate::{authority, files};

/// Shows each finding with its subject, and fails with the kind of the first fault among them.
/// The program that writes a daemon's log says, in `check_log`, whether its settings are sound.
pub async fn run(
    path: &Path,
    check_log: CheckLog,
    show: fn(&str, &Result<Finding, Fault>),
) -> Result<(), Fault> {
    let mut report = Report { show, faults: Vec::new() };
    examine(path, check_log, &mut report).await;
    match report.faults.as_slice() {
        [] => Ok(()),
        [first, ..] => {
            let message = format!("{} of the checks failed", report.faults.len());
            Err(Fault { kind: first.kind, message: message.into() })
        }
    }
}

/// What a check that passed has to say.
pub enum Finding {
    /// Nothing needs doing.
    Fine(String),
    /// It works, but deserves a look.
    Warning(String),
}

type CheckLog = fn(&Log) -> Result<(), Fault>;

struct Report {
    show: fn(&str, &Result<Finding, Fault>),
    faults: Vec<Fault>,
}

impl Report {
    /// Returns whether the check passed.
    fn add(&mut self, subject: &str, finding: Result<Finding, Fault>) -> bool {
        (self.show)(subject, &finding);
        finding.map_err(|fault| self.faults.push(fault)).is_ok()
    }

    /// Reports a failure to load something that later checks need.
    fn need<T>(&mut self, subject: &str, loaded: Result<T, Fault>) -> Option<T> {
        loaded.map_err(|fault| self.add(subject, Err(fault))).ok()
    }
}

async fn examine(path: &Path, check_log: CheckLog, report: &mut Report) -> Option<()> {
    let party = report.need("configuration", Party::load(path))?;
    match &party {
        Party::Client(config) => report.add("configuration", client_settings(path, config)),
        Party::Daemon(cloud, config) => {
            let whose = format!("{} is for {}-server", path.display(), cloud.role());
            report.add("configuration", check_log(&config.log).map(|()| Finding::Fine(whose)));
            if *cloud == Cloud::C2 {
                report.add("key secret", key_secret(config));
            }
            report.add("storage", storage(config))
        }
    };
    let credentials = report.need("credentials", Credentials::load(party.tls()))?;
    report.add("certificate", certificate(&party, &credentials));
    report.add("CA", signer(party.tls()));
    report.add("private key", privacy(&party.tls().key));

    for remote in party.remotes() {
        let ready = party::check_ready(&remote, &credentials).await;
        let ready = ready.map(|()| Finding::Fine(format!("{remote} is ready")));
        if report.add(&remote.cloud.to_string(), ready) && remote.cloud == Cloud::C1 {
            let link = party::check_link(&remote, &credentials).await;
            report.add("C1 to C2", link.map(|()| Finding::Fine("C1 reaches C2".into())));
        }
    }
    Some(())
}

fn client_settings(path: &Path, config: &ClientConfig) -> Result<Finding, Fault> {
    config.analysts.iter().try_for_each(|name| names::check("analyst", name))?;
    Ok(Finding::Fine(format!("{} is for alice-cli or bob-cli", path.display())))
}

fn key_secret(config: &DaemonConfig) -> Result<Finding, Fault> {
    match &config.key_secret {
        None => Ok(Finding::Warning("keys are stored unencrypted; set [key_secret]".into())),
        Some(KeySecret::File(path)) => privacy(path),
        Some(KeySecret::Env(name)) if std::env::var_os(name).is_some() => {
            Ok(Finding::Fine(format!("{name} is set")))
        }
        Some(KeySecret::Env(name)) => {
            Ok(Finding::Warning(format!("{name} is not set here; c2-server needs it")))
        }
    }
}

/// Whether storage works is part of the daemon's readiness; this catches a wrong path before.
fn storage(config: &DaemonConfig) -> Result<Finding, Fault> {
    let Some(folder) = config.storage.local_path() else {
        return Ok(Finding::Fine("in an object store".into()));
    };
    match folder.read_dir() {
        Ok(_) => Ok(Finding::Fine(format!("in {}", folder.display()))),
        Err(why) if why.kind() == std::io::ErrorKind::NotFound => {
            Ok(Finding::Warning(format!("{} does not exist yet", folder.display())))
        }
        Err(why) => Err(files::failed("read", &folder, format!("{why}; check [storage]"))),
    }
}

fn certificate(party: &Party, credentials: &Credentials) -> Result<Finding, Fault> {
    let own = credentials.certificate();
    match (party, own.role) {
        (Party::Daemon(cloud, _), _) => credentials.require_role(cloud.role())?,
        (Party::Client(_), Role::Owner | Role::Analyst) => {}
        (Party::Client(_), role) => {
            let why = format!("it has the role {role}; a client needs an owner's or an analyst's");
            return Err(Fault::denied(why));
        }
    }
    credentials.check_standing(own)?;
    let summary = format!("\"{}\", role {}, {} days left", own.name, own.role, own.days_left());
    Ok(credentials.expiry_warning().map_or(Finding::Fine(summary), Finding::Warning))
}

fn signer(tls: &TlsFiles) -> Result<Finding, Fault> {
    let own = authority::read_pem(&tls.cert)?;
    let own = own.parse_x509().map_err(|why| files::failed("use", &tls.cert, why))?;
    let authorities = files::read(&tls.ca)?;
    let left =
        Pem::iter_from_buffer(authorities.as_bytes()).map_while(Result::ok).find_map(|pem| {
            let authority = pem.parse_x509().ok()?;
            own.verify_signature(Some(authority.public_key())).ok()?;
            Some(authority.validity().time_to_expiration().map_or(0, |left| left.whole_days()))
        });
    let (ca, cert) = (tls.ca.display(), tls.cert.display());
    match left {
        None => Err(Fault::denied(format!("{ca} did not sign {cert}; take both from one folder"))),
        Some(days @ ..EXPIRY_WARNING_DAYS) => {
            Ok(Finding::Warning(format!("it has {days} days left; start anew with `ppknn init`")))
        }
        Some(days) => Ok(Finding::Fine(format!("it signed the certificate, {days} days left"))),
    }
}

fn privacy(path: &Path) -> Result<Finding, Fault> {
    let metadata = path.metadata().map_err(|why| files::failed("read", path, why))?;
    let shown = path.display();
    match permission_bits(&metadata) {
        None => Ok(Finding::Warning(format!("check by hand that only you can read {shown}"))),
        Some(mode) if mode & 0o007 != 0 => {
            Err(Fault::invalid(format!("{shown} is open to every user; run chmod 600 on it")))
        }
        // Kubernetes hands a secret to a pod through its group.
        Some(mode) if mode & 0o070 != 0 => {
            Ok(Finding::Warning(format!("{shown} is open to its group")))
        }
        Some(_) => Ok(Finding::Fine(format!("only its owner can read {shown}"))),
    }
}

#[cfg(unix)]
fn permission_bits(metadata: &std::fs::Metadata) -> Option<u32> {
    Some(std::os::unix::fs::MetadataExt::mode(metadata))
}

#[cfg(not(unix))]
fn permission_bits(_: &std::fs::Metadata) -> Option<u32> {
    None
}
