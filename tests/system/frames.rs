//! Malformed, oversized, out-of-order and stalled messages from a peer with a good certificate.

use ppknn_wire::FaultKind::{Corrupt, Denied, Invalid, Unavailable};
use ppknn_wire::pb::Protocol;
use ppknn_wire::pb::upload_request::{Begin, Segment, Step};
use ppknn_wire::transport::{MAX_FRAME, MAX_MESSAGE};
use ppknn_wire::{FaultKind, pb};
use prost::Message;

use crate::harness::{Call, Deployment, Table, frame, stored};
use crate::tickets::paid;

/// An idle daemon takes about 30 MiB, and the sizes claimed below would take gigabytes.
const MEMORY_CAP_MIB: u64 = 128;

/// Runs `abuse`, after which both daemons must be small, idle and working.
fn withstand(stall_secs: u32, abuse: impl FnOnce(&Deployment)) {
    let (mut deployment, table) = Deployment::with_table();
    for daemon in deployment.daemons() {
        daemon.set("limits.stall_secs", stall_secs);
        daemon.restart();
    }
    abuse(&deployment);
    for daemon in [&deployment.c1, &deployment.c2] {
        daemon.await_metric("running_batches", 0);
        assert!(daemon.peak_mib() < MEMORY_CAP_MIB, "{} MiB", daemon.peak_mib());
        assert!(!daemon.log().contains("panicked"), "{}", daemon.log());
    }
    deployment.await_collection();
    deployment.check(&table, "");
}

fn upload(deployment: &Deployment, steps: &[Step]) -> Call {
    let call = deployment.peer("alice", &deployment.c1).open("Upload");
    steps.iter().for_each(|step| call.send(&pb::UploadRequest { step: Some(step.clone()) }));
    call
}

fn begin() -> Step {
    Step::Begin(Begin { dataset: "t".into(), replace: true, format: 3, ..Begin::default() })
}

fn opening(deployment: &Deployment, protocol: Protocol) -> pb::Opening {
    deployment.opening(paid(deployment, protocol, Vec::new()).ticket)
}

fn session(deployment: &Deployment) -> (Call, Vec<u8>) {
    deployment.paillier_session(paid(deployment, Protocol::Paillier, Vec::new()).ticket)
}

#[test]
fn an_upload_out_of_order_or_out_of_shape_is_refused() {
    withstand(60, |deployment| {
        let part = deployment.manifest("t").current.unwrap().parts.remove(0);
        let rows = stored::payload(&deployment.c1, &format!("tables/{}/shares-0", part.id));
        let segment = |form: Protocol, rows, data: &[u8]| {
            Step::Segment(Segment { form: form.into(), rows, data: data.to_vec().into() })
        };
        let header = |change: fn(&mut pb::TableHeader)| {
            let mut header = deployment.header("t");
            change(&mut header);
            Step::Header(header)
        };
        let (seed, commit) = (Step::EncryptedSeed(part.encrypted_seed), Step::Commit(pb::Empty {}));
        let shares = segment(Protocol::Shares, 40, &rows);

        upload(deployment, std::slice::from_ref(&commit)).fails(Invalid, "out of order");
        for (step, words) in [
            (shares.clone(), "out of order"),
            (header(|header| header.shape = None), "no shape"),
            (header(|header| header.shape.as_mut().unwrap().classes = u32::MAX), "classes"),
            (header(|header| header.public_key = vec![0xff; 1 << 20]), "malformed"),
            (header(|header| header.shares_codes.push(0)), "bad table header"),
        ] {
            upload(deployment, &[begin(), step]).fails(Invalid, words);
        }
        for (steps, words) in [
            (vec![begin()], "out of order"),
            (vec![header(|_| {})], "out of order"),
            (vec![Step::EncryptedSeed(vec![1])], "bad seed"),
            (vec![seed.clone(), seed.clone()], "bad seed"),
            (vec![segment(Protocol::Unspecified, 40, &rows)], "bad segment"),
            (vec![segment(Protocol::Shares, u32::MAX, &rows)], "bad segment"),
            (vec![segment(Protocol::Shares, 1 << 26, &rows)], "wrong length"),
            (vec![segment(Protocol::Paillier, 1, &vec![0; MAX_MESSAGE])], "too large"),
            (vec![commit.clone()], "before the whole table"),
            (vec![seed, shares, commit], "before the whole table"),
        ] {
            upload(deployment, &[vec![begin(), header(|_| {})], steps].concat())
                .fails(Invalid, words);
        }
        assert_eq!(upload(deployment, &[begin(), header(|_| {})]).end().unwrap_err().kind, Invalid);
    });
}

#[test]
fn bytes_that_are_no_message_are_refused_as_such() {
    withstand(60, |deployment| {
        for (party, daemon, rpc) in [
            ("alice", &deployment.c1, "Upload"),
            ("bob", &deployment.c1, "Classify"),
            ("alice", &deployment.c2, "StoreKey"),
            ("c1", &deployment.c2, "Compute"),
        ] {
            for (bytes, words) in
                [(vec![0xff; 99], "decode"), (vec![0; 16 * MAX_MESSAGE], "too large")]
            {
                let call = deployment.peer(party, daemon).open(rpc);
                call.send_bytes(bytes);
                let fault = call.end().unwrap_err();
                assert!(fault.kind == Invalid && fault.message.contains(words), "{rpc}: {fault:?}");
            }
        }
    });
}

#[test]
fn a_query_of_the_wrong_length_is_refused() {
    withstand(60, |deployment| {
        for protocol in [Protocol::Shares, Protocol::Paillier] {
            for length in [0, 1, 4 * 128, 3 << 20] {
                let request = paid(deployment, protocol, vec![0; length]);
                let outcome =
                    deployment.peer("bob", &deployment.c1).call::<()>("Classify", &request);
                assert_eq!(outcome.unwrap_err().kind, Invalid, "{protocol:?}, {length} bytes");
            }
        }
    });
}

#[test]
fn a_bad_opening_or_frame_of_the_shares_protocol_is_refused() {
    withstand(60, |deployment| {
        let honest = opening(deployment, Protocol::Shares);
        let refuses = |change: &dyn Fn(&mut pb::Opening), kind: FaultKind, words| {
            let mut opening = honest.clone();
            change(&mut opening);
            deployment.stream("Compute", &[&opening.encode_to_vec()]).fails(kind, words);
        };
        let other_ticket = opening(deployment, Protocol::Paillier).ticket;
        refuses(&|opening| opening.ticket = None, Denied, "ticket");
        refuses(&|opening| opening.ticket.clone_from(&other_ticket), Denied, "ticket");
        refuses(&|opening| opening.plan = None, Invalid, "no plan");
        refuses(&|opening| opening.plan.as_mut().unwrap().product = 99, Invalid, "unknown method");
        refuses(
            &|opening| opening.plan.as_mut().unwrap().reserve = 1 << 40,
            Invalid,
            "does not fit",
        );
        refuses(&|opening| opening.plan.as_mut().unwrap().product = 2, Invalid, "bad spans");
        refuses(&|opening| opening.shape = None, Invalid, "no shape");
        refuses(&|opening| opening.parts.clear(), Invalid, "segments");
        refuses(&|opening| opening.parts[0].segment_rows = vec![u32::MAX; 9], Invalid, "segments");
        refuses(&|opening| opening.parts[0].segment_rows = vec![1 << 26], Invalid, "does not fit");
        refuses(&|opening| opening.parts[0].segment_rows = vec![4], Invalid, "does not fit");
        refuses(&|opening| opening.parts[0].encrypted_seed.push(0), Corrupt, "C2's key");
        deployment.stream("Compute", &[&[0xff; 9]]).fails(Invalid, "bad opening");

        for bad in [
            frame(Vec::new(), false),
            frame(vec![1; 7], false),
            frame(vec![1; 7], true),
            frame(vec![1; MAX_FRAME + 1], false),
            frame(vec![1; MAX_FRAME], true),
        ] {
            let call = deployment.stream("Compute", &[&honest.encode_to_vec()]);
            (0..8).for_each(|_| call.send(&bad));
            call.fails(Invalid, "malformed");
        }
    });
}

#[test]
fn a_sub_protocol_runs_only_once_and_within_its_session() {
    withstand(60, |deployment| {
        let (anchor, opening) = session(deployment);
        for rpc in ["Sm", "Ssed", "Sbd", "Smin", "Smax", "Sbor", "Sf"] {
            deployment.stream(rpc, &[&[]]).fails(Denied, "session");
            deployment.stream(rpc, &[&opening, &[0xff; 300]]).fails(Invalid, "malformed");
            deployment.stream(rpc, &[&opening]).fails(Denied, "session");
        }
        (0..64).for_each(|_| anchor.send(&frame(vec![1; MAX_FRAME], true)));
        anchor.fails(Invalid, "wrong length");
        deployment.stream("Locate", &[&opening]).fails(Denied, "session");
    });
}

#[test]
fn a_stalled_peer_is_dropped_and_frees_what_it_held() {
    withstand(2, |deployment| {
        let shares = opening(deployment, Protocol::Shares).encode_to_vec();
        let stalled = [
            upload(deployment, &[]),
            upload(deployment, &[begin(), Step::Header(deployment.header("t"))]),
            deployment.stream("Compute", &[]),
            deployment.stream("Compute", &[&shares]),
            session(deployment).0,
        ];
        deployment.peer("bob", &deployment.c1).open("Classify").fails(Unavailable, "stalled");
        stalled.into_iter().for_each(|call| call.fails(Unavailable, "stalled"));
    });
}

#[test]
fn an_owner_s_open_uploads_are_bounded() {
    withstand(60, |deployment| {
        let mut open: Vec<Call> = (0..16).map(|_| upload(deployment, &[begin()])).collect();
        open.iter_mut().for_each(|call| assert!(call.next().unwrap().is_some()));
        upload(deployment, &[begin()]).fails(FaultKind::Busy, "other uploads");
        drop(open);
        deployment.upload(&Table::synthetic(2, 5), "--dataset other").ok();
        deployment.alice("delete other").ok();
    });
}
