//! A mirror catches a cloud that cheats well enough to fool an analyst without one.

use std::sync::{Arc, Mutex};

use ppknn_crypto::{Secret, seal};
use ppknn_wire::pb;
use ppknn_wire::pb::classify_reply::Step;
use ppknn_wire::seeds::{Seeds, Segments};
use prost::Message;

use crate::harness::{Deployment, Double, Passing, Table, stored};

const PROTOCOLS: [&str; 2] = ["shares", "paillier"];

struct Mirrored {
    main: Deployment,
    mirror: Deployment,
    table: Table,
}

impl Mirrored {
    /// Holds a table that was uploaded in two halves.
    fn start() -> Self {
        let (main, mirror) = (Deployment::start(), Deployment::start());
        let flags = format!("--dataset t --mirror {}", mirror.config("alice").display());
        let halves = [Table::synthetic(1, 8), Table::synthetic(2, 8)];
        main.upload(&halves[0], &flags).ok();
        main.upload(&halves[1], &format!("{flags} --append")).ok();
        Self { main, mirror, table: halves[0].followed_by(&halves[1]) }
    }

    fn flags(&self, protocol: &str) -> String {
        format!("--protocol {protocol} --mirror {}", self.mirror.config("bob").display())
    }

    /// Without the mirror Bob believes a wrong label. With it he gets only right ones, up to the
    /// first that the cheat changed.
    #[track_caller]
    fn assert_caught(&self, protocol: &str, count: usize) {
        let right = self.table.answers(count);
        assert_ne!(self.main.ask(count, &format!("--protocol {protocol}")).ok(), right);
        let checked = self.main.ask(count, &self.flags(protocol));
        let alarm = format!("DISAGREE on query {}:", checked.stdout.lines().count() + 1);
        assert!(
            checked.status.code() == Some(1) && checked.stderr.contains(&alarm),
            "{checked:#?}"
        );
        assert!(right.starts_with(&checked.stdout));
    }

    /// What turns the first query's class code into another class's. A real cloud would have to
    /// guess it; the test reads the codebook.
    fn shift(&self) -> u32 {
        let codes = class_codes(&self.main);
        let right = self.table.answers(1);
        let class = ["high\n", "low\n", "mid\n"].iter().position(|label| *label == right).unwrap();
        codes[(class + 1) % 3].wrapping_sub(codes[class])
    }
}

fn class_codes(deployment: &Deployment) -> Vec<u32> {
    let key = Secret::from_slice(&deployment.keys("t").codebook_key).unwrap();
    let context = format!("ppknn codebook/t/{}", deployment.version("t").version);
    let plain = seal::open(&key, context.as_bytes(), &deployment.header("t").sealed_codebook);
    pb::Codebook::decode(plain.unwrap().as_slice()).unwrap().class_codes.clone()
}

fn add(share: &mut [u8], shift: u32) {
    let word = share.first_chunk_mut().unwrap();
    *word = u32::from_le_bytes(*word).wrapping_add(shift).to_le_bytes();
}

fn edit<M: Message + Default>(bytes: &mut Vec<u8>, change: impl FnOnce(&mut M)) {
    let mut message = M::decode(bytes.as_slice()).unwrap();
    change(&mut message);
    *bytes = message.encode_to_vec();
}

/// Sends Bob to a C1 that adds `shift` to its share of the first answer.
fn shifting_c1(deployment: &Deployment, shift: u32) -> Double {
    let double = Double::start(deployment, &deployment.c1, "bob", move |message| {
        if message.rpc == "Classify" && message.is_reply {
            edit(&mut message.bytes, |reply: &mut pb::ClassifyReply| {
                if let Some(Step::Answer(answer)) = &mut reply.step {
                    add(&mut answer.c1_share, shift);
                }
            });
        }
    });
    deployment.route("bob", double.address, deployment.c2.address());
    double
}

#[test]
fn honest_deployments_never_raise_the_alarm() {
    let mirrored = Mirrored::start();
    let Mirrored { main, mirror, table } = &mirrored;
    assert_ne!(main.header("t").public_key, mirror.header("t").public_key);
    assert_ne!(class_codes(main), class_codes(mirror));
    assert_eq!(main.ask(600, &mirrored.flags("shares")).ok(), table.answers(600));
    main.check(table, &mirrored.flags("paillier"));
    assert_eq!(mirror.c1.audit("query", "ok").len(), main.c1.audit("query", "ok").len());

    let _harmless = shifting_c1(main, 0);
    main.check(table, &mirrored.flags("shares"));
}

#[test]
fn a_blind_change_of_a_share_is_caught_even_without_a_mirror() {
    let (deployment, _) = Deployment::with_table();
    let _double = shifting_c1(&deployment, 1);
    for protocol in PROTOCOLS {
        deployment.ask(1, &format!("--protocol {protocol}")).fails(1, "query 1 is corrupt");
    }
}

#[test]
fn a_c1_that_changes_its_share_is_caught() {
    let mirrored = Mirrored::start();
    let _double = shifting_c1(&mirrored.main, mirrored.shift());
    PROTOCOLS.iter().for_each(|protocol| mirrored.assert_caught(protocol, 1));
}

#[test]
fn a_c2_that_changes_its_share_is_caught() {
    let mut mirrored = Mirrored::start();
    let (shift, issued) = (mirrored.shift(), Arc::new(Mutex::new(pb::IssuedTicket::default())));
    let cheat = move |message: &mut Passing| match (message.rpc, message.is_reply) {
        ("IssueTicket", true) => {
            *issued.lock().unwrap() = Message::decode(message.bytes.as_slice()).unwrap();
        }
        // Only the last frame opens under the answer key.
        ("Compute" | "Paillier", true) => edit(&mut message.bytes, |frame: &mut pb::Frame| {
            let issued = issued.lock().unwrap();
            let key = Secret::from_slice(&issued.answer_key).unwrap();
            let claims = &issued.ticket.as_ref().unwrap().claims;
            if let Some(mut share) = seal::open(&key, claims, &frame.data) {
                add(&mut share, shift);
                frame.data = seal::seal(&key, claims, &share).into();
            }
        }),
        _ => {}
    };
    let main = &mut mirrored.main;
    let [for_bob, for_c1] =
        ["bob", "c1"].map(|caller| Double::start(main, &main.c2, caller, cheat.clone()));
    main.route("bob", main.c1.address(), for_bob.address);
    main.route_c1(for_c1.address);
    PROTOCOLS.iter().for_each(|protocol| mirrored.assert_caught(protocol, 1));
}

#[test]
fn a_c1_that_computes_on_a_changed_table_is_caught() {
    let mirrored = Mirrored::start();
    let Mirrored { main, table, .. } = &mirrored;
    // Leaving out the second half takes no secret, and changes both forms.
    let path = stored::latest(&main.c1, "datasets/t").unwrap();
    stored::rewrite(&main.c1, &path, |bytes| {
        edit(bytes, |revision: &mut pb::Revision| {
            edit(&mut revision.state, |manifest: &mut pb::Manifest| {
                manifest.current.as_mut().unwrap().parts.pop();
            });
        });
    });
    let changed = Table { rows: table.rows[..8].to_vec() };
    let count = (1..20).find(|&count| changed.answers(count) != table.answers(count)).unwrap();
    PROTOCOLS.iter().for_each(|protocol| mirrored.assert_caught(protocol, count));
}

#[test]
fn a_c2_that_computes_on_a_changed_table_is_caught() {
    let mut mirrored = Mirrored::start();
    let main = &mut mirrored.main;
    // It takes the append's pad for the first half's, which it can seal for itself.
    let (table, parts) = (main.version("t"), main.manifest("t").current.unwrap().parts);
    let given: pb::CodebookKey =
        main.peer("alice", &main.c2).call("GetCodebookKey", &table).unwrap();
    let shape = &pb::checked_shape(main.header("t").shape.as_ref()).unwrap();
    let seeds = Seeds { key: &Secret::from_slice(&given.seed_key).unwrap(), table: &table, shape };
    let (id, encrypted_seed) = (parts[0].id.clone(), parts[0].encrypted_seed.clone());
    let first =
        seeds.open(&pb::opening::Part { id, encrypted_seed, ..Default::default() }).unwrap();
    let forged = seeds.seal(&parts[1].id, &first, Segments { rows: 8, each: 8 });
    stored::rewrite(&main.c1, &format!("tables/{}/seed", parts[1].id), |seed| *seed = forged);
    main.c1.restart();
    mirrored.assert_caught("shares", 100);
}
