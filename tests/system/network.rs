//! Real networks: slow links, names with several addresses, and whoever records the traffic.

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;
use std::{fs, thread};

use ppknn_wire::{Cloud, FaultKind, Role, pb};
use rustls::{ClientConnection, NamedGroup};

use crate::harness::{Deployment, Peer, QUICK_KEY, Relay, Table};

const SLOW: u32 = 256_000;
/// More than passes in the 15 s after which a silent peer counts as dead.
const LONG: u64 = 20 * SLOW as u64 / 8;

#[test]
fn an_upload_and_a_request_outlast_every_timeout_while_their_bytes_move() {
    let deployment = Deployment::with_limits(&[("stall_secs", 10)]);
    let [relay, other] = [(); 2].map(|()| Relay::slow(deployment.c1.address(), SLOW));
    deployment.route("alice", relay.address(), deployment.c2.address());
    let bob = Peer::connect(&deployment.credentials("bob"), Cloud::C1, other.address()).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| deployment.upload(&Table::synthetic(1, 40_000), "--dataset t").ok().len());
        // It has no ticket, which C1 can only see once all of it is there.
        let request =
            pb::ClassifyRequest { encrypted_queries: vec![1; LONG as usize], ..Default::default() };
        assert_eq!(bob.call::<()>("Classify", &request).unwrap_err().kind, FaultKind::Denied);
    });
    assert!(relay.bytes() > LONG, "{}", relay.bytes());
    assert!(deployment.c1.audit("upload", "unavailable").is_empty());
}

#[test]
fn a_batch_runs_over_a_slow_link_between_the_clouds() {
    // One frame of the protocol takes 8 s.
    let mut deployment = Deployment::with_limits(&[("stall_secs", 6)]);
    let table = Table::synthetic(1, 12_000);
    deployment.upload(&table, "--dataset t --protocol shares").ok();
    let relay = Relay::slow(deployment.c2.address(), SLOW);
    deployment.route_c1(relay.address());
    assert_eq!(deployment.ask(1, "").ok(), table.answers(1));
    assert!(relay.bytes() > 2 * LONG, "{}", relay.bytes());
    assert!(deployment.c1.audit("query", "unavailable").is_empty());
}

#[test]
fn an_upload_does_not_stall_while_it_waits_for_its_mirror() {
    let (main, mirror) = (Deployment::with_limits(&[("stall_secs", 6)]), Deployment::start());
    let relay = Relay::to(mirror.c1.address());
    mirror.route("alice", relay.address(), mirror.c2.address());
    // Wide cells make more bytes than the buffers on the way can take.
    let rows = "0,0,0,0,0,0,0,0,a\n".repeat(350_000) + &"9999999,".repeat(8) + "b\n";
    let flags = format!("--scale none {QUICK_KEY} --mirror {}", mirror.config("alice").display());
    let line = format!("upload {} --dataset t {flags}", main.file(&rows));
    let alice = relay.hold_midway(|| main.spawn("alice-cli", "alice", &line));
    thread::sleep(Duration::from_secs(14));
    relay.release();
    alice.finish().ok();
    assert!(main.c1.audit("upload", "unavailable").is_empty());
}

#[test]
fn a_silent_address_does_not_hide_the_others_of_its_name() {
    let (mut deployment, table) = Deployment::with_table();
    // The resolver puts 127.0.0.1 first. It accepts there, as a frozen daemon does, and no more.
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = silent.local_addr().unwrap().port();
    let _second = Relay::at(SocketAddr::from(([127, 0, 0, 2], port)), deployment.c2.address());
    let script = "mount --bind hosts /etc/hosts && exec \"$0\" \"$@\"";
    let launcher = ["unshare", "--mount", "--map-root-user", "sh", "-c", script];
    fs::write(deployment.c1.folder.join("hosts"), "127.0.0.1 c2.test\n127.0.0.2 c2.test\n")
        .unwrap();
    let trial =
        Command::new("env").args(launcher).arg("true").current_dir(&deployment.c1.folder).output();
    if !trial.unwrap().status.success() {
        return eprintln!("skipped: this user may not mount, even in a namespace");
    }
    deployment.c1.launcher = launcher.map(String::from).into();
    deployment.c1.set_text("c2", format!("c2.test:{port}"));
    deployment.c1.restart();
    deployment.check(&table, "");
}

#[test]
fn the_key_exchange_is_hybrid_but_a_client_without_it_still_connects() {
    let deployment = Deployment::start();
    let today = deployment.credentials("alice").client_config();
    let mut provider = ppknn_wire::tls_provider();
    provider.kx_groups.retain(|group| group.name() == NamedGroup::X25519);
    let mut roots = rustls::RootCertStore::empty();
    let authority =
        rustls::pki_types::pem::PemObject::from_pem_file(deployment.path("alice/ca.pem"));
    roots.add(authority.unwrap()).unwrap();
    let earlier = rustls::ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_client_cert_resolver(today.client_auth_cert_resolver.clone());

    for (config, group) in
        [(today, NamedGroup::X25519MLKEM768), (Arc::new(earlier), NamedGroup::X25519)]
    {
        for (role, daemon) in [(Role::C1, &deployment.c1), (Role::C2, &deployment.c2)] {
            let name = role.server_name().unwrap().try_into().unwrap();
            let mut tls = ClientConnection::new(config.clone(), name).unwrap();
            tls.complete_io(&mut TcpStream::connect(daemon.address()).unwrap()).unwrap();
            assert_eq!(tls.negotiated_key_exchange_group().unwrap().name(), group);
        }
    }
}
