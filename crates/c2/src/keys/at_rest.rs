//! Encrypting stored keys under the operator's secret, if there is one.

use ppknn_crypto::{Secret, seal};
use ppknn_daemon::store::Store;
use ppknn_wire::Fault;
use ppknn_wire::config::{DaemonConfig, KeySecret};
use ppknn_wire::pb::{StoredKeys, stored_keys};
use prost::Message;
use zeroize::Zeroizing;

/// The secret is not stretched, so it must not be a password.
const MIN_SECRET_LEN: usize = 32;

pub(super) struct AtRest {
    current: Option<Secret>,
    next: Option<Secret>,
    previous: Option<Secret>,
}

/// One version's keys, as they were found.
pub(super) struct Opened {
    pub(super) keys: stored_keys::Keys,
    /// Whether they should be stored again: they are under the previous secret, or under none.
    pub(super) is_outdated: bool,
}

impl AtRest {
    pub(super) fn load(config: &DaemonConfig) -> Result<Self, Fault> {
        let load = |source: &Option<KeySecret>| source.as_ref().map(load_secret).transpose();
        Ok(Self {
            current: load(&config.key_secret)?,
            next: load(&config.next_key_secret)?,
            previous: load(&config.previous_key_secret)?,
        })
    }

    pub(super) fn wrap(&self, path: &str, keys: &stored_keys::Keys) -> Zeroizing<Vec<u8>> {
        let mut stored = StoredKeys { sealed: self.current.is_some(), keys: keys.encode_to_vec() };
        if let Some(secret) = &self.current {
            let plain = Zeroizing::new(std::mem::take(&mut stored.keys));
            stored.keys = seal::seal(secret, path.as_bytes(), &plain);
        }
        Zeroizing::new(stored.encode_to_vec())
    }

    pub(super) async fn read(&self, store: &Store, path: &str) -> Result<stored_keys::Keys, Fault> {
        Ok(self.get(store, path).await?.ok_or_else(|| store.damaged(path))?.keys)
    }

    pub(super) async fn get(&self, store: &Store, path: &str) -> Result<Option<Opened>, Fault> {
        let Some(stored) = store.get(path).await? else { return Ok(None) };
        let stored = StoredKeys::decode(stored).map_err(|_| store.damaged(path))?;
        let decode = |bytes: &[u8], is_outdated| {
            let keys = Message::decode(bytes).map_err(|_| store.damaged(path))?;
            Ok(Some(Opened { keys, is_outdated }))
        };
        if !stored.sealed {
            return decode(&stored.keys, self.current.is_some());
        }
        for (secret, is_outdated) in
            [(&self.current, false), (&self.next, false), (&self.previous, true)]
        {
            if let Some(secret) = secret
                && let Some(opened) = seal::open(secret, path.as_bytes(), &stored.keys)
            {
                return decode(&opened, is_outdated);
            }
        }
        Err(Fault::invalid(
            "C2's stored keys are encrypted under a secret that it does not have; give its \
             configuration that one as [key_secret], or as [previous_key_secret] beside a new one",
        ))
    }
}

fn load_secret(source: &KeySecret) -> Result<Secret, Fault> {
    let (place, material) = match source {
        KeySecret::File(path) => {
            (path.display().to_string(), std::fs::read(path).map_err(|why| why.to_string()))
        }
        KeySecret::Env(name) => {
            let value = std::env::var_os(name).map(|value| value.into_encoded_bytes());
            (format!("the variable {name}"), value.ok_or("it is not set".to_owned()))
        }
    };
    let unfit = |why: &str| {
        Fault::invalid(format!(
            "cannot use the key secret in {place}: {why}; put at least {MIN_SECRET_LEN} random \
             characters there, as from `openssl rand -hex 32`"
        ))
    };
    let material = Zeroizing::new(material.map_err(|why| unfit(&why))?);
    let material = material.trim_ascii();
    if material.len() < MIN_SECRET_LEN {
        return Err(unfit("it is too short"));
    }
    Ok(Secret::derive("ppknn 2026 keys at rest", material))
}
