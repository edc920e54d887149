//! The guards against daemons of the first release, which drop the fields that they do not know.
//! Here a proxy drops them; `scripts/test-upgrade.sh` runs the real ones.

use std::fs;

use ppknn_wire::pb;

use crate::harness::{Daemon, Deployment, Double, Passing, Table, stored};

fn as_in_the_first_release(message: &mut Passing) {
    message.edit_ready(|ready| ready.format = 0);
    match (message.rpc, message.is_reply) {
        ("StoreKey", false) => message.edit(|key: &mut pb::StoreKeyRequest| key.format = 0),
        ("StoreKey", true) => message
            .edit(|stored: &mut pb::KeyStored| (stored.format, stored.knows_weights) = (0, false)),
        ("ChangePolicy", false) => message.edit(|request: &mut pb::ChangePolicyRequest| {
            let change = request.change.as_mut().unwrap();
            (change.max_k, change.neighbours, change.weights) = (None, None, None);
        }),
        ("IssueTicket", false) => message.edit(|request: &mut pb::TicketRequest| {
            let batch = request.batch.as_mut().unwrap();
            (batch.weighted, batch.neighbours) = (false, false);
        }),
        _ => {}
    }
}

/// The envelope formats of C1's and C2's records of the dataset `t`.
fn record_formats(deployment: &Deployment) -> [u8; 2] {
    let format = |daemon: &Daemon, folder| {
        fs::read(daemon.data().join(stored::latest(daemon, folder).unwrap())).unwrap()[6]
    };
    [format(&deployment.c1, "datasets/t"), format(&deployment.c2, "access/t")]
}

#[test]
fn without_either_cloud_s_echo_a_plain_upload_uses_format_1_and_says_so() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 20));
    let (c1, c2) = (&deployment.c1, &deployment.c2);
    deployment.configure("alice", "least_format", 1);
    let [old_c1, old_c2] =
        [c1, c2].map(|real| Double::start(&deployment, real, "alice", as_in_the_first_release));
    for (c1, c2) in [(old_c1.address, c2.address()), (c1.address(), old_c2.address)] {
        deployment.route("alice", c1, c2);
        let upload = deployment.upload(&table, "--dataset t --replace");
        assert!(upload.ok().is_empty() && upload.stderr.contains("stored in format 1"));
        assert_eq!(record_formats(&deployment), [1, 1]);
        assert!(deployment.alice("list").stderr.contains("upload it again"));
        for needy in ["--allow-neighbours", "--task regression --label x0"] {
            deployment.upload(&table, &format!("--dataset u {needy}")).fails(2, "upgrade it");
        }
        deployment.ask(1, "--dataset t --weights distance").fails(2, "format 1");
        deployment.check(&table, "--dataset t");
    }
    for rule in ["--max-k 9", "--deny-weights"] {
        deployment.alice(&format!("policy t {rule}")).fails(2, "upgrade it");
        deployment.upload(&table, &format!("--dataset u {rule}")).fails(2, "upgrade it");
    }

    deployment.route("alice", c1.address(), c2.address());
    deployment.alice("policy t --max-k 9").ok();
    assert_eq!(record_formats(&deployment), [1, 2]);
    deployment.upload(&table, "--dataset t --replace --max-k unlimited").ok();
    assert_eq!(record_formats(&deployment), [3, 3]);
    assert_eq!(deployment.alice("list").stderr, "");
}

#[test]
fn a_ticket_for_another_question_is_never_used() {
    let (deployment, table) = Deployment::with_table();
    let old_c2 = Double::start(&deployment, &deployment.c2, "bob", as_in_the_first_release);
    deployment.route("bob", deployment.c1.address(), old_c2.address);
    deployment.ask(1, "--weights distance").fails(2, "upgrade it");
    assert!(!deployment.c1.log().contains("queries="));
    deployment.check(&table, "");
}
