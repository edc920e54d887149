//! Finding a client's configuration, and making an owner or an analyst from it.

use std::env;
use std::path::{Path, PathBuf};

use clap::Args;
use ppknn_client::{Analyst, Event, Owner};

use super::{Failure, Status};

#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub(crate) struct Connection {
    /// Your config.toml [default: in ~/.config/ppknn]
    #[arg(long, global = true, value_name = "FILE", env = "PPKNN_CONFIG", display_order = 100)]
    config: Option<PathBuf>,
    /// Your config.toml for a second deployment, against which answers are checked
    #[arg(long, global = true, value_name = "CONFIG", display_order = 101)]
    mirror: Option<PathBuf>,
}

impl Connection {
    pub(crate) fn owner(&self, status: &Status) -> Result<Owner, Failure> {
        let owner = Owner::new(self.config("alice")?)?.on_event(status.listener());
        let owner =
            self.mirror.iter().map(|path| file_at(path)).try_fold(owner, Owner::with_mirror)?;
        warn(status, &owner.certificate_warnings());
        Ok(owner)
    }

    pub(crate) fn analyst(&self, status: &Status) -> Result<Analyst, Failure> {
        let analyst = Analyst::new(self.config("bob")?)?.on_event(status.listener());
        let analyst =
            self.mirror.iter().map(|path| file_at(path)).try_fold(analyst, Analyst::with_mirror)?;
        warn(status, &analyst.certificate_warnings());
        Ok(analyst)
    }

    fn config(&self, party: &str) -> Result<PathBuf, Failure> {
        let found = match &self.config {
            Some(path) => Some(file_at(path)),
            None => user_folder().and_then(|folder| config_in(&folder.join("ppknn"), party)),
        };
        found.ok_or_else(|| {
            Failure::usage(format!(
                "there is no configuration; pass --config DIR/{party}/config.toml, set \
                 PPKNN_CONFIG, or move that folder to ~/.config/ppknn/{party}. `ppknn init DIR` \
                 makes one"
            ))
        })
    }
}

/// A party's folder stands for its configuration.
fn file_at(path: &Path) -> PathBuf {
    if path.is_dir() { path.join("config.toml") } else { path.to_owned() }
}

fn user_folder() -> Option<PathBuf> {
    let named = env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    named.or_else(|| Some(env::home_dir()?.join(".config")))
}

/// One user may have both roles, so each client looks in a folder of its own first.
fn config_in(folder: &Path, party: &str) -> Option<PathBuf> {
    [&folder.join(party), folder].map(|f| f.join("config.toml")).into_iter().find(|f| f.exists())
}

fn warn(status: &Status, warnings: &[String]) {
    warnings.iter().for_each(|text| status.show(Event::Warning(text)));
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_party_s_own_folder_comes_first() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        assert_eq!(config_in(folder, "bob"), None);
        fs::create_dir(folder.join("bob")).unwrap();
        let [own, common] = ["bob/config.toml", "config.toml"].map(|name| folder.join(name));
        fs::write(&own, "").and_then(|()| fs::write(&common, "")).unwrap();
        assert_eq!([file_at(&folder.join("bob")), file_at(&own)], [own.as_path(); 2]);
        assert_eq!(config_in(folder, "bob"), Some(own));
        assert_eq!(config_in(folder, "alice"), Some(common));
    }
}
