//! A removed row is gone from both clouds, even for whoever holds their stores and all their keys.

use std::fs;

use ppknn_crypto::{Secret, prg};
use ppknn_protocol::shares;
use ppknn_wire::pb;
use ppknn_wire::seeds::Seeds;

use crate::harness::{Daemon, Deployment, Double, QUICK_KEY, Table, stored};

const ID: &str = "MRN-7731-Q";
const NOTE: &str = "Ouagadougou, malignant";
const QUERY: &str = "neighbours -k 1 --query 123,321";

/// Started, with a table whose last row is the one to erase.
fn stored_with(rows: usize, flags: &str) -> Deployment {
    let deployment = Deployment::start();
    let lines =
        Table::spread(1, rows).rows.into_iter().zip(0..).map(|((point, class), at)| {
            format!("r{at},{},{},n,{class}\n", point[0] / 2 * 2, point[1])
        });
    let file = deployment.file(&format!(
        "id,x,y,note,class\n{}{ID},123,321,\"{NOTE}\",low\n",
        lines.collect::<String>()
    ));
    let columns = "--id id --ignore note --return id,note --scale none --allow-neighbours";
    deployment.alice(&format!("upload {file} --dataset t {columns} {QUICK_KEY} {flags}")).ok();
    deployment.await_sealing();
    deployment
}

fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

/// The returned bytes of every stored row, dead or alive, from C1's shares and C2's pads.
fn joined_shares(deployment: &Deployment) -> Vec<u8> {
    let (table, shape) = (
        &deployment.version("t"),
        &pb::checked_shape(deployment.header("t").shape.as_ref()).unwrap(),
    );
    let key: pb::CodebookKey =
        deployment.peer("alice", &deployment.c2).call("GetCodebookKey", table).unwrap();
    let seeds = Seeds { key: &Secret::from_slice(&key.seed_key).unwrap(), table, shape };
    let (len, mut text) = (shares::rows_len(shape, 1), Vec::new());
    for pb::manifest::Part { id, encrypted_seed, shares_segments, .. } in
        deployment.manifest("t").current.unwrap().parts
    {
        let stored_apart = || stored::payload(&deployment.c1, &format!("tables/{id}/seed"));
        let encrypted_seed =
            if encrypted_seed.is_empty() { stored_apart() } else { encrypted_seed };
        let part = pb::opening::Part {
            id,
            encrypted_seed,
            segment_rows: shares_segments,
            ..Default::default()
        };
        for number in 0..part.segment_rows.len() {
            let share =
                stored::payload(&deployment.c1, &format!("tables/{}/shares-{number}", part.id));
            let pad = prg::pad(
                &seeds.open(&part).unwrap(),
                "ppknn 3 shares rows",
                number as u64,
                share.len(),
            );
            for rows in share.chunks(len).zip(pad.chunks(len)) {
                let [share, pad] = [rows.0, rows.1].map(|row| {
                    row.as_rchunks::<4>().1.iter().map(|word| u32::from_le_bytes(*word))
                });
                text.extend(
                    share.zip(pad).flat_map(|(share, pad)| share.wrapping_add(pad).to_le_bytes()),
                );
            }
        }
    }
    text
}

/// What the clouds answer once C1 forgets every removal: they then use whatever they kept sealed.
fn answer_after_forgetting(deployment: &mut Deployment, manifest: &[u8]) -> String {
    deployment.daemons().into_iter().for_each(|daemon| daemon.kill());
    let latest = stored::latest(&deployment.c1, "datasets/t").unwrap();
    stored::rewrite(&deployment.c1, &latest, |payload| *payload = manifest.into());
    deployment.daemons().into_iter().for_each(|daemon| daemon.start());
    deployment.bob(QUERY).stdout
}

fn manifest_now(deployment: &Deployment) -> Vec<u8> {
    stored::payload(&deployment.c1, &stored::latest(&deployment.c1, "datasets/t").unwrap())
}

/// Each sealing in either store.
fn sealings(deployment: &Deployment) -> Vec<Vec<u8>> {
    let folders = [&deployment.c1, &deployment.c2].map(|daemon| daemon.data().join("sealed"));
    let of = |folder: &std::path::PathBuf| {
        Vec::from_iter(
            stored::files(folder).iter().map(|path| fs::read(folder.join(path)).unwrap()),
        )
    };
    folders.iter().flat_map(of).collect()
}

#[test]
fn a_removed_or_replaced_row_cannot_be_recovered_and_could_before() {
    for (rows, flags, is_update) in [(30, "", false), (30, "", true), (30_000, "--index", false)] {
        let mut deployment = stored_with(rows, flags);
        let (manifest, before) = (manifest_now(&deployment), sealings(&deployment));
        assert!(holds(&joined_shares(&deployment), NOTE));
        assert!(answer_after_forgetting(&mut deployment, &manifest).contains(NOTE));

        let update = format!(
            "upload {} --dataset t --append --update",
            deployment.file(&format!("id,x,y,note,class\n{ID},1,1,n,low\n"))
        );
        deployment.alice(&if is_update { update } else { format!("remove t {ID}") }).ok();
        deployment.await_sealing();
        assert!(!holds(&joined_shares(&deployment), NOTE));
        let kept =
            sealings(&deployment).into_iter().filter(|sealing| before.contains(sealing)).count();
        assert_eq!(kept + 2, before.len(), "one span or group is sealed again, in each cloud");
        assert!(!answer_after_forgetting(&mut deployment, &manifest).contains(NOTE));
    }
}

#[test]
fn the_paillier_form_and_the_tags_lose_the_row_too() {
    let deployment = stored_with(29, "--keep-order");
    let version = deployment.version("t").version;
    let blank_rows = || {
        ["paillier-0", "tags-0"].map(|name| {
            let bytes = stored::payload(&deployment.c1, &format!("tables/{version}/{name}"));
            let rows = bytes
                .chunks(bytes.len() / 30)
                .zip(1..)
                .filter(|(row, _)| row.iter().all(|&byte| byte == 0));
            Vec::from_iter(rows.map(|(_, number)| number))
        })
    };
    assert_eq!(blank_rows(), [[0; 0]; 2]);
    deployment.alice(&format!("remove t {ID} r4")).ok();
    assert_eq!(blank_rows(), [[5, 30]; 2]);
}

#[test]
fn many_removals_in_one_call_seal_no_group_twice() {
    let deployment = stored_with(30_000, "--index");
    let groups = deployment.c2.metric("sealings_total");
    let ids = deployment.file(&(0..1000).map(|at| format!("r{}\n", 30 * at)).collect::<String>());
    deployment.alice(&format!("remove t --ids {ids}")).ok();
    assert!(deployment.bob(QUERY).ok().contains(NOTE));
    deployment.await_sealing();
    assert_eq!(deployment.c2.metric("sealings_total"), 2 * groups);
}

#[test]
fn a_removal_that_cannot_reach_c2_says_how_to_finish_it() {
    let mut deployment = stored_with(30, "");
    let c2 = Double::start(&deployment, &deployment.c2, "c1", |message| {
        if (message.rpc, message.is_reply) == ("Unseal", false) {
            message.bytes.clear();
        }
    });
    let before = sealings(&deployment);
    deployment.route_c1(c2.address);
    deployment
        .alice(&format!("remove t {ID}"))
        .fails(4, "Finish it with `alice-cli remove t --finish`");
    assert!(deployment.alice("list").stderr.contains("not yet erased"));

    deployment.route_c1(deployment.c2.address());
    assert!(!deployment.bob(QUERY).ok().contains(NOTE));
    deployment.alice("remove t --finish").ok();
    assert!(deployment.alice("list").stderr.is_empty());
    assert!(!sealings(&deployment).iter().any(|sealing| before.contains(sealing)));
}

#[test]
fn no_id_or_returned_text_is_in_a_cloud_s_traffic_store_or_log() {
    let mut deployment = Deployment::prepare();
    for daemon in deployment.daemons() {
        daemon.set_text("log.level", "debug");
        daemon.start();
    }
    let tells = |bytes: &[u8]| holds(bytes, ID) || holds(bytes, "Ouagadougou");
    let (sender, traffic) = std::sync::mpsc::channel();
    let overhear = |deployment: &Deployment, daemon: &Daemon, party| {
        let sender = sender.clone();
        Double::start(deployment, daemon, party, move |message| {
            drop(sender.send(message.bytes.clone()))
        })
    };
    let between = overhear(&deployment, &deployment.c2, "c1");
    deployment.route_c1(between.address);
    let (c1, c2) = (&deployment.c1, &deployment.c2);
    let doubles = [(c1, "alice"), (c2, "alice"), (c1, "bob"), (c2, "bob")]
        .map(|(daemon, party)| overhear(&deployment, daemon, party));
    deployment.route("alice", doubles[0].address, doubles[1].address);
    deployment.route("bob", doubles[2].address, doubles[3].address);

    let file = deployment.file(&format!(
        "id,x,y,note,class\na,1,1,n,low\nb,2,3,n,mid\n{ID},123,321,\"{NOTE}\",low\n"
    ));
    deployment.alice(&format!("upload {file} --dataset t --id id --ignore note --return id,note --allow-neighbours {QUICK_KEY}")).ok();
    deployment.alice(&format!("upload {file} --dataset t --append --update")).ok();
    assert!(tells(deployment.bob(QUERY).ok().as_bytes()));
    for daemon in [&deployment.c1, &deployment.c2] {
        for path in stored::files(&daemon.data()) {
            assert!(
                !tells(path.as_bytes())
                    && !tells(&fs::read(daemon.data().join(&path)).unwrap_or_default()),
                "{path}"
            );
        }
    }
    deployment.alice(&format!("remove t {ID}")).ok();
    let messages = Vec::from_iter(traffic.try_iter());
    assert!(messages.len() > 100 && !messages.iter().any(|message| tells(message)));
    for daemon in deployment.daemons() {
        assert!(!tells(daemon.metrics().as_bytes()) && !tells(daemon.stop().as_bytes()));
    }
}
