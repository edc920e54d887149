//! With a key secret, C2's store alone opens nothing.

use std::fs;
use std::sync::mpsc;
use std::time::Duration;

use crate::harness::{Daemon, Deployment, Mishap, S3, Table, stored, wait_until};

const SECRET: &str = "a secret for tests, of more than 32 characters";

#[test]
fn a_secret_seals_old_and_new_keys_and_only_that_secret_opens_them() {
    let (mut deployment, table) = Deployment::with_table();
    let key = deployment.keys("t").secret_key.clone();
    let holds_key = |deployment: &Deployment| {
        let store = deployment.c2.data();
        let mut files =
            stored::files(&store).into_iter().map(|path| fs::read(store.join(path)).unwrap());
        files.any(|bytes| bytes.windows(key.len()).any(|window| window == key))
    };
    assert!(holds_key(&deployment));

    let file = deployment.path("c2/secret");
    fs::write(&file, format!("{SECRET}\n")).unwrap();
    deployment.c2.set_text("key_secret.file", "secret");
    deployment.c2.restart();
    assert!(!holds_key(&deployment));
    deployment.check(&table, "");
    deployment.alice("delete t").ok();
    deployment.upload(&table, "--dataset new").ok();
    assert!(!deployment.c2.stop().contains(SECRET));

    let c2 = &mut deployment.c2;
    for (wrong, words) in [(SECRET.to_uppercase(), "does not have"), ("short".into(), "too short")]
    {
        fs::write(&file, wrong).unwrap();
        c2.launch().finish().fails(2, words);
    }
    c2.unset("key_secret.file");
    c2.launch().finish().fails(2, "[key_secret]");
    c2.set_text("key_secret.env", "THE_SECRET");
    c2.launch().finish().fails(2, "not set");
    c2.launcher = vec![format!("THE_SECRET={SECRET}")];
    c2.start();
    deployment.check(&table, "");
}

/// Sets the previous, the current and the next secret, each by the name of its file.
fn set_secrets(c2: &mut Daemon, names: [&str; 3]) {
    for (section, name) in ["previous_", "", "next_"].into_iter().zip(names) {
        let setting = format!("{section}key_secret.file");
        c2.unset(&setting);
        if !name.is_empty() {
            fs::write(c2.folder.join(name), format!("{name}: {SECRET}")).unwrap();
            c2.set_text(&setting, name);
        }
    }
}

#[test]
fn the_secret_is_rotated_replica_by_replica_while_each_serves_what_the_other_stores() {
    let (mut deployment, table) = (Deployment::prepare(), Table::synthetic(1, 20));
    set_secrets(&mut deployment.c2, ["", "old", ""]);
    deployment.c2.set("limits.collect_secs", 1);
    let mut second = deployment.c2.replica();
    deployment.daemons().into_iter().chain([&mut second]).for_each(Daemon::start);
    deployment.upload(&table, "--dataset first").ok();

    let mut uploads = 0..;
    for secrets in [["", "old", "new"], ["old", "new", ""], ["", "new", ""]] {
        for is_second in [false, true] {
            let replica = if is_second { &mut second } else { &mut deployment.c2 };
            set_secrets(replica, secrets);
            replica.restart();
            let pair = [deployment.c2.address(), second.address()];
            for (stores, serves) in [(pair[0], pair[1]), (pair[1], pair[0])] {
                deployment.route("alice", deployment.c1.address(), stores);
                deployment.route("bob", deployment.c1.address(), serves);
                let dataset = format!("--dataset t{}", uploads.next().unwrap());
                deployment.upload(&table, &format!("{dataset} --protocol shares")).ok();
                assert_eq!(deployment.ask(2, &dataset).ok(), table.answers(2));
            }
            if secrets[0] == "old" && !is_second {
                // What the other replica has just stored is moved without a restart.
                let moved = format!("keys/t{}/", uploads.start - 1);
                wait_until("the key to move", || deployment.c2.log().contains(&moved));
            }
        }
    }
    deployment.check(&table, "--dataset first");
    set_secrets(&mut second, ["", "old", ""]);
    second.stop();
    second.launch().finish().fails(2, "[previous_key_secret]");
}

#[test]
fn a_rotation_does_not_bring_back_a_key_that_is_destroyed_meanwhile() {
    let s3 = S3::in_memory();
    let deployment = Deployment::on(&s3);
    deployment.upload(&Table::synthetic(1, 20), "--dataset t").ok();
    let (writing, written) = mpsc::channel();
    s3.set_rule(move |line| {
        let is_key = line.starts_with("PUT") && line.contains("/keys/");
        (is_key && writing.send(()).is_ok()).then_some(Mishap::Delayed(Duration::from_secs(5)))
    });
    let mut second = deployment.c2.replica();
    set_secrets(&mut second, ["", "new", ""]);
    let starting = second.launch();
    written.recv_timeout(Duration::from_secs(300)).unwrap();
    deployment.alice("delete t").ok();
    wait_until("the replica to listen", || starting.stderr().contains("listening"));
    assert_eq!(s3.count(&deployment.c2, "keys"), 0);
}
