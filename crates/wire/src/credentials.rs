//! One party's certificate, key, CA and revocation list, as rustls configurations.

use std::collections::HashSet;
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use rustls::client::{Resumption, WebPkiServerVerifier};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};
use rustls::server::{NoServerSessionStorage, WebPkiClientVerifier};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use x509_parser::prelude::{CertificateRevocationList, FromDer, X509Certificate};
use zeroize::Zeroizing;

use crate::config::TlsFiles;
use crate::{Certificate, Fault, Role};
use crate::{Setting, message};

/// How many days before a certificate expires the programs start to warn.
pub const EXPIRY_WARNING_DAYS: i64 = 30;

/// One party's TLS material. Only TLS 1.3 with certificates on both sides is possible.
pub struct Credentials {
    own: Certificate,
    roots: Arc<RootCertStore>,
    revoked: HashSet<Vec<u8>>,
    fingerprint: blake3::Hash,
    client: Arc<ClientConfig>,
    server: Arc<ServerConfig>,
}

impl Credentials {
    /// Reads and checks the files.
    pub fn load(files: &TlsFiles) -> Result<Self, Fault> {
        let chain: Vec<CertificateDer> = read_pem(&files.cert)?;
        let authorities: Vec<CertificateDer> = read_pem(&files.ca)?;
        let key = PrivateKeyDer::from_pem_slice(&read(&files.key)?)
            .map_err(|_| unfit(&files.key, "it holds no PEM private key"))?;
        let mut lists: Vec<CertificateRevocationListDer> = Vec::new();
        let mut revoked = HashSet::new();
        if let Some(path) = files.revocation_list() {
            lists = read_pem(path)?;
            revoked = revoked_serials(&lists, &authorities)
                .ok_or_else(|| unfit(path, "it is not a revocation list signed by the CA"))?;
        }

        let mut fingerprint = blake3::Hasher::new();
        for der in chain.iter().chain(&authorities).map(AsRef::as_ref) {
            fingerprint.update(der);
        }
        for der in &lists {
            fingerprint.update(der);
        }
        let own = Certificate::parse(&chain[0]).map_err(|why| unfit(&files.cert, why))?;
        let mut roots = RootCertStore::empty();
        for authority in authorities {
            roots.add(authority).map_err(|why| unfit(&files.ca, why))?;
        }
        let roots = Arc::new(roots);
        let (client, server) =
            configure(roots.clone(), lists, chain, key).map_err(|why| unfit(&files.key, why))?;
        Ok(Self { own, roots, revoked, fingerprint: fingerprint.finalize(), client, server })
    }

    /// This party's own certificate.
    pub fn certificate(&self) -> &Certificate {
        &self.own
    }

    /// Refuses credentials of another role.
    pub fn require_role(&self, role: Role) -> Result<(), Fault> {
        if self.own.role == role {
            return Ok(());
        }
        let cause = format!(
            "this needs a certificate with the role {role}, but \"{}\" has the role {}",
            self.own.name, self.own.role
        );
        Err(Fault::denied(message![cause].mend(message!["pass the right ", Setting::Config])))
    }

    /// Refuses a certificate that has expired or been revoked. TLS checks the same, but only
    /// when a connection starts.
    pub fn check_standing(&self, certificate: &Certificate) -> Result<(), Fault> {
        let fate = if self.revoked.contains(&certificate.serial) {
            "was revoked; have a new one issued"
        } else if certificate.not_after < crate::unix_now() {
            "has expired; renew it with `ppknn renew`"
        } else {
            return Ok(());
        };
        Err(Fault::denied(format!("the certificate of \"{}\" {fate}", certificate.name)))
    }

    /// A warning, if this party's certificate is near its end.
    pub fn expiry_warning(&self) -> Option<String> {
        let (name, days) = (&self.own.name, self.own.days_left());
        (0..EXPIRY_WARNING_DAYS).contains(&days).then(|| {
            format!("the certificate of \"{name}\" expires in {days} days; run `ppknn renew`")
        })
    }

    /// Whether both were read from the same certificates and revocation list.
    pub fn same_as(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }

    /// Whether some CA is trusted by both.
    pub fn shares_an_authority_with(&self, other: &Self) -> bool {
        self.roots.roots.iter().any(|root| other.roots.roots.contains(root))
    }

    /// For calling a cloud.
    pub fn client_config(&self) -> Arc<ClientConfig> {
        self.client.clone()
    }

    /// For being a cloud.
    pub fn server_config(&self) -> Arc<ServerConfig> {
        self.server.clone()
    }
}

/// The cryptography under every TLS connection. It prefers the hybrid of X25519 and ML-KEM-768.
pub fn tls_provider() -> rustls::crypto::CryptoProvider {
    rustls::crypto::aws_lc_rs::default_provider()
}

type Configs = (Arc<ClientConfig>, Arc<ServerConfig>);

/// Sessions are never resumed, since that would skip the revocation check.
fn configure(
    roots: Arc<RootCertStore>,
    lists: Vec<CertificateRevocationListDer<'static>>,
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
) -> Result<Configs, Box<dyn std::error::Error>> {
    let provider = Arc::new(tls_provider());
    let versions = [&rustls::version::TLS13];

    let servers = WebPkiServerVerifier::builder_with_provider(roots.clone(), provider.clone())
        .with_crls(lists.clone())
        .allow_unknown_revocation_status()
        .build()?;
    let mut client = ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&versions)?
        .with_webpki_verifier(servers)
        .with_client_auth_cert(chain.clone(), key.clone_key())?;
    client.alpn_protocols = vec![b"h2".to_vec()];
    client.resumption = Resumption::disabled();

    let clients = WebPkiClientVerifier::builder_with_provider(roots, provider.clone())
        .with_crls(lists)
        .allow_unknown_revocation_status()
        .build()?;
    let mut server = ServerConfig::builder_with_provider(provider)
        .with_protocol_versions(&versions)?
        .with_client_cert_verifier(clients)
        .with_single_cert(chain, key)?;
    server.alpn_protocols = vec![b"h2".to_vec()];
    server.session_storage = Arc::new(NoServerSessionStorage {});
    server.send_tls13_tickets = 0;
    Ok((Arc::new(client), Arc::new(server)))
}

/// `None` unless one of the authorities signed each list: rustls would pass over any other.
fn revoked_serials(
    lists: &[CertificateRevocationListDer],
    authorities: &[CertificateDer],
) -> Option<HashSet<Vec<u8>>> {
    let mut serials = HashSet::new();
    for list in lists {
        let (_, list) = CertificateRevocationList::from_der(list).ok()?;
        authorities
            .iter()
            .filter_map(|der| X509Certificate::from_der(der).ok())
            .find(|(_, authority)| list.verify_signature(authority.public_key()).is_ok())?;
        serials.extend(list.iter_revoked_certificates().map(|entry| entry.raw_serial().to_vec()));
    }
    Some(serials)
}

fn read_pem<T: PemObject>(path: &Path) -> Result<Vec<T>, Fault> {
    let items: Result<Vec<T>, _> = T::pem_slice_iter(&read(path)?).collect();
    items
        .ok()
        .filter(|items| !items.is_empty())
        .ok_or_else(|| unfit(path, "it is not the kind of PEM file that belongs there"))
}

fn read(path: &Path) -> Result<Zeroizing<Vec<u8>>, Fault> {
    std::fs::read(path).map(Zeroizing::new).map_err(|why| unfit(path, why))
}

fn unfit(path: &Path, why: impl Display) -> Fault {
    Fault::invalid(format!(
        "cannot use {}: {why}; check [tls] in the configuration, or copy the folder that `ppknn` \
         made for this party",
        path.display()
    ))
}
