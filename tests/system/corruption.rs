//! A damaged stored object is reported as corruption, never as a label.

use std::fs;

use ppknn_daemon::store::envelope;
use ppknn_protocol::Format;
use ppknn_wire::Cloud;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::harness::{Deployment, Table, stored};

fn damage_every_object(cloud: Cloud, record: &str, least_objects: usize) {
    let (mut deployment, first) = Deployment::with_table();
    let more = Table::synthetic(2, 10);
    deployment.upload(&more, "--dataset t --append").ok();
    let (table, mut random) = (first.followed_by(&more), Xoshiro256PlusPlus::seed_from_u64(1));
    let daemon = deployment.daemon(cloud);
    daemon.stop();
    let (store, latest) = (daemon.data(), stored::latest(daemon, record).unwrap());
    let objects = stored::files(&store);
    assert!(objects.len() >= least_objects, "{objects:?}");

    for path in &objects {
        let whole = fs::read(store.join(path)).unwrap();
        let mut flipped = whole.clone();
        flipped[random.random_range(0..whole.len())] ^= 1 << random.random_range(0..8);
        let cut = &whole[..random.random_range(0..whole.len())];
        for damaged in [&flipped, cut, &whole[..whole.len() - 1]] {
            fs::write(store.join(path), damaged).unwrap();
            let words = format!("{cloud}'s stored object {path} is corrupt");
            if path == "cloud" {
                deployment.daemon(cloud).launch().finish().fails(1, &words);
                continue;
            }
            deployment.daemon(cloud).start();
            let protocol = if path.contains("paillier") { "paillier" } else { "shares" };
            let flags = format!("--dataset t --protocol {protocol}");
            if path.starts_with(record) && *path != latest {
                // Nothing reads an older revision.
                deployment.check(&table, &flags);
            } else if path.contains("/tags-") {
                deployment.check(&table, &flags);
                deployment.alice("remove t --rows 1").fails(1, &words);
            } else {
                deployment.ask(1, &flags).fails(1, &words);
            }
            deployment.daemon(cloud).kill();
        }
        fs::write(store.join(path), whole).unwrap();
    }
    deployment.daemon(cloud).start();
    deployment.check(&table, "");
}

#[test]
fn every_object_of_c1_flipped_or_cut_is_reported() {
    damage_every_object(Cloud::C1, "datasets/t", 10);
}

#[test]
fn every_object_of_c2_flipped_or_cut_is_reported() {
    damage_every_object(Cloud::C2, "access/t", 3);
}

#[test]
fn a_missing_or_misplaced_segment_is_reported_until_it_is_restored() {
    let (deployment, table) = Deployment::with_table();
    deployment.upload(&Table::synthetic(2, 40), "--dataset other").ok();
    let [path, other] = ["t", "other"].map(|dataset| {
        deployment
            .c1
            .data()
            .join(format!("tables/{}/shares-0", deployment.version(dataset).version))
    });
    let backup = deployment.path("backup");
    fs::rename(&path, &backup).unwrap();
    deployment.ask(1, "--dataset t").fails(1, "corrupt or missing");
    fs::copy(other, &path).unwrap();
    deployment.ask(1, "--dataset t").fails(1, "corrupt or missing");
    assert_eq!(deployment.c1.metric(r#"calls_total{action="query",outcome="corrupt"}"#), 2);
    fs::rename(backup, path).unwrap();
    deployment.check(&table, "--dataset t");
}

#[test]
fn a_damaged_dataset_leaves_the_others_in_service() {
    let (deployment, table) = Deployment::with_table();
    deployment.upload(&table, "--dataset other").ok();
    for (daemon, record) in [(&deployment.c1, "datasets/other"), (&deployment.c2, "access/other")] {
        let path = stored::latest(daemon, record).unwrap();
        fs::write(daemon.data().join(&path), envelope::wrap(Format::One, &path, &[0xff; 9]))
            .unwrap();
        deployment.ask(1, "--dataset other").fails(1, "corrupt");
        deployment.check(&table, "--dataset t");
    }
}

#[test]
fn a_list_shows_the_others_and_names_a_damaged_dataset_to_its_owner_alone() {
    for (cloud, record) in [(Cloud::C2, "access/hurt"), (Cloud::C1, "datasets/hurt")] {
        let (mut deployment, table) = Deployment::with_table();
        deployment.ppknn("enroll . stranger --role owner").ok();
        deployment.upload(&table, "--dataset hurt").ok();
        let daemon = deployment.daemon(cloud);
        let path = stored::latest(daemon, record).unwrap();
        fs::write(daemon.data().join(&path), "not an object").unwrap();

        let [owner, analyst] = [deployment.alice("list"), deployment.bob("list")];
        for list in [&owner, &analyst] {
            assert!(list.ok().contains("\nt ") && !list.ok().contains("hurt"), "{list:?}");
            assert!(list.stderr.contains("warning"), "{list:?}");
        }
        assert!(owner.stderr.contains("\"hurt\"") && owner.stderr.contains(&path), "{owner:?}");
        assert!(deployment.daemon(cloud).log().contains(&path));
        let stranger = deployment.alice("list --config stranger");
        assert!(stranger.ok().is_empty() && !stranger.stderr.contains("hurt"), "{stranger:?}");
        // With no name given, the other dataset never answers.
        deployment.ask(1, "").fails(2, "--dataset");
    }
}
