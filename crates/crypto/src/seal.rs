//! Authenticated encryption: XChaCha20-Poly1305, whose nonce is long enough to draw at random.

use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use chacha20poly1305::{XChaCha20Poly1305, XNonce};
use zeroize::Zeroizing;

use crate::Secret;

const NONCE_LEN: usize = 24;

/// Encrypts `message` under a fresh nonce, and binds it to `context`.
pub fn seal(key: &Secret, context: &[u8], message: &[u8]) -> Vec<u8> {
    let nonce: [u8; NONCE_LEN] = crate::random::bytes();
    let payload = Payload { msg: message, aad: context };
    let body = cipher(key)
        .encrypt(&XNonce::from(nonce), payload)
        .expect("only a message of over 256 GiB is refused");
    [&nonce[..], &body].concat()
}

/// Decrypts what [`seal`] made; `None` if the key, the context or any byte differs.
pub fn open(key: &Secret, context: &[u8], sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    let (nonce, body) = sealed.split_first_chunk::<NONCE_LEN>()?;
    let payload = Payload { msg: body, aad: context };
    let message = cipher(key).decrypt(&XNonce::from(*nonce), payload).ok()?;
    Some(Zeroizing::new(message))
}

fn cipher(key: &Secret) -> XChaCha20Poly1305 {
    XChaCha20Poly1305::new(key.expose().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opens_only_what_was_sealed() {
        let key = Secret::random();
        let sealed = seal(&key, b"context", b"message");
        assert_eq!(open(&key, b"context", &sealed).unwrap().as_slice(), b"message");
        assert_ne!(sealed, seal(&key, b"context", b"message"));
        assert!(open(&key, b"other", &sealed).is_none());
        assert!(open(&Secret::random(), b"context", &sealed).is_none());
        for i in 0..sealed.len() {
            let mut changed = sealed.clone();
            changed[i] ^= 1;
            assert!(open(&key, b"context", &changed).is_none());
            assert!(open(&key, b"context", &sealed[..i]).is_none());
        }
    }
}
