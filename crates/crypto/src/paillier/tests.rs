use std::collections::HashSet;

use rug::{Complete, Integer, ops::Pow};

use super::*;
use crate::Secret;

fn key() -> SecretKey {
    SecretKey::generate(512).unwrap()
}

fn integers<const N: usize>(values: [i64; N]) -> Vec<Integer> {
    values.map(Integer::from).to_vec()
}

#[test]
fn keys_have_the_length_asked_for_and_survive_storage() {
    for bits in [512, 1024, 2048] {
        let key = SecretKey::generate(bits).unwrap();
        assert_eq!((key.public().bits(), key.public().ciphertext_len()), (bits, bits as usize / 4));
        let public = PublicKey::from_bytes(&key.public().to_bytes()).unwrap();
        let stored = SecretKey::from_bytes(&key.to_bytes()).unwrap();
        assert_eq!(stored.public(), &public);
        let secret = Secret::random();
        let found = stored.decrypt_secret(&public.encrypt_secret(&secret)).unwrap();
        assert_eq!(found.expose(), secret.expose());
    }
    assert_eq!(SecretKey::generate(1000).unwrap_err(), Error::KeyBits(1000));
}

#[test]
fn damaged_keys_are_refused() {
    let key = key();
    let (public, secret) = (key.public().to_bytes(), key.to_bytes().to_vec());
    for len in 0..public.len() {
        assert_eq!(PublicKey::from_bytes(&public[..len]).unwrap_err(), Error::Key);
        assert_eq!(SecretKey::from_bytes(&secret[..len]).unwrap_err(), Error::Key);
    }
    for fill in [0, 0xfe, 0xff] {
        let mut bytes = vec![fill; public.len()];
        assert_eq!(PublicKey::from_bytes(&bytes).unwrap_err(), Error::KeyFormat(fill));
        bytes[0] = KEY_FORMAT;
        assert_eq!(PublicKey::from_bytes(&bytes).unwrap_err(), Error::Key);
        assert_eq!(SecretKey::from_bytes(&bytes).unwrap_err(), Error::Key);
    }
    let mut equal_factors = secret;
    equal_factors.copy_within(1..33, 33);
    equal_factors[65..97].fill(0);
    assert_eq!(SecretKey::from_bytes(&equal_factors).unwrap_err(), Error::Key);
}

#[test]
fn a_changed_secret_is_refused() {
    let (key, other) = (key(), key());
    let public = key.public();
    let bytes = public.encrypt_secret(&Secret::random());
    assert!(other.decrypt_secret(&bytes).is_err());
    assert!(key.decrypt_secret(&bytes[1..]).is_err());
    let ciphertext = public.read_ciphertexts(&bytes, 1).unwrap();
    for shift in [0, 200, 440, 500] {
        let shifted = public.add_plain(&ciphertext, &[Integer::from(1) << shift]);
        assert!(key.decrypt_secret(&public.write_ciphertexts(&shifted)).is_err());
    }
}

#[test]
fn every_kind_of_noise_decrypts_and_never_repeats() {
    let key = key();
    let public = key.public();
    let values = [Integer::ZERO, Integer::ZERO, Integer::from(1), Integer::from(public.n() - 1)];
    let sources =
        [NoiseSource::new(public), NoiseSource::uniform(public), NoiseSource::with_factors(&key)];
    let batches = sources.map(|source| public.encrypt_with(&values, source.draw(values.len())));
    let mut seen = HashSet::new();
    for batch in batches.into_iter().chain([public.encrypt(&values)]) {
        assert_eq!(*key.decrypt(&batch), values);
        assert!(batch.into_iter().all(|ciphertext| seen.insert(ciphertext)));
    }
}

#[test]
fn arithmetic_reaches_the_plaintexts() {
    let key = key();
    let public = key.public();
    let (a, b) = (public.encrypt(&integers([59, 7])), public.encrypt(&integers([58, -3])));
    let factors = integers([3, 0]);
    for (result, expected) in [
        (public.add(&a, &b), [117, 4]),
        (public.subtract(&a, &b).unwrap(), [1, 10]),
        (public.add_plain(&a, &integers([-9, 1])), [50, 8]),
        (public.scale(&a, &factors, 2), [177, 0]),
        (public.scaled_sum(&[(&a, &factors, 2), (&b, &factors, 2)]), [351, 0]),
        (public.pack(&[&b, &a], 8), [59 * 256 + 58, 7 * 256 - 3]),
    ] {
        assert_eq!(*key.decrypt(&result), expected);
    }
    assert_eq!(public.negate(&[public.n().clone()]), Err(Error::Ciphertext));
}

#[test]
fn numbers_outside_the_ciphertexts_are_refused() {
    let key = key();
    for fill in [0, 0xff] {
        assert_eq!(key.public().read_ciphertexts(&[fill; 128], 1), Err(Error::Ciphertext));
    }
    assert_eq!(key.public().read_ciphertexts(&[1; 128], 2), Err(Error::Ciphertext));
}

#[test]
fn the_factors_leave_no_small_subgroup_for_noise_to_miss() {
    let key = key();
    let [p, q] = key.factors().each_ref().map(|factor| factor.order().clone());
    assert_eq!(p.clone().gcd(&q), 2);
    assert_eq!((p * q).gcd(&Integer::primorial(1 << 20).complete().pow(3)), 4);
}

#[test]
fn uniform_noise_has_every_pair_of_quadratic_characters() {
    let key = key();
    let primes = key.factors().each_ref().map(|factor| factor.order().clone() + 1);
    let noise = NoiseSource::uniform(key.public()).draw(128);
    let characters = |piece: &Integer| primes.each_ref().map(|prime| piece.legendre(prime));
    assert_eq!(noise.0.iter().map(characters).collect::<HashSet<_>>().len(), 4);
}
