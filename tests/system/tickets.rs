//! C2 works only for a ticket that it issued, for this batch, to this analyst, a short time ago.

use ppknn_protocol::shares;
use ppknn_wire::pb::Protocol;
use ppknn_wire::pb::classify_reply::Step;
use ppknn_wire::{Fault, FaultKind, pb, ticket, unix_now};
use prost::Message;

use crate::harness::{Deployment, Table, wait_until};

const SALT: [u8; ticket::SALT_LEN] = [7; ticket::SALT_LEN];

/// A request for a ticket for one query, at k = 5.
pub(crate) fn wanted(
    table: &pb::VersionRef,
    protocol: Protocol,
    query: &[u8],
) -> pb::TicketRequest {
    let batch = pb::Batch {
        table: Some(table.clone()),
        protocol: protocol.into(),
        k: 5,
        queries: 1,
        commitment: ticket::commitment(&SALT, query).as_bytes().to_vec(),
        ..Default::default()
    };
    let query_seed = if protocol == Protocol::Shares { vec![9; 32] } else { Vec::new() };
    pb::TicketRequest { batch: Some(batch), query_seed }
}

/// Bob's request to C1 about the dataset `t`, with a real ticket for the bytes of `query`.
pub(crate) fn paid(
    deployment: &Deployment,
    protocol: Protocol,
    query: Vec<u8>,
) -> pb::ClassifyRequest {
    let wanted = wanted(&deployment.version("t"), protocol, &query);
    let c2 = deployment.peer("bob", &deployment.c2);
    let issued: pb::IssuedTicket = c2.call("IssueTicket", &wanted).unwrap();
    pb::ClassifyRequest {
        ticket: issued.ticket.clone(),
        encrypted_queries: query,
        salt: SALT.into(),
    }
}

fn honest(deployment: &Deployment) -> pb::ClassifyRequest {
    let shape = pb::checked_shape(deployment.header("t").shape.as_ref()).unwrap();
    paid(deployment, Protocol::Shares, vec![0; shares::queries_len(&shape, 1)])
}

fn send(
    deployment: &Deployment,
    analyst: &str,
    request: &pb::ClassifyRequest,
) -> Result<(), Fault> {
    let reply: pb::ClassifyReply =
        deployment.peer(analyst, &deployment.c1).call("Classify", request)?;
    assert!(matches!(reply.step, Some(Step::Answer(_))));
    Ok(())
}

#[track_caller]
fn assert_denied(outcome: Result<(), Fault>, words: &str) {
    let fault = outcome.unwrap_err();
    assert!(fault.kind == FaultKind::Denied && fault.message.contains(words), "{fault:?}");
}

#[test]
fn an_altered_or_borrowed_ticket_is_refused() {
    let (deployment, _) = Deployment::with_table();
    deployment.upload(&Table::synthetic(2, 40), "--dataset other").ok();
    deployment.ppknn("enroll . second --role analyst").ok();
    deployment.alice("grant t second").ok();
    let request = honest(&deployment);
    let altered = |change: &dyn Fn(&mut pb::ClassifyRequest)| {
        let mut request = request.clone();
        change(&mut request);
        request
    };
    let claiming = |change: &dyn Fn(&mut pb::Claims)| {
        altered(&|request| {
            let bytes = &mut request.ticket.as_mut().unwrap().claims;
            let mut claims = pb::Claims::decode(bytes.as_slice()).unwrap();
            change(&mut claims);
            *bytes = claims.encode_to_vec();
        })
    };
    let asking = |change: &dyn Fn(&mut pb::Batch)| claiming(&|c| change(c.batch.as_mut().unwrap()));

    for (analyst, forgery) in [
        ("bob", altered(&|request| request.ticket = None)),
        ("bob", altered(&|request| request.ticket.as_mut().unwrap().sealed[30] ^= 1)),
        ("bob", altered(&|request| request.encrypted_queries[0] ^= 1)),
        ("bob", altered(&|request| request.salt[0] ^= 1)),
        ("bob", claiming(&|claims| claims.expires += 1)),
        ("bob", claiming(&|claims| claims.id[0] ^= 1)),
        ("bob", asking(&|batch| batch.k = 1)),
        ("bob", asking(&|batch| batch.votes = true)),
        ("bob", asking(&|batch| batch.table = Some(deployment.version("other")))),
        ("second", request.clone()),
        ("second", claiming(&|claims| claims.analyst = "second".into())),
    ] {
        assert_denied(send(&deployment, analyst, &forgery), "not issued by C2");
    }
    send(&deployment, "bob", &claiming(&|_| {})).unwrap();
}

#[test]
fn an_expired_ticket_is_refused() {
    let deployment = Deployment::with_limits(&[("ticket_secs", 1)]);
    deployment.upload(&Table::synthetic(1, 10), "--dataset t").ok();
    let (request, issued) = (honest(&deployment), unix_now());
    wait_until("the ticket to expire", || unix_now() > issued + 1);
    assert_denied(send(&deployment, "bob", &request), "expired");
}

#[test]
fn a_ticket_dies_with_its_grant_and_with_its_version() {
    let (deployment, table) = Deployment::with_table();
    let request = honest(&deployment);
    deployment.alice("revoke t bob").ok();
    assert_denied(send(&deployment, "bob", &request), "may not query");
    deployment.alice("grant t bob").ok();
    send(&deployment, "bob", &request).unwrap();
    deployment.upload(&table, "--dataset t --replace").ok();
    assert_eq!(send(&deployment, "bob", &request).unwrap_err().kind, FaultKind::Replaced);
}

#[test]
fn an_old_ticket_tells_a_revoked_analyst_nothing_about_the_table() {
    let deployment = Deployment::start();
    deployment.upload(&Table::synthetic(1, 4), "--dataset t").ok();
    let request = honest(&deployment);
    assert!(send(&deployment, "bob", &request).unwrap_err().message.contains("only 4 rows"));
    deployment.alice("revoke t bob").ok();
    assert_denied(send(&deployment, "bob", &request), "may not query");
}

#[test]
fn tickets_taken_ahead_cannot_overdraw_a_budget() {
    let (deployment, _) = Deployment::with_table();
    deployment.alice("grant t bob --budget 1").ok();
    let (first, second) = (honest(&deployment), honest(&deployment));
    send(&deployment, "bob", &first).unwrap();
    assert_denied(send(&deployment, "bob", &second), "budget");
    send(&deployment, "bob", &first).expect("a retry is free");
}

#[test]
fn a_retry_after_an_append_has_new_answers_and_is_paid_for() {
    let (deployment, _) = Deployment::with_table();
    deployment.alice("grant t bob --budget 1").ok();
    let request = honest(&deployment);
    send(&deployment, "bob", &request).unwrap();
    deployment.upload(&Table::synthetic(2, 5), "--dataset t --append").ok();
    assert_denied(send(&deployment, "bob", &request), "budget");
}
