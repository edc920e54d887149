//! The portable kernels against their definitions, and the chosen build against the portable one.

use std::array::from_fn;

use bytemuck::Pod;
use ppknn_crypto::{Buffer, random};
use rand::Rng;

use super::*;
use crate::vectorised::vectorised;

fn noise<T: Pod>(len: usize) -> Buffer<T> {
    let mut items = Buffer::zeroed(len);
    random::rng().fill_bytes(bytemuck::cast_slice_mut(&mut items));
    items
}

#[test]
fn transposing_moves_every_bit() {
    let words = noise::<u64>(128 * (WORDS + 8));
    let columns: &[Column; 128] = words.as_chunks().0.try_into().unwrap();
    let (mut expected, mut rows) = ([[0; 2]; CHUNK], [[0; 2]; CHUNK]);
    for (i, row) in expected.iter_mut().enumerate() {
        for (j, column) in columns.iter().enumerate() {
            row[j / 64] |= (column[i / 64] >> (i % 64) & 1) << (j % 64);
        }
    }
    for transpose in [portable::columns_to_rows, columns_to_rows] {
        rows.fill([0; 2]);
        transpose(columns, &mut rows);
        assert!(rows == expected);
    }
}

#[test]
fn folding_sums_the_right_leaves() {
    let leaves = &noise::<[[u64; WORDS]; 16]>(1)[0];
    let having = |bits: usize| -> [u64; WORDS] {
        from_fn(|word| (0..16).filter(|x| x & bits == bits).fold(0, |sum, x| sum ^ leaves[x][word]))
    };
    let [mut portable, mut chosen] = [([0; WORDS], [[0; WORDS + 8]; 4]); 2];
    fold(leaves, &mut portable.0, &mut portable.1);
    vectorised(
        #[inline(always)]
        || fold(leaves, &mut chosen.0, &mut chosen.1),
    );
    assert_eq!(portable, chosen);
    assert_eq!(portable.0, having(0));
    assert!((0..4).all(|bit| portable.1[bit][..WORDS] == having(1 << bit)));
}

#[test]
fn hashes_and_streams_are_the_same_in_both_builds() {
    let [key, offset] = noise::<[Block; 2]>(1)[0];
    let permutation = Permutation::new(&key);
    let [mut portable, mut chosen] = [[[0; 2]; 48]; 2];
    portable::expand(&[key], offset, &mut portable);
    permutation.stream(offset, &mut chosen);
    assert_eq!(portable, chosen);
    for len in [1, 7, 16, 17, 300] {
        let inputs = noise::<Block>(len);
        let [mut portable, mut chosen] = [(); 2].map(|_| vec![[0; 2]; len]);
        portable::hash(&permutation.cipher, &inputs, offset, 5, &mut portable);
        permutation.hash(&inputs, offset, 5, &mut chosen);
        assert_eq!(portable, chosen);
        for blocks in [2, 10, 70] {
            let [mut portable, mut chosen] = [(); 2].map(|_| vec![[0; 2]; len * blocks]);
            portable::expand(&inputs, offset, &mut portable);
            expand(&inputs, offset, &mut chosen);
            assert_eq!(portable, chosen);
        }
    }
}

#[test]
fn a_level_splits_and_is_corrected_alike_in_both_builds() {
    let permutation = Permutation::new(&[1, 2]);
    for len in [2, 4, 64] {
        let (parents, errors) = (noise::<Nodes>(len), noise::<Nodes>(1)[0]);
        let [[mut left, mut right], [mut other_left, mut other_right]] =
            [(); 2].map(|_| [(); 2].map(|_| parents.to_vec()));
        let sums = portable::split(&permutation.cipher, &mut left, &mut right);
        assert_eq!(permutation.split(&mut other_left, &mut other_right), sums);
        let (holes, before) = ([0, 1, len as u64 - 1, 1], left.clone());
        portable::correct_at(&holes, &errors, &mut left, &mut right);
        correct_at(&holes, &errors, &mut other_left, &mut other_right);
        assert!(left != before && left == other_left && right == other_right);
    }
}

#[test]
fn the_code_adds_the_same_entries_in_both_builds() {
    let (entries, bits) = (noise::<Entry>(SECRET_LEN), noise::<u32>(SECRET_LEN / 32));
    let secret = (entries.first_chunk().unwrap(), bits.first_chunk().unwrap());
    let (places, start) = (noise::<Places>(128), noise::<Block>(128));
    fn twin(secret: Secret, places: &[Places], lanes: [Rows; 2]) {
        portable::add_entries(secret, places, lanes, |_| ());
    }
    let [portable, chosen] = [twin, add_entries].map(|kernel| {
        let mut lanes = [(); 2].map(|()| (start.to_vec(), start.to_vec(), [3, 4]));
        kernel(
            secret,
            &places,
            lanes.each_mut().map(|(a, b, c)| (&mut a[..], &mut b[..], &mut c[..])),
        );
        lanes
    });
    assert!(portable == chosen);
    // Each lane has a secret of its own.
    for (lane, (sent, ..)) in chosen.iter().enumerate() {
        let entry = |&place: &u32| entries[place as usize % SECRET_LEN / 2 * 2 + lane][0];
        assert_eq!(sent[5], places[5].iter().map(entry).fold(start[5], ppknn_crypto::prg::xor));
    }
}

#[test]
fn each_diagonal_takes_bits_of_its_own_in_both_builds() {
    let pads = &noise::<[Block; 64]>(1)[0];
    assert_eq!(diagonal(pads, 0), portable::diagonal(pads, &sizes::DIAGONAL));
    for offset in [0, 1, 63] {
        let word = |side: usize| {
            (0..64).map(|i| (pads[i][side] >> ((i + offset) % 64) & 1) << i).sum::<u64>()
        };
        assert_eq!(diagonal(pads, offset), [0, 1].map(word));
    }
}

/// Where there is VAES, nothing else reaches it.
#[test]
#[cfg(target_arch = "x86_64")]
fn aes_ni_gives_what_the_portable_build_does() {
    type Results = (Vec<Block>, Vec<Block>, Vec<Nodes>, Nodes);
    fn on_aes_ni(key: &Block, (hashes, stream, nodes, sums): &mut Results) {
        let (inputs, (left, right)) = (hashes.clone(), nodes.split_at_mut(4));
        dispatch!("avx", "aes" => {
            aesni::hash(key, &inputs, [5, 6], 7, hashes);
            aesni::expand(&[*key, [3, 4]], [8, 9], stream);
            *sums = aesni::split(key, left, right);
        }, else eprintln!("skipped: no AES-NI"))
    }
    let start: Results =
        (noise(19).to_vec(), noise(24).to_vec(), noise(8).to_vec(), Nodes::default());
    let (key, mut found, mut expected) = ([1, 2], start.clone(), start.clone());
    on_aes_ni(&key, &mut found);
    portable::hash(&Cipher::new(&key), &start.0, [5, 6], 7, &mut expected.0);
    portable::expand(&[key, [3, 4]], [8, 9], &mut expected.1);
    let (left, right) = expected.2.split_at_mut(4);
    expected.3 = portable::split(&Cipher::new(&key), left, right);
    assert!(
        found == expected || !is_x86_feature_detected!("aes") || !is_x86_feature_detected!("avx")
    );
}
