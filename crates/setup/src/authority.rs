//! The deployment's certificate authority, and its record of what it issued and revoked.

use std::fs::File;
use std::path::{Path, PathBuf};

use ppknn_wire::{Certificate, Fault, Role, names};
use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, DistinguishedName,
    DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyIdMethod, KeyPair, KeyUsagePurpose,
    PublicKeyData, RevokedCertParams, SubjectPublicKeyInfo,
};
use time::{Duration, OffsetDateTime};
use x509_parser::pem::Pem;
use zeroize::Zeroizing;

use crate::files::{self, CA, CRL, KEY};

/// The authority's folder within a deployment's.
pub(crate) const FOLDER: &str = "ca";
const ISSUED: &str = "issued";
const LIFETIME: Duration = Duration::days(20 * 365);
/// Certificates start a little in the past, for hosts whose clocks run late.
const CLOCK_SKEW: Duration = Duration::hours(1);

/// An open authority. No other `ppknn` process can change it meanwhile.
pub(crate) struct Authority {
    folder: PathBuf,
    issuer: Issuer<'static, KeyPair>,
    certificate: String,
    expires: OffsetDateTime,
    issued: Vec<Issued>,
    /// Serial numbers, with the time of their revocation.
    revoked: Vec<(Vec<u8>, OffsetDateTime)>,
    _lock: File,
}

struct Issued {
    facts: Certificate,
    /// A DER `SubjectPublicKeyInfo`.
    public_key: Vec<u8>,
}

impl Authority {
    /// Makes the authority of the deployment in `dir`.
    pub(crate) fn create(dir: &Path) -> Result<Self, Fault> {
        let folder = dir.join(FOLDER);
        // A name of its own lets TLS tell another deployment's certificate from a forged one.
        let mut params = params(&format!("ppknn CA {}", hex(&serial()[..8])), LIFETIME);
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        let key = new_key()?;
        let certificate = params.self_signed(&key).map_err(cannot_sign)?;
        files::make_folder(&folder.join(ISSUED))?;
        save_key(&folder, &key)?;
        files::write_public(&folder.join(CA), &certificate.pem())?;
        Self::open(dir)
    }

    /// Opens the authority of the deployment in `dir`.
    pub(crate) fn open(dir: &Path) -> Result<Self, Fault> {
        let folder = dir.join(FOLDER);
        let lock = File::open(folder.join(KEY)).map_err(|why| {
            let mend = "pass the folder that `ppknn init` made, as the user who made it";
            files::failed("read", &folder.join(KEY), format!("{why}; {mend}"))
        })?;
        lock.lock().map_err(|why| files::failed("lock", &folder.join(KEY), why))?;

        let key = load_key(&folder)?;
        let path = folder.join(CA);
        let pem = read_pem(&path)?;
        let own = pem.parse_x509().ok().filter(|own| {
            // Otherwise it would sign certificates that nobody can verify.
            own.public_key().raw == key.subject_public_key_info()
        });
        let expires = own.ok_or_else(|| damaged(&path))?.validity().not_after.to_datetime();
        let certificate = files::read(&path)?.to_string();
        let issuer = Issuer::from_ca_cert_pem(&certificate, key).map_err(|_| damaged(&path))?;
        let (issued, revoked) = (read_issued(&folder)?, read_revoked(&folder)?);
        Ok(Self { folder, issuer, certificate, expires, issued, revoked, _lock: lock })
    }

    /// The authority's own certificate, as PEM.
    pub(crate) fn certificate(&self) -> &str {
        &self.certificate
    }

    /// The revocation list as PEM, once there is one.
    pub(crate) fn revocation_list(&self) -> Result<Option<String>, Fault> {
        let path = self.folder.join(CRL);
        path.exists().then(|| Ok(files::read(&path)?.to_string())).transpose()
    }

    /// Everyone with a certificate that is not revoked, in order.
    pub(crate) fn holders(&self) -> Vec<String> {
        let mut names: Vec<_> = self.standing().map(|issued| issued.facts.name.clone()).collect();
        names.sort();
        names.dedup();
        names
    }

    /// Refuses a name or a key that a newcomer cannot have, or too long a life.
    pub(crate) fn check_newcomer(
        &self,
        name: &str,
        key: &impl PublicKeyData,
        days: u16,
    ) -> Result<(), Fault> {
        names::check("holder", name)?;
        // Names become folders, and some file systems ignore case.
        if name.eq_ignore_ascii_case(FOLDER) {
            return Err(Fault::invalid(format!(
                "{name:?} is the CA's folder; choose another name"
            )));
        }
        if let Some(holder) = self.holders().iter().find(|held| held.eq_ignore_ascii_case(name)) {
            return Err(Fault::invalid(format!(
                "\"{holder}\" has a certificate already; choose another name, extend it with \
                 `ppknn renew`, or end it first with `ppknn revoke`"
            )));
        }
        let key = key.subject_public_key_info();
        if let Some(earlier) = self.issued.iter().find(|issued| issued.public_key == key) {
            return Err(Fault::invalid(format!(
                "this key was signed before, for \"{}\"; make a new one with `ppknn request`",
                earlier.facts.name
            )));
        }
        self.lifetime(days).map(drop)
    }

    /// Refuses a name that has no certificate to renew.
    pub(crate) fn check_holder(&self, name: &str) -> Result<(), Fault> {
        self.certificates_of(name).map(drop)
    }

    /// Signs and records a certificate, and returns it as PEM.
    pub(crate) fn issue(
        &mut self,
        name: &str,
        role: Role,
        key: &impl PublicKeyData,
        days: u16,
    ) -> Result<String, Fault> {
        let mut params = params(name, self.lifetime(days)?);
        params.distinguished_name.push(DnType::OrganizationalUnitName, role.name());
        params.is_ca = IsCa::ExplicitNoCa;
        params.use_authority_key_identifier_extension = true;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        // The clouds are clients too: C1 calls C2, and each probes its own health.
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        if let Some(server_name) = role.server_name() {
            let server_name = server_name.try_into().map_err(cannot_sign)?;
            params.subject_alt_names = vec![rcgen::SanType::DnsName(server_name)];
            params.extended_key_usages.push(ExtendedKeyUsagePurpose::ServerAuth);
        }
        let certificate = params.signed_by(key, &self.issuer).map_err(cannot_sign)?;

        // Recorded before anyone has it, so that every certificate in use can be revoked.
        let facts = Certificate::parse(certificate.der())?;
        let record = self.folder.join(ISSUED).join(format!("{name}.{}.pem", hex(&facts.serial)));
        files::write_public(&record, &certificate.pem())?;
        self.issued.push(Issued { facts, public_key: key.subject_public_key_info() });
        Ok(certificate.pem())
    }

    /// Issues a new certificate for the role and key that `name` has.
    pub(crate) fn renew(&mut self, name: &str, days: u16) -> Result<String, Fault> {
        let current = self.certificates_of(name)?[0];
        let key = SubjectPublicKeyInfo::from_der(&current.public_key).map_err(cannot_sign)?;
        self.issue(name, current.facts.role, &key, days)
    }

    /// Puts every certificate that `name` was ever given on the revocation list.
    pub(crate) fn revoke(&mut self, name: &str) -> Result<(), Fault> {
        let was_known = self.issued.iter().any(|issued| issued.facts.name == name);
        let serials: Vec<_> = match self.certificates_of(name) {
            Ok(standing) => standing.iter().map(|issued| issued.facts.serial.clone()).collect(),
            Err(_) if was_known => return Ok(()),
            Err(unknown) => return Err(unknown),
        };
        let now = OffsetDateTime::now_utc();
        self.revoked.extend(serials.into_iter().map(|serial| (serial, now)));
        let entries = self.revoked.iter().map(|(serial, time)| RevokedCertParams {
            serial_number: serial.clone().into(),
            revocation_time: *time,
            reason_code: None,
            invalidity_date: None,
        });
        let list = CertificateRevocationListParams {
            this_update: now,
            next_update: self.expires,
            // The list only grows, so its length orders its versions.
            crl_number: (self.revoked.len() as u64).into(),
            issuing_distribution_point: None,
            revoked_certs: entries.collect(),
            key_identifier_method: KeyIdMethod::Sha256,
        };
        let pem = list.signed_by(&self.issuer).and_then(|list| list.pem()).map_err(cannot_sign)?;
        files::write_public(&self.folder.join(CRL), &pem)
    }

    /// The certificates of `name` that are not revoked: one at least, and all for one key.
    fn certificates_of(&self, name: &str) -> Result<Vec<&Issued>, Fault> {
        let found: Vec<_> = self.standing().filter(|issued| issued.facts.name == name).collect();
        if found.is_empty() {
            return Err(Fault::invalid(format!(
                "{name:?} has no certificate, or only revoked ones; the holders are: {}",
                self.holders().join(", ")
            )));
        }
        Ok(found)
    }

    fn standing(&self) -> impl Iterator<Item = &Issued> {
        let is_revoked = |serial| self.revoked.iter().any(|(revoked, _)| revoked == serial);
        self.issued.iter().filter(move |issued| !is_revoked(&issued.facts.serial))
    }

    fn lifetime(&self, days: u16) -> Result<Duration, Fault> {
        let left = (self.expires - OffsetDateTime::now_utc()).whole_days();
        if i64::from(days) > left {
            return Err(Fault::invalid(format!(
                "the CA expires in {left} days; pass fewer --days, or start anew with `ppknn init`"
            )));
        }
        Ok(Duration::days(days.into()))
    }
}

/// A fresh ECDSA P-256 key.
pub(crate) fn new_key() -> Result<KeyPair, Fault> {
    KeyPair::generate().map_err(cannot_sign)
}

pub(crate) fn save_key(folder: &Path, key: &KeyPair) -> Result<(), Fault> {
    files::write_secret(&folder.join(KEY), &Zeroizing::new(key.serialize_pem()))
}

pub(crate) fn load_key(folder: &Path) -> Result<KeyPair, Fault> {
    let path = folder.join(KEY);
    KeyPair::from_pem(&files::read(&path)?).map_err(|_| damaged(&path))
}

/// The first item of a PEM file.
pub(crate) fn read_pem(path: &Path) -> Result<Pem, Fault> {
    let text = files::read(path)?;
    Pem::iter_from_buffer(text.as_bytes()).next().and_then(Result::ok).ok_or_else(|| damaged(path))
}

pub(crate) fn cannot_sign(why: rcgen::Error) -> Fault {
    Fault::internal(format!("cannot make a key or a signature: {why}"))
}

fn params(name: &str, lifetime: Duration) -> CertificateParams {
    let now = OffsetDateTime::now_utc();
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    params.serial_number = Some(serial().to_vec().into());
    params.not_before = now - CLOCK_SKEW;
    params.not_after = now + lifetime;
    params
}

/// Random, with a first byte that DER neither pads nor drops.
fn serial() -> [u8; 16] {
    let mut serial: [u8; 16] = ppknn_crypto::random::bytes();
    serial[0] = serial[0] & 0x3f | 0x40;
    serial
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn read_issued(folder: &Path) -> Result<Vec<Issued>, Fault> {
    let folder = folder.join(ISSUED);
    let unreadable = |why| files::failed("read", &folder, why);
    let mut issued = Vec::new();
    for entry in folder.read_dir().map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        if path.extension().is_some_and(|extension| extension == "pem") {
            let pem = read_pem(&path)?;
            let public_key = pem.parse_x509().map_err(|_| damaged(&path))?.public_key().raw.into();
            let facts = Certificate::parse(&pem.contents).map_err(|_| damaged(&path))?;
            issued.push(Issued { facts, public_key });
        }
    }
    Ok(issued)
}

fn read_revoked(folder: &Path) -> Result<Vec<(Vec<u8>, OffsetDateTime)>, Fault> {
    let path = folder.join(CRL);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let pem = read_pem(&path)?;
    let (_, list) = x509_parser::parse_x509_crl(&pem.contents).map_err(|_| damaged(&path))?;
    let entries = list.iter_revoked_certificates();
    Ok(entries
        .map(|entry| (entry.raw_serial().into(), entry.revocation_date.to_datetime()))
        .collect())
}

fn damaged(path: &Path) -> Fault {
    files::failed("use", path, "it is damaged or not the right file; restore it from a backup")
}
