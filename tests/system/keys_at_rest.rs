//! With a key secret, C2's store alone opens nothing.

use std::fs;

use crate::harness::{Deployment, stored};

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
