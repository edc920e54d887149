//! What a cloud that cheats gets away with on a table of format 2, if anything, and not on format 3.
//! The attacks on the computation itself are among the tests of `ppknn-mpc`.

use std::sync::{Arc, Mutex};

use ppknn_crypto::Secret;
use ppknn_crypto::paillier::{PublicKey, SecretKey};
use ppknn_wire::FaultKind::{Corrupt, Denied};
use ppknn_wire::pb;
use ppknn_wire::pb::Protocol;
use ppknn_wire::pb::upload_reply::Step;
use prost::Message;
use rug::Integer;
use rug::integer::Order;

use crate::harness::{Deployment, Double, Passing, Table, frame, next_message, stored, wait_until};
use crate::tickets::{paid, wanted};

fn with_table(format: u8, flags: &str) -> (Deployment, Table) {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 40));
    deployment.upload_in(format, (&table, &format!("--dataset t {flags}")), |_| ()).ok();
    (deployment, table)
}

/// Whether `attack` gets its way on format 2, and on format 3.
fn outcomes(flags: &str, attack: impl Fn(&mut Deployment, &Table, u8) -> bool) -> [bool; 2] {
    [2, 3].map(|format| {
        let (mut deployment, table) = with_table(format, flags);
        attack(&mut deployment, &table, format)
    })
}

#[test]
fn a_cloud_that_claims_to_be_old_gets_a_weak_table_only_without_least_format() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 20));
    let (c1, c2) = (&deployment.c1, &deployment.c2);
    let [old_c1, old_c2] = [c1, c2]
        .map(|real| Double::start(&deployment, real, "alice", |message| message.claim_format_2()));
    let routes = [(old_c1.address, c2.address()), (c1.address(), old_c2.address)];
    for (c1, c2) in routes {
        deployment.route("alice", c1, c2);
        deployment.upload(&table, "--dataset t").fails(2, "least_format");
        assert!(deployment.manifest("t").current.is_none());
    }
    deployment.configure("alice", "least_format", 2);
    for (c1, c2) in routes {
        deployment.route("alice", c1, c2);
        assert!(deployment.upload(&table, "--dataset t --replace").stderr.contains("in format 2"));
        assert!(deployment.alice("list").stderr.contains("format 2: t. One cloud that cheats"));
        deployment.check(&table, "");
    }
}

/// Has `Sbd` decrypt one bit after the other. Its replies are ciphertexts, which C1 would open by
/// having C2 reveal them under a mask that it knows; here the key stands in for that last step.
fn decrypt_through_sbd(deployment: &Deployment, ciphertext: &[u8]) -> Option<Integer> {
    let key = SecretKey::from_bytes(&deployment.keys("t").secret_key).unwrap();
    let public = PublicKey::from_bytes(&deployment.header("t").public_key).unwrap();
    let (_anchor, opening) =
        deployment.paillier_session(paid(deployment, Protocol::Paillier, Vec::new()).ticket);
    let (mut call, mut plain) = (deployment.stream("Sbd", &[&opening]), Integer::new());
    for first_bit in (0..500).step_by(100) {
        let header = [first_bit, 99, 0, 1, 500, 1u64].map(u64::to_be_bytes).concat();
        call.send(&frame([&header, ciphertext].concat(), false));
        let reply = public.read_ciphertexts(&next_message(&mut call).ok()?, 1).unwrap();
        plain += Integer::from(&key.decrypt(&reply)[0] << first_bit as u32);
    }
    Some(plain)
}

#[test]
fn sbd_decrypts_the_seed_of_format_2_for_c1_but_not_that_of_format_3() {
    let gets_the_seed = |deployment: &mut Deployment, _: &Table, _| {
        let sealed = deployment.manifest("t").current.unwrap().parts.remove(0).encrypted_seed;
        let Some(plain) = decrypt_through_sbd(deployment, &sealed) else { return false };
        let key = SecretKey::from_bytes(&deployment.keys("t").secret_key).unwrap();
        let (seed, digits) =
            (key.decrypt_secret(&sealed).unwrap(), plain.to_digits::<u8>(Order::Msf));
        digits.windows(Secret::LEN - 4).any(|window| window == &seed.expose()[4..])
    };
    assert_eq!(outcomes("", gets_the_seed), [true, false]);
}

#[test]
fn c1_cannot_lead_an_analyst_into_paillier() {
    let is_led = |deployment: &mut Deployment, table: &Table, _| {
        let double = Double::start(deployment, &deployment.c1, "bob", |message| {
            if (message.rpc, message.is_reply) == ("Describe", true) {
                message.edit(|table: &mut pb::Description| {
                    table.forms = vec![Protocol::Paillier.into()]
                });
            }
        });
        deployment.route("bob", double.address, deployment.c2.address());
        assert_eq!(deployment.ask(1, "").ok(), table.answers(1));
        deployment.c2.metric("links_opened_total") == 0
    };
    assert_eq!(outcomes("", is_led), [true, false]);

    // A released analyst believes C1, so C2 must refuse him.
    let gets_a_ticket = |deployment: &mut Deployment, _: &Table, _| {
        let request = wanted(&deployment.version("t"), Protocol::Paillier, &[]);
        deployment
            .peer("bob", &deployment.c2)
            .call::<pb::IssuedTicket>("IssueTicket", &request)
            .is_ok()
    };
    assert_eq!(outcomes("--protocol shares", gets_a_ticket), [true, false]);
}

#[test]
fn c1_cannot_dictate_the_shape_the_rows_or_the_seeds() {
    let lies: [fn(&mut pb::Opening); 4] = [
        |opening| opening.shape.as_mut().unwrap().distance_bits += 1,
        |opening| opening.parts[0].segment_rows[0] -= 1,
        |opening| opening.parts[0].first_segment += 1,
        |opening| opening.parts[0].id = "0".repeat(32),
    ];
    for format in [2, 3] {
        let (deployment, _) = with_table(format, "");
        for lie in lies {
            let mut opening =
                deployment.opening(paid(&deployment, Protocol::Shares, Vec::new()).ticket);
            lie(&mut opening);
            let outcome = deployment.stream("Compute", &[&opening.encode_to_vec()]).next();
            assert_eq!(outcome.err().map(|fault| fault.kind), (format == 3).then_some(Corrupt));
        }
    }
}

#[test]
fn no_earlier_protocol_serves_format_3_whatever_c1_calls_it() {
    let (deployment, _) = with_table(3, "");
    for rpc in ["Shares", "Link"] {
        for (format, kind, words) in
            [(3, Denied, "no earlier"), (2, Corrupt, "sizes"), (0, Corrupt, "sizes")]
        {
            let mut opening =
                deployment.opening(paid(&deployment, Protocol::Shares, Vec::new()).ticket);
            let shape = opening.shape.as_mut().unwrap();
            (shape.format, shape.weighted_bits) = (format, 0);
            deployment.stream(rpc, &[&opening.encode_to_vec()]).fails(kind, words);
        }
    }
}

/// Keeps C1's own request to destroy a key from C2.
fn spare_all_keys(deployment: &mut Deployment) -> Double {
    let double = Double::start(deployment, &deployment.c2, "c1", |message| {
        if (message.rpc, message.is_reply) == ("DestroyKey", false) {
            message.edit(|table: &mut pb::VersionRef| table.version = "0".repeat(32));
        }
    });
    deployment.route_c1(double.address);
    double
}

fn has_key(deployment: &Deployment, version: &pb::VersionRef) -> bool {
    stored::files(&deployment.c2.data()).contains(&format!("keys/t/{}", version.version))
}

#[test]
fn c1_cannot_keep_a_weak_version_alive_past_a_replace() {
    let hide_the_old = |message: &mut Passing| {
        if (message.rpc, message.is_reply) == ("Upload", true) {
            message.edit(|reply: &mut pb::UploadReply| {
                if let Some(Step::Committed(committed)) = &mut reply.step {
                    committed.replaced = "no id".into();
                }
            });
        }
    };
    let survivors = [2, 3].map(|format| {
        let (mut deployment, table) = with_table(2, "");
        let (_double, old) = (spare_all_keys(&mut deployment), deployment.version("t"));
        deployment.upload_in(format, (&table, "--dataset t --replace"), hide_the_old).ok();
        deployment.check(&table, "");
        has_key(&deployment, &old)
    });
    assert_eq!(survivors, [true, false]);
}

#[test]
fn c1_cannot_keep_a_version_alive_past_a_delete() {
    let (mut deployment, _) = with_table(3, "");
    let (_double, old) = (spare_all_keys(&mut deployment), deployment.version("t"));
    let c1 = Double::start(&deployment, &deployment.c1, "alice", |message| {
        if (message.rpc, message.is_reply) == ("Delete", true) {
            message.edit(|table: &mut pb::VersionRef| table.version = "no id".into());
        }
    });
    deployment.route("alice", c1.address, deployment.c2.address());
    assert!(has_key(&deployment, &old));
    deployment.alice("delete t").ok();
    assert!(!has_key(&deployment, &old));
}

#[test]
fn a_version_whose_commit_c1_hid_ends_with_the_next_and_shows_in_the_list_until_then() {
    for format in [2, 3] {
        let (mut deployment, table) = with_table(format, "");
        let (_double, old) = (spare_all_keys(&mut deployment), deployment.version("t"));
        let hide_the_commit = |message: &mut Passing| {
            if (message.rpc, message.is_reply) == ("Upload", true) {
                message.edit(|reply: &mut pb::UploadReply| {
                    drop(reply.step.take_if(|step| matches!(step, Step::Committed(_))))
                });
            }
        };
        assert!(
            !deployment
                .upload_in(3, (&table, "--dataset t --replace"), hide_the_commit)
                .status
                .success()
        );
        let hidden = deployment.version("t");
        assert_eq!(deployment.alice("list").stderr.contains("format 2: t"), format == 2);
        deployment.upload(&table, "--dataset t --replace").ok();
        assert!(!has_key(&deployment, &old) && !has_key(&deployment, &hidden));

        // Nor does a first upload whose commit was hidden lose its rules.
        let hidden = deployment.upload_in(3, (&table, "--dataset u --min-k 5"), hide_the_commit);
        assert!(!hidden.status.success());
        let as_if_new = |message: &mut Passing| message.edit_ready(|ready| ready.exists = false);
        deployment.upload_in(3, (&table, "--dataset u --replace"), as_if_new).ok();
        deployment.ask(1, "--dataset u -k 1").fails(3, "no k below 5");
    }
}

#[test]
fn only_the_owner_s_delete_clears_the_rules() {
    let resets_the_rules = |deployment: &mut Deployment, table: &Table, format| {
        deployment
            .peer("c1", &deployment.c2)
            .call::<()>("DestroyKey", &deployment.version("t"))
            .unwrap();
        let as_if_new = |message: &mut Passing| message.edit_ready(|ready| ready.exists = false);
        let upload = deployment.upload_in(format, (table, "--dataset t --replace"), as_if_new);
        assert!(upload.stderr.contains("you have not deleted"), "{upload:?}");
        let is_reset = deployment.ask(1, "-k 1").status.success();
        deployment.alice("delete t").ok();
        deployment.upload(table, "--dataset t").ok();
        deployment.ask(1, "-k 1").ok();
        is_reset
    };
    assert_eq!(outcomes("--min-k 5", resets_the_rules), [false, false]);
}

#[test]
fn c2_takes_a_version_s_id_only_once() {
    let is_taken_again = |deployment: &mut Deployment, table: &Table, format| {
        let old = deployment.version("t");
        deployment.peer("c1", &deployment.c2).call::<()>("DestroyKey", &old).unwrap();
        let id = old.version.clone();
        let reuse =
            move |message: &mut Passing| message.edit_ready(|ready| ready.version.clone_from(&id));
        let upload = deployment.upload_in(format, (table, "--dataset t --replace"), reuse);
        assert_eq!(
            upload.stderr.contains("may be cheating"),
            !upload.status.success(),
            "{upload:?}"
        );
        upload.status.success()
    };
    assert_eq!(outcomes("", is_taken_again), [false, false]);
}

#[test]
fn a_step_of_a_pass_cannot_be_repeated_without_end() {
    let mut deployment = Deployment::with_limits(&[("shard_rows", 110)]);
    deployment.upload(&Table::synthetic(1, 110), "--dataset t --protocol shares").ok();
    deployment.upload(&Table::synthetic(2, 110), "--dataset t --append").ok();
    let seen = Arc::new(Mutex::new(Vec::new()));
    let kept = seen.clone();
    let double = Double::start(&deployment, &deployment.c2, "c1", move |message| {
        let data = pb::Frame::decode(&message.bytes[..]).unwrap_or_default().data;
        if pb::Opening::decode(data.clone())
            .is_ok_and(|it| it.pass.is_some() && it.permit.is_some())
        {
            *kept.lock().unwrap() = data.to_vec();
        }
    });
    deployment.route_c1(double.address);
    deployment.ask(1, "").ok();
    let opening = seen.lock().unwrap().clone();
    let repeats = (0..20).take_while(|_| deployment.stream("Compute", &[&opening]).next().is_ok());
    assert_eq!(repeats.count(), 7);
    deployment.stream("Compute", &[&opening]).fails(Denied, "too often");
}

#[test]
fn inconsistent_ots_from_either_cloud_are_an_audit_line_a_metric_and_a_pause() {
    for is_c2_cheating in [false, true] {
        let (mut deployment, _) = with_table(3, "");
        let double = Double::start(&deployment, &deployment.c2, "c1", move |message| {
            if (message.rpc, message.is_reply) == ("Compute", is_c2_cheating)
                && message.bytes.len() > 20_000
            {
                let middle = message.bytes.len() / 2;
                message.bytes[middle..][..512].iter_mut().for_each(|byte| *byte ^= 1);
            }
        });
        deployment.route_c1(double.address);
        let honest = if is_c2_cheating { &deployment.c1 } else { &deployment.c2 };
        deployment.ask(20, "").fails(1, "do not ask again");
        assert_eq!(honest.metric("failed_checks_total"), 1);
        assert_eq!(honest.audit("check", "cheating").len(), 1);
        wait_until("a pause", || deployment.ask(20, "").stderr.contains("runs no query"));
    }
}
