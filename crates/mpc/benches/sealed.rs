//! The sealed product, beside the time that memory takes to give its bytes. Each party has a thread.

use std::hint::black_box;
use std::ops::Range;
use std::sync::{LazyLock, Mutex};

use divan::Bencher;
use divan::counter::BytesCount;
use ppknn_mpc::memory::run_both;
use ppknn_mpc::ot::{CHECKED, Ots};
use ppknn_mpc::product::Matrix;
use ppknn_mpc::product::sealed::{self, Masks, Params, Sealed};
use ppknn_mpc::{Fresh, Session};

/// A shard of SIFT descriptors, which is far larger than any cache.
const ROWS: usize = 1 << 18;
const COLUMNS: usize = 128;

struct Zeros;

impl Matrix for Zeros {
    fn rows(&self) -> usize {
        ROWS
    }

    fn columns(&self) -> usize {
        COLUMNS
    }

    fn read(&self, _: Range<usize>, _: Range<usize>, output: &mut [u64]) {
        output.fill(0);
    }
}

static SEALED: LazyLock<[Sealed; 2]> = LazyLock::new(|| {
    let masks = Masks::new(Params::for_vectors(26, (COLUMNS as u128) << 20), COLUMNS, b"bench");
    run_both(|_, mut link| sealed::seal(&mut link, &Fresh, masks, &Zeros).unwrap())
});

fn bytes() -> BytesCount {
    BytesCount::new(SEALED[0].public_parts()[1].len())
}

/// The limit: it reads one word of each cache line, from eight places at a time.
#[divan::bench(sample_count = 20, sample_size = 1)]
fn memory(bencher: Bencher) {
    bencher.counter(bytes()).bench(|| {
        run_both(|party, _| {
            let lines = SEALED[party as usize].public_parts()[1].as_chunks::<64>().0;
            let part = lines.len() / 8;
            let read =
                |line: usize| (0..8usize).fold(0u8, |sum, nth| sum ^ lines[nth * part + line][0]);
            black_box((0..part).fold(0, |sum, line| sum ^ read(line)))
        })
    });
}

/// All of the product but its one OT for each row.
#[divan::bench(args = [1, 16], sample_count = 20, sample_size = 1)]
fn product(bencher: Bencher, queries: usize) {
    let (links, vectors): ([Mutex<Option<Box<Ots>>>; 2], _) =
        (Default::default(), vec![1; queries * COLUMNS]);
    bencher.counter(bytes()).bench(|| {
        run_both(|party, mut channel| {
            let mut link = links[party as usize].lock().unwrap();
            let start = (&CHECKED, link.take());
            let mut session =
                Session::open(party, &mut channel, &Fresh, start, |_| [0; 32], 0).unwrap();
            sealed::noisy_products(&mut session, &[&SEALED[party as usize]], &vectors, 0).unwrap();
            *link = Some(session.finish());
        })
    });
}

fn main() {
    divan::main();
}
