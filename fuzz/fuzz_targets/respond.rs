//! Any request to C2 under the `paillier` protocol.
#![no_main]

use std::sync::LazyLock;

use ppknn_fuzz::{KEY, reached};
use ppknn_protocol::paillier::Exchange::{self, Locate, Sbd, Sbor, Sf, Sm, Smax, Smin, Ssed};
use ppknn_protocol::paillier::{Pool, respond, reveal};

static POOL: LazyLock<Pool> = LazyLock::new(|| Pool::for_c2(&KEY, 0));

const EXCHANGES: [(Exchange, &str); 8] = [
    (Sm, "sm"),
    (Ssed, "ssed"),
    (Sbd, "sbd"),
    (Smin, "smin"),
    (Smax, "smax"),
    (Sbor, "sbor"),
    (Sf, "sf"),
    (Locate, "locate"),
];
const NARROWEST: u64 = 41;
const MOST_CIPHERTEXTS: usize = 16;

/// Mostly a small number that suits its place, and else any.
type Number = Result<u8, u64>;
/// A width and a count.
type Run = (Number, Number);

libfuzzer_sys::fuzz_target!(|input: (u8, [Number; 3], Vec<Run>, &[u8])| {
    let (kind, parameters, runs, filling) = input;
    let number = |number: Number, least: u64, span: u8| {
        number.map_or_else(|any| any, |small| least + u64::from(small % span))
    };
    let mut header = parameters.map(|parameter| number(parameter, 0, 8)).to_vec();
    header.push(runs.len() as u64);
    for (width, count) in runs {
        header.extend([number(width, NARROWEST, 255), number(count, 1, 8)]);
    }
    let mut request: Vec<u8> = header.into_iter().flat_map(u64::to_be_bytes).collect();
    let (len, mut filling) = (KEY.public().ciphertext_len(), filling.iter().chain(&[1]).cycle());

    // The header implies one number of ciphertexts, so each is tried.
    for _ in 0..MOST_CIPHERTEXTS {
        request.extend(filling.by_ref().take(len));
        let Some(&(kind, name)) = EXCHANGES.get(usize::from(kind % 9)) else {
            if let Ok(words) = reveal(&KEY, &request, 2) {
                assert_eq!(words.len(), 2);
                return reached("reveal");
            }
            continue;
        };
        if let Ok(reply) = respond(kind, &KEY, &POOL, &request) {
            KEY.public().read_ciphertexts(&reply, reply.len() / len).unwrap();
            return reached(name);
        }
    }
});
