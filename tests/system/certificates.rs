//! Who gets no connection at all: the anonymous, the foreign, the expired and the revoked.

use std::fs;
use std::io::Read;
use std::net::TcpStream;
use std::sync::Arc;

use ppknn_wire::{Cloud, FaultKind};
use rcgen::{CertificateParams, DistinguishedName, DnType, Issuer, KeyPair};
use rustls::client::ResolvesClientCert;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConnection, SignatureScheme, StreamOwned};

use crate::harness::{Daemon, Deployment, Peer, wait_until};

#[derive(Debug)]
struct Anonymous;

impl ResolvesClientCert for Anonymous {
    fn resolve(&self, _: &[&[u8]], _: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        None
    }

    fn has_certs(&self) -> bool {
        false
    }
}

/// An analyst's certificate from the CA of `issuer`, which ends with the start of `year`.
fn certificate(issuer: &Deployment, year: i32) -> Arc<SingleCertAndKey> {
    let read = |name| fs::read_to_string(issuer.path(name)).unwrap();
    let ca_key = KeyPair::from_pem(&read("ca/key.pem")).unwrap();
    let ca = Issuer::from_ca_cert_pem(&read("ca/ca.pem"), ca_key).unwrap();
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, "bob");
    params.distinguished_name.push(DnType::OrganizationalUnitName, "analyst");
    params.not_after = rcgen::date_time_ymd(year, 1, 1);
    let key = KeyPair::generate().unwrap();
    let chain: Vec<CertificateDer> = vec![params.signed_by(&key, &ca).unwrap().into()];
    let key = PrivateKeyDer::from_pem_slice(key.serialize_pem().as_bytes()).unwrap();
    Arc::new(CertifiedKey::from_der(chain, key, &ppknn_wire::tls_provider()).unwrap().into())
}

/// Bare TLS, since our own clients would not even try. A daemon that accepts speaks first.
fn greeting(
    deployment: &Deployment,
    daemon: &Daemon,
    identity: Arc<dyn ResolvesClientCert>,
) -> Result<(), String> {
    let mut config = (*deployment.credentials("bob").client_config()).clone();
    config.client_auth_cert_resolver = identity;
    let name = daemon.cloud.role().server_name().unwrap().try_into().unwrap();
    let tls = ClientConnection::new(config.into(), name).unwrap();
    let mut stream = StreamOwned::new(tls, TcpStream::connect(daemon.address()).unwrap());
    stream.read_exact(&mut [0]).map_err(|why| why.to_string())
}

#[test]
fn a_missing_foreign_or_expired_certificate_is_refused_and_audited() {
    let (deployment, foreign) = (Deployment::start(), Deployment::prepare());
    for daemon in [&deployment.c1, &deployment.c2] {
        let greet = |identity| greeting(&deployment, daemon, identity);
        assert_eq!(greet(certificate(&deployment, 2999)), Ok(()));
        for (outcome, alert) in [
            (greet(Arc::new(Anonymous)), "CertificateRequired"),
            (greet(certificate(&foreign, 2999)), "UnknownCA"),
            (greet(certificate(&deployment, 2001)), "CertificateExpired"),
        ] {
            assert!(outcome.as_ref().is_err_and(|why| why.contains(alert)), "{alert}: {outcome:?}");
        }
        wait_until("three audit lines", || daemon.audit("connect", "denied").len() == 3);
    }
    foreign.route("bob", deployment.c1.address(), deployment.c2.address());
    foreign.bob("list").fails(3, "another CA");
}

#[test]
fn a_revocation_needs_no_restart_and_reaches_open_connections() {
    let (deployment, _) = Deployment::with_table();
    let (credentials, daemons) = (deployment.credentials("bob"), [&deployment.c1, &deployment.c2]);
    let open = daemons.map(|daemon| deployment.peer("bob", daemon));
    deployment.ppknn("revoke . bob").ok();
    for ((daemon, open), rpc) in daemons.into_iter().zip(open).zip(["Describe", "List"]) {
        wait_until("the list to be read", || daemon.log().contains("reloaded"));
        let fresh = Peer::connect(&credentials, daemon.cloud, daemon.address());
        for fault in [fresh.err().unwrap(), open.call::<()>(rpc, &()).unwrap_err()] {
            assert!(
                fault.kind == FaultKind::Denied && fault.message.contains("revoked"),
                "{fault}"
            );
        }
    }
    deployment.ask(1, "").fails(3, "revoked");
    assert!(deployment.alice("list").ok().contains("bob"));
}

#[test]
fn renewed_certificates_need_no_restart() {
    let (deployment, table) = Deployment::with_table();
    let expiry = |daemon: &Daemon| daemon.metric("certificate_expiry_timestamp_seconds");
    let before = expiry(&deployment.c2);
    deployment.ppknn("renew . --days 10").ok();
    for daemon in [&deployment.c1, &deployment.c2] {
        wait_until("the new certificate", || expiry(daemon) < before - 86_400);
    }
    let outcome = deployment.ask(3, "");
    assert_eq!(outcome.ok(), table.answers(3));
    assert!(outcome.stderr.contains("expires"), "{outcome:?}");
}

#[test]
fn neither_cloud_can_pose_as_the_other() {
    let (mut deployment, table) = Deployment::with_table();
    let (c1, c2) = (deployment.c1.address(), deployment.c2.address());
    deployment.route("bob", c2, c2);
    deployment.ask(1, "").fails(3, "does not have the role c1");
    deployment.route("alice", c1, c1);
    deployment.upload(&table, "--dataset other").fails(3, "does not have the role c2");

    let posing = deployment.daemon(Cloud::C1);
    posing.stop();
    posing.set_text("tls.cert", "../c2/cert.pem");
    posing.set_text("tls.key", "../c2/key.pem");
    posing.launch().finish().fails(3, "role");
}
