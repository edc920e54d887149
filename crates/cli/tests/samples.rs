//! The samples in `config/` parse, and the defaults that they show are the real ones.

use std::path::{Path, PathBuf};

use ppknn_wire::Cloud;
use ppknn_wire::config::{ClientConfig, DaemonConfig, Limits};

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../config/{name}.toml"))
}

/// A copy with every `#setting = value` in force.
fn uncommented(name: &str) -> tempfile::NamedTempFile {
    let text = std::fs::read_to_string(sample(name)).unwrap();
    let lines = text.lines().map(|line| {
        line.strip_prefix('#').filter(|rest| rest.starts_with(char::is_alphabetic)).unwrap_or(line)
    });
    let copy = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&copy, lines.collect::<Vec<_>>().join("\n")).unwrap();
    copy
}

#[test]
fn the_client_samples_parse() {
    assert_eq!(ClientConfig::load(&sample("owner")).unwrap().analysts, ["bob"]);
    let plain = ClientConfig::load(&sample("analyst")).unwrap();
    let full = ClientConfig::load(uncommented("analyst").path()).unwrap();
    assert!(plain.connections.is_none() && full.connections.is_some());
    assert_eq!(plain.tls.key.file_name(), full.tls.key.file_name());
}

#[test]
fn the_daemon_samples_parse_and_show_the_defaults() {
    for (name, cloud) in [("c1", Cloud::C1), ("c2", Cloud::C2)] {
        let plain = DaemonConfig::load(&sample(name), cloud).unwrap();
        let full = DaemonConfig::load(uncommented(name).path(), cloud).unwrap();
        // That one default depends on the machine.
        let shown = Limits { running_queries: plain.limits.running_queries, ..full.limits };
        assert_eq!(format!("{shown:?}"), format!("{:?}", Limits::default()));
        assert_eq!(full.storage.location, plain.storage.location);
        assert_eq!(full.metrics.is_some(), cloud == Cloud::C1);
    }
}
