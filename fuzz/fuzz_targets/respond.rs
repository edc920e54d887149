//! Any request to C2 under the `paillier` protocol.
#![no_main]

use std::sync::LazyLock;

use ppknn_fuzz::KEY;
use ppknn_protocol::paillier::Exchange::{Locate, Sbd, Sbor, Sf, Sm, Smax, Smin, Ssed};
use ppknn_protocol::paillier::{Pool, respond, reveal};

static POOL: LazyLock<Pool> = LazyLock::new(|| Pool::for_c2(&KEY, 0));

libfuzzer_sys::fuzz_target!(|input: (u8, u8, Vec<Result<u8, u64>>, u8)| {
    // A request is a few numbers, mostly small, and then ciphertexts.
    let (kind, ciphertexts, numbers, filling) = input;
    let numbers = numbers.into_iter().map(|number| number.map_or_else(|large| large, u64::from));
    let mut request: Vec<u8> = numbers.flat_map(u64::to_be_bytes).collect();
    let len = KEY.public().ciphertext_len();
    request.resize(request.len() + usize::from(ciphertexts % 8) * len, filling);

    match [Sm, Ssed, Sbd, Smin, Smax, Sbor, Sf, Locate].get(usize::from(kind % 9)) {
        Some(&kind) => {
            if let Ok(reply) = respond(kind, &KEY, &POOL, &request) {
                KEY.public().read_ciphertexts(&reply, reply.len() / len).unwrap();
            }
        }
        None => assert!(reveal(&KEY, &request, 2).ok().is_none_or(|words| words.len() == 2)),
    }
});
