//! The cost of oblivious transfer. Each figure is both parties' work, on one thread.

use std::num::Wrapping;

use divan::Bencher;
use ppknn_crypto::ot::base::{self, Offer};
use ppknn_crypto::ot::{CHUNK, CHUNK_MESSAGE_WORDS, Receiver, Sender, vole};

#[divan::bench(sample_count = 20)]
fn set_up() -> (Sender, Receiver) {
    let offer = Offer::random();
    let (received, reply) = base::reply(offer.message()).unwrap();
    let (receiver, setup) = Receiver::new(offer.finish(&reply).unwrap());
    (Sender::new(received, &setup), receiver)
}

#[divan::bench(sample_count = 500)]
fn random_ots(bencher: Bencher) {
    const AT_A_TIME: usize = 512;
    let (mut sender, mut receiver) = set_up();
    let mut message = [0; CHUNK_MESSAGE_WORDS];
    let (mut zero, mut one) = ([[0; 2]; AT_A_TIME], [[0; 2]; AT_A_TIME]);
    bencher.counter(CHUNK).bench_local(|| {
        receiver.extend(&mut message);
        sender.extend(&message);
        for _ in 0..CHUNK / AT_A_TIME {
            sender.take(1, &mut zero, &mut one);
            receiver.take(1, &mut [0; AT_A_TIME / 64], &mut zero);
        }
    });
}

#[divan::bench(args = [1, 3, 5])]
fn vole_rows(bencher: Bencher, digit_bits: usize) {
    const ROWS: usize = 1 << 14;
    let leaves: Vec<_> = (0..1 << digit_bits).map(|leaf| [leaf, 0]).collect();
    let (mut u, mut v) = (vec![Wrapping(0u16); ROWS], vec![Wrapping(0u16); ROWS]);
    bencher
        .counter(ROWS)
        .bench_local(|| (0..2).for_each(|_| vole::sums(&leaves, 0, &mut u, &mut v)));
}

fn main() {
    divan::main();
}
