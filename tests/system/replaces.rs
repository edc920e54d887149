//! A query that a replace overtakes.

use std::sync::{Mutex, mpsc};

use crate::harness::{Deployment, Double, Table, wait_until};

#[test]
fn a_query_outlasts_three_replaces_and_loses_to_four_with_a_clear_error_and_no_charge() {
    for rpc in ["GetCodebookKey", "IssueTicket"] {
        let (deployment, mut table) = (Deployment::start(), Table::synthetic(0, 20));
        deployment.upload(&table, "--dataset t --budget 10").ok();
        let ((held, holds), (release, releases)) = (mpsc::channel(), mpsc::channel());
        let releases = Mutex::new(releases);
        let double = Double::start(&deployment, &deployment.c2, "bob", move |message| {
            if message.rpc == rpc && !message.is_reply && held.send(()).is_ok() {
                let _ = tokio::task::block_in_place(|| releases.lock().unwrap().recv());
            }
        });
        deployment.route("bob", deployment.c1.address(), double.address);

        for replaces in [4, 3] {
            let bob = deployment.begin_asking("bob", 4, "--dataset t");
            for seed in 1..=4 {
                wait_until("the call to be held", || holds.try_recv().is_ok());
                if seed <= replaces {
                    table = Table::synthetic(seed, 20).renamed(&format!("v{seed}-"));
                    deployment.upload(&table, "--dataset t --replace").ok();
                }
                release.send(()).unwrap();
            }
            match replaces {
                4 => bob.finish().fails(4, "replaced again and again"),
                _ => assert_eq!(bob.finish().ok(), table.answers(4)),
            }
        }
        drop(release);
        deployment.ask(7, "--dataset t").fails(3, "6 left");
    }
}

#[test]
fn replaces_that_race_all_succeed_and_leave_one_version_with_its_key() {
    let (deployment, table) = Deployment::with_table();
    let racing = [(); 5].map(|()| deployment.begin_upload(&table, "--dataset t --replace"));
    racing.into_iter().for_each(|upload| assert_eq!(upload.finish().ok(), ""));
    deployment.await_collection();
    deployment.check(&table, "");
}
