//! A deployment's folder: the CA, and beside it one folder for each party.

use std::path::{Path, PathBuf};

use ppknn_wire::{Fault, Role};
use rcgen::{CertificateParams, CertificateSigningRequestParams, DistinguishedName, PublicKeyData};

use crate::authority::{self, Authority};
use crate::clouds::Clouds;
use crate::files::{self, CA, CERT, CONFIG, CRL, KEY, REQUEST};

/// How long a certificate lasts unless `--days` says otherwise.
pub const DEFAULT_DAYS: u16 = 365;

pub(crate) const FIRST_OWNER: &str = "alice";
pub(crate) const FIRST_ANALYST: &str = "bob";
const FIRST_PARTIES: [(&str, Role); 4] = [
    ("c1", Role::C1),
    ("c2", Role::C2),
    (FIRST_OWNER, Role::Owner),
    (FIRST_ANALYST, Role::Analyst),
];

/// Makes a CA in `dir`, and the folders `c1`, `c2`, `alice` and `bob`.
pub fn init(dir: &Path, clouds: Clouds, days: u16) -> Result<(), Fault> {
    for (name, _) in FIRST_PARTIES {
        refuse_key_in(&dir.join(name), "choose another folder")?;
    }
    let mut deployment = Deployment::create(dir, clouds)?;
    for (name, role) in FIRST_PARTIES {
        deployment.enroll(name, role, &[FIRST_ANALYST], days)?;
    }
    Ok(())
}

/// Makes a private key in `folder`, and a request to have it signed. Returns the request's path.
pub fn request(folder: &Path) -> Result<PathBuf, Fault> {
    refuse_key_in(folder, "choose another folder, or move that key away")?;
    let key = authority::new_key()?;
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(rcgen::DnType::CommonName, "ppknn request");
    let request = params.serialize_request(&key).and_then(|request| request.pem());
    files::make_folder(folder)?;
    authority::save_key(folder, &key)?;
    files::write_public(&folder.join(REQUEST), &request.map_err(authority::cannot_sign)?)?;
    Ok(folder.join(REQUEST))
}

/// An open deployment.
pub struct Deployment {
    dir: PathBuf,
    authority: Authority,
    clouds: Clouds,
}

impl Deployment {
    /// Makes a CA in `dir`, with no party yet.
    pub fn create(dir: &Path, clouds: Clouds) -> Result<Self, Fault> {
        if clouds.c1 == clouds.c2 && clouds.c1.port() != 0 {
            return Err(Fault::invalid("--c1 and --c2 are the same address; give each its own"));
        }
        let mend = "choose another folder, or add to this deployment with `ppknn enroll`";
        refuse_key_in(&dir.join(authority::FOLDER), mend)?;
        let authority = Authority::create(dir)?;
        clouds.save(dir)?;
        Ok(Self { dir: dir.to_owned(), authority, clouds })
    }

    /// Opens the deployment in `dir`, which no other process can change meanwhile.
    pub fn open(dir: &Path) -> Result<Self, Fault> {
        Ok(Self {
            dir: dir.to_owned(),
            authority: Authority::open(dir)?,
            clouds: Clouds::load(dir)?,
        })
    }

    /// Makes a party's folder, private key included.
    pub fn enroll(
        &mut self,
        name: &str,
        role: Role,
        analysts: &[&str],
        days: u16,
    ) -> Result<PathBuf, Fault> {
        let key = authority::new_key()?;
        self.authority.check_newcomer(name, &key, days)?;
        let folder = self.dir.join(name);
        refuse_key_in(&folder, "choose another name, or move that key away")?;
        files::make_folder(&folder)?;
        authority::save_key(&folder, &key)?;
        self.admit(name, role, &key, analysts, days)
    }

    /// Makes a party's folder for a key that is elsewhere. Nothing but the public key is taken
    /// from the request: its author must not choose a name, a role or an extension.
    pub fn sign(
        &mut self,
        request: &Path,
        name: &str,
        role: Role,
        days: u16,
    ) -> Result<PathBuf, Fault> {
        let parsed = CertificateSigningRequestParams::from_pem(&files::read(request)?);
        let key = parsed.map(|request| request.public_key).map_err(|_| {
            let why = "it is not a valid request; pass the request.pem that `ppknn request` made";
            files::failed("use", request, why)
        })?;
        self.authority.check_newcomer(name, &key, days)?;
        let folder = self.dir.join(name);
        if !authority::load_key(&folder).is_ok_and(|own| own.der_bytes() == key.der_bytes()) {
            refuse_key_in(&folder, "it is not the request's; move it away")?;
        }
        self.admit(name, role, &key, &[], days)
    }

    /// Gives each of `names`, or else every holder, a new certificate. Returns their paths.
    pub fn renew(&mut self, names: &[String], days: u16) -> Result<Vec<PathBuf>, Fault> {
        let names = if names.is_empty() { &self.authority.holders() } else { names };
        for name in names {
            self.authority.check_holder(name)?;
        }
        let mut renewed = Vec::new();
        for name in names {
            let certificate = self.authority.renew(name, days)?;
            renewed.push(self.deliver(name, &certificate)?.join(CERT));
        }
        Ok(renewed)
    }

    /// Revokes `name`, and copies the list to every party's folder here. Returns the list's path.
    pub fn revoke(&mut self, name: &str) -> Result<PathBuf, Fault> {
        self.authority.revoke(name)?;
        for holder in self.authority.holders().iter().map(String::as_str).chain([name]) {
            let folder = self.dir.join(holder);
            if folder.is_dir() {
                self.copy_revocation_list(&folder)?;
            }
        }
        Ok(self.dir.join(authority::FOLDER).join(CRL))
    }

    fn admit(
        &mut self,
        name: &str,
        role: Role,
        key: &impl PublicKeyData,
        analysts: &[&str],
        days: u16,
    ) -> Result<PathBuf, Fault> {
        let certificate = self.authority.issue(name, role, key, days)?;
        let folder = self.deliver(name, &certificate)?;
        if !folder.join(CONFIG).exists() {
            files::write_public(&folder.join(CONFIG), &self.clouds.configuration(role, analysts))?;
        }
        Ok(folder)
    }

    /// Puts a certificate, and what it takes to check the others', in its holder's folder.
    fn deliver(&self, name: &str, certificate: &str) -> Result<PathBuf, Fault> {
        let folder = self.dir.join(name);
        files::make_folder(&folder)?;
        files::write_public(&folder.join(CERT), certificate)?;
        files::write_public(&folder.join(CA), self.authority.certificate())?;
        self.copy_revocation_list(&folder)?;
        Ok(folder)
    }

    fn copy_revocation_list(&self, folder: &Path) -> Result<(), Fault> {
        let list = self.authority.revocation_list()?;
        list.map_or(Ok(()), |list| files::write_public(&folder.join(CRL), &list))
    }
}

fn refuse_key_in(folder: &Path, mend: &str) -> Result<(), Fault> {
    let path = folder.join(KEY);
    match path.symlink_metadata() {
        Ok(_) => Err(Fault::invalid(format!(
            "{} exists, and a private key is never overwritten; {mend}",
            path.display()
        ))),
        Err(_) => Ok(()),
    }
}
