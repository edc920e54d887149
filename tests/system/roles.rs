//! Every role against every RPC.

use std::collections::BTreeSet;

use ppknn_wire::pb::upload_request::{Begin, Step};
use ppknn_wire::{Cloud, FaultKind, pb};
use prost::Message;

use crate::harness::{Deployment, stored};
use crate::tickets::wanted;

/// Every RPC, by the parties that it admits.
const ADMITTED: [(Cloud, &[&str], &str); 9] = [
    (Cloud::C1, &["alice"], "Upload Delete Owned"),
    (Cloud::C1, &["alice", "bob"], "Describe"),
    (Cloud::C1, &["bob"], "Classify"),
    (Cloud::C1, &["c1"], "Shard"),
    (Cloud::C2, &["alice"], "StoreKey ChangePolicy ListVersions Settle NoteRemoval"),
    (Cloud::C2, &["alice", "c1"], "DestroyKey"),
    (Cloud::C2, &["alice", "bob"], "List GetCodebookKey"),
    (Cloud::C2, &["bob"], "IssueTicket"),
    (
        Cloud::C2,
        &["c1"],
        "CheckGrant Redeem Methods Compute Seal Unseal Shares Link Paillier Sm Ssed Sbd Smin Smax Sbor Sf Locate",
    ),
];

#[test]
fn each_rpc_admits_only_its_roles() {
    let services = [
        include_str!("../../proto/ppknn/v1/c1.proto"),
        include_str!("../../proto/ppknn/v1/c2.proto"),
    ];
    let lines = services.into_iter().flat_map(str::lines);
    let rpcs = lines.filter_map(|line| line.trim().strip_prefix("rpc ")?.split('(').next());
    let rows = ADMITTED.iter().flat_map(|&(cloud, admitted, names)| {
        names.split(' ').map(move |rpc| (cloud, rpc, admitted))
    });
    assert_eq!(rpcs.collect::<BTreeSet<_>>(), rows.clone().map(|row| row.1).collect());

    let deployment = Deployment::start();
    for daemon in [&deployment.c1, &deployment.c2] {
        for party in ["alice", "bob", "c1", "c2"] {
            let peer = deployment.peer(party, daemon);
            for (_, rpc, admitted) in rows.clone().filter(|row| row.0 == daemon.cloud) {
                // Those who are admitted get as far as the check of the empty request.
                let outcome = peer.call::<()>(rpc, &());
                let is_refused = outcome.as_ref().is_err_and(|fault| {
                    fault.kind == FaultKind::Denied && fault.message.contains("needs the role")
                });
                assert_eq!(is_refused, !admitted.contains(&party), "{party}, {rpc}: {outcome:?}");
            }
        }
    }
}

/// A well-formed request about `table` for each RPC of an owner or an analyst, with its role.
fn requests(
    deployment: &Deployment,
    table: &pb::VersionRef,
) -> [(Cloud, &'static str, &'static str, Vec<u8>); 15] {
    let dataset = || table.dataset.clone();
    let named = || pb::DatasetRef { dataset: dataset() }.encode_to_vec();
    let upload = |[replace, remove]: [bool; 2], append_to| {
        let step = Some(Step::Begin(Begin {
            dataset: dataset(),
            replace,
            remove,
            append_to,
            ..Begin::default()
        }));
        pb::UploadRequest { step }.encode_to_vec()
    };
    let keys = deployment.keys("t");
    let key = pb::StoreKeyRequest {
        format: 0,
        table: Some(pb::VersionRef { dataset: dataset(), version: "0".repeat(32) }),
        secret_key: keys.secret_key.clone(),
        codebook_key: keys.codebook_key.clone(),
        reset_policy: true,
        change: None,
        shape: None,
        forms: Vec::new(),
    };
    let dead = pb::SettleRequest {
        dataset: dataset(),
        live: String::new(),
        dead: vec![table.version.clone()],
    };
    let change = pb::ChangePolicyRequest { dataset: dataset(), change: Some(Default::default()) };
    [
        (Cloud::C1, "Upload", "owner", upload([true, false], String::new())),
        (Cloud::C1, "Upload", "owner", upload([false, false], table.version.clone())),
        (Cloud::C1, "Upload", "owner", upload([false, true], table.version.clone())),
        (Cloud::C2, "NoteRemoval", "owner", table.encode_to_vec()),
        (Cloud::C1, "Delete", "owner", named()),
        (Cloud::C1, "Describe", "owner", named()),
        (Cloud::C1, "Describe", "analyst", named()),
        (Cloud::C2, "StoreKey", "owner", key.encode_to_vec()),
        (Cloud::C2, "DestroyKey", "owner", table.encode_to_vec()),
        (Cloud::C2, "ListVersions", "owner", named()),
        (Cloud::C2, "Settle", "owner", dead.encode_to_vec()),
        (Cloud::C2, "ChangePolicy", "owner", change.encode_to_vec()),
        (Cloud::C2, "GetCodebookKey", "owner", table.encode_to_vec()),
        (Cloud::C2, "GetCodebookKey", "analyst", table.encode_to_vec()),
        (
            Cloud::C2,
            "IssueTicket",
            "analyst",
            wanted(table, pb::Protocol::Shares, &[]).encode_to_vec(),
        ),
    ]
}

/// Asserts that each request from a stranger fails in this way, and changes no file.
fn assert_all_refused(deployment: &Deployment, table: &pb::VersionRef, kind: FaultKind) {
    for role in ["owner", "analyst"] {
        deployment.ppknn(&format!("enroll . other-{role} --role {role}")).ok();
    }
    let before = stored::files(&deployment.path(""));
    for (cloud, rpc, role, request) in requests(deployment, table) {
        let daemon = if cloud == Cloud::C1 { &deployment.c1 } else { &deployment.c2 };
        let call = deployment.peer(&format!("other-{role}"), daemon).open(rpc);
        call.send_bytes(request);
        assert_eq!(call.end().map_err(|fault| fault.kind), Err(kind), "{role}, {rpc}");
    }
    assert_eq!(stored::files(&deployment.path("")), before);
}

#[test]
fn a_dataset_is_closed_to_other_owners_and_to_analysts_without_a_grant() {
    let (deployment, table) = Deployment::with_table();
    assert_all_refused(&deployment, &deployment.version("t"), FaultKind::Denied);
    for (party, datasets) in [("alice", 1), ("bob", 1), ("other-owner", 0), ("other-analyst", 0)] {
        let listed: pb::Policies =
            deployment.peer(party, &deployment.c2).call("List", &()).unwrap();
        assert_eq!(listed.policies.len(), datasets, "{party}");
    }
    deployment.spawn("alice-cli", "other-owner", "delete t").finish().fails(3, "another owner");
    deployment.spawn("alice-cli", "bob", "delete t").finish().fails(3, "role");
    deployment.check(&table, "");
}

#[test]
fn a_dataset_s_name_cannot_leave_the_store() {
    let (deployment, _) = Deployment::with_table();
    let escaping = pb::VersionRef { dataset: "../x".into(), ..deployment.version("t") };
    assert_all_refused(&deployment, &escaping, FaultKind::Invalid);
}
