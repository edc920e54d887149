//! Any bytes as a stored object, and as each payload that a daemon reads from one.
#![no_main]

use ppknn_crypto::paillier::{PublicKey, SecretKey};
use ppknn_daemon::store::envelope;
use ppknn_fuzz::reached;
use ppknn_protocol::Format;
use ppknn_wire::pb;
use prost::Message;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(payload) = envelope::unwrap("cloud", &bytes.to_vec().into()) {
        let wrapped = [Format::One, Format::Two, Format::Three]
            .map(|each| envelope::wrap(each, "cloud", &payload));
        assert!(wrapped.iter().any(|object| object == bytes));
    }
    let object = envelope::wrap(Format::Two, "a", bytes);
    assert_eq!(envelope::unwrap("a", &object.into()).unwrap(), bytes);

    // No mutation passes the checksum, so skip it.
    let bytes = bytes.get(8..bytes.len().saturating_sub(32)).unwrap_or_default();
    if let Some(revision) = decode::<pb::Revision>(bytes) {
        decode::<pb::Manifest>(&revision.state)
            .and_then(|it| it.current)
            .inspect(|_| reached("manifest"));
        decode::<pb::Access>(&revision.state)
            .and_then(|it| it.policy)
            .inspect(|_| reached("access"));
    }
    if let Some(header) = decode::<pb::TableHeader>(bytes) {
        let _ = pb::checked_shape(header.shape.as_ref());
        if let Ok(key) = PublicKey::from_bytes(&header.public_key) {
            reached("public-key");
            assert_eq!(key.to_bytes(), header.public_key);
            let _ = key.read_ciphertexts(&header.paillier_codes, 4);
        }
    }
    let keys = decode::<pb::StoredKeys>(bytes);
    if let Some(keys) = keys.and_then(|stored| decode::<pb::stored_keys::Keys>(&stored.keys))
        && let Ok(key) = SecretKey::from_bytes(&keys.secret_key)
    {
        reached("secret-key");
        let _ = key.decrypt_secret(&key.public().encrypt_secret(&ppknn_crypto::Secret::random()));
    }
});

/// A record that is read and written back must not change.
fn decode<M: Message + Default + PartialEq>(bytes: &[u8]) -> Option<M> {
    let message = M::decode(bytes).ok()?;
    assert!(M::decode(message.encode_to_vec().as_slice()).unwrap() == message);
    Some(message)
}
