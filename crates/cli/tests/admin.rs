//! The `ppknn` program, with no daemon running.

use std::path::PathBuf;
use std::process::Command;

use ppknn_wire::config::{ClientConfig, DaemonConfig, TlsFiles};
use ppknn_wire::{Certificate, Cloud, Credentials, Role};

/// A folder with a deployment `d` in it. Nothing can listen on its clouds' port.
struct Site(tempfile::TempDir);

impl Site {
    fn new() -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        site.run("init d --c1 127.0.0.1:0 --c2 127.0.0.1:0", 0);
        site
    }

    /// Checks the exit status, and returns all that was printed.
    #[track_caller]
    fn run(&self, line: &str, status: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ppknn"));
        let output = command.current_dir(&self.0).args(line.split(' ')).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {printed}");
        printed
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn copy(&self, from: &str, to: &str) {
        std::fs::copy(self.path(from), self.path(to)).unwrap();
    }

    fn credentials(&self, folder: &str) -> Credentials {
        Credentials::load(&TlsFiles::in_folder(&self.path(folder))).unwrap()
    }

    fn certificate(&self, folder: &str) -> Certificate {
        self.credentials(folder).certificate().clone()
    }
}

#[test]
fn init_gives_each_party_its_role_and_a_configuration() {
    let site = Site::new();
    let roles =
        ["c1", "c2", "alice", "bob"].map(|name| site.certificate(&format!("d/{name}")).role);
    assert_eq!(roles, [Role::C1, Role::C2, Role::Owner, Role::Analyst]);
    assert_eq!(ClientConfig::load(&site.path("d/alice/config.toml")).unwrap().analysts, ["bob"]);
    let c2 = DaemonConfig::load(&site.path("d/c2/config.toml"), Cloud::C2).unwrap();
    assert_eq!(c2.storage.local_path(), Some(site.path("d/c2/data")));
}

#[cfg(unix)]
#[test]
fn keys_are_private_and_doctor_notices_when_they_are_not() {
    use std::os::unix::fs::PermissionsExt;

    let site = Site::new();
    for key in ["d/ca/key.pem", "d/bob/key.pem"] {
        assert_eq!(site.path(key).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    std::fs::set_permissions(site.path("d/bob/key.pem"), PermissionsExt::from_mode(0o644)).unwrap();
    assert!(site.run("doctor --config d/bob/config.toml", 2).contains("chmod 600"));
}

#[test]
fn no_key_is_ever_overwritten() {
    let site = Site::new();
    let keys = || [site.read("d/ca/key.pem"), site.read("d/bob/key.pem")];
    let before = keys();
    for line in ["init d", "init d --ca-only", "request d/bob", "enroll d bob --role owner"] {
        site.run(line, 2);
    }
    site.run("revoke d bob", 0);
    assert!(site.run("enroll d bob --role analyst", 2).contains("never overwritten"));
    assert_eq!(keys(), before);
}

#[test]
fn a_name_stays_in_the_deployment_and_belongs_to_one_holder() {
    let site = Site::new();
    for name in ["../out", "ca", "CA", "Bob"] {
        site.run(&format!("enroll d {name} --role analyst"), 2);
    }
    assert!(!site.path("out").exists());
}

#[test]
fn a_key_made_elsewhere_is_signed_once_and_never_moves() {
    let site = Site::new();
    site.run("request host", 0);
    site.run("sign d replica --role c2 --request host/cert.pem", 2);
    site.run("sign d replica --role c2 --request d/bob/cert.pem", 2);
    site.run("sign d replica --role c2 --request host/request.pem", 0);
    assert!(!site.path("d/replica/key.pem").exists());
    for file in ["cert.pem", "ca.pem"] {
        site.copy(&format!("d/replica/{file}"), &format!("host/{file}"));
    }
    let signed = site.certificate("host");
    assert_eq!((signed.name.as_str(), signed.role), ("replica", Role::C2));
    let again = site.run("sign d other --role owner --request host/request.pem", 2);
    assert!(again.contains("signed before"), "{again}");
}

#[test]
fn renewal_keeps_the_key_and_ends_the_warning() {
    let site = Site::new();
    site.run("enroll d brief --role analyst --days 3", 0);
    let doctor = || site.run("doctor --config d/brief/config.toml", 4);
    assert!(doctor().contains("ppknn renew"));
    let key = site.read("d/brief/key.pem");
    site.run("renew d brief --days 100", 0);
    assert!(!doctor().contains("ppknn renew"));
    assert!((99..=100).contains(&site.certificate("d/brief").days_left()));
    assert_eq!(site.read("d/brief/key.pem"), key);
}

#[test]
fn revocation_covers_every_certificate_of_a_name_and_no_other() {
    let site = Site::new();
    let first = site.certificate("d/bob");
    site.run("renew d", 0);
    let second = site.certificate("d/bob");
    assert_ne!(first.serial, second.serial);
    site.run("enroll d temp --role analyst", 0);
    for name in ["bob", "temp", "bob"] {
        site.run(&format!("revoke d {name}"), 0);
    }

    let c2 = site.credentials("d/c2");
    for revoked in [first, second, site.certificate("d/temp")] {
        assert!(c2.check_standing(&revoked).is_err());
    }
    assert!(c2.check_standing(&site.certificate("d/alice")).is_ok());
    site.run("renew d bob", 2);
    assert!(site.run("revoke d bobb", 2).contains("alice, c1, c2"));
}

#[test]
fn doctor_and_health_name_what_is_wrong() {
    let site = Site::new();
    assert!(site.run("health --config d/c1/config.toml", 4).contains("c1-server"));
    assert!(site.run("doctor --config absent.toml", 2).contains("absent.toml"));
    site.run("init other --ca-only", 0);
    site.copy("other/ca/ca.pem", "d/bob/ca.pem");
    assert!(site.run("doctor --config d/bob/config.toml", 3).contains("did not sign"));
}

#[test]
fn every_program_has_completions_and_a_man_page() {
    let site = Site::new();
    site.run("completions zsh --dir zsh", 0);
    site.run("man man1", 0);
    let bash = site.run("completions bash", 0);
    for program in ["ppknn", "c1-server", "c2-server", "alice-cli", "bob-cli"] {
        assert!(bash.lines().any(|line| line.contains("complete -F") && line.ends_with(program)));
        assert!(site.read(&format!("zsh/_{program}")).starts_with(b"#compdef"));
        assert!(
            String::from_utf8(site.read(&format!("man1/{program}.1"))).unwrap().contains(".TH")
        );
    }
}

#[test]
fn plain_follows_the_encoding_flags_and_the_tie_rules() {
    let site = Site::new();
    std::fs::write(site.path("t.csv"), "x,y,class\n0,0,b\n100,1,a\n").unwrap();
    std::fs::write(site.path("q.csv"), "x,y\n40,1\n50,1\n").unwrap();
    for (flags, labels) in [
        ("-k 1", ["a", "a"]),
        ("-k 1 --scale none", ["b", "a"]),
        ("-k 1 --scale none --ignore y --keep-order", ["b", "b"]),
        ("-k 2 --scale none", ["a", "a"]),
    ] {
        let printed = site.run(&format!("plain t.csv q.csv {flags}"), 0);
        assert_eq!(printed.lines().take(2).collect::<Vec<_>>(), labels, "{flags}");
    }
    assert!(site.run("plain t.csv q.csv -k 3", 2).contains("2 rows"));
    assert!(site.run("plain t.csv q.csv --label absent", 2).contains("absent"));
}
