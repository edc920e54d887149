//! The cost of a gate, with its oblivious transfers. Each party has a thread.

use divan::Bencher;
use ppknn_mpc::memory::run_both;
use ppknn_mpc::ot::CHECKED;
use ppknn_mpc::{Fresh, Session, gates};

const GATES: usize = 1 << 20;
const ROUNDS: usize = 16;

/// An AND takes one OT in each direction. The link's set-up is included.
#[divan::bench(args = [false, true], sample_count = 5, sample_size = 1)]
fn ands(bencher: Bencher, is_silent: bool) {
    let bits = vec![0; GATES / 64];
    bencher.counter(ROUNDS * GATES).bench(|| {
        run_both(|party, mut link| {
            let start = (&CHECKED, None);
            let mut session = Session::open(party, &mut link, &Fresh, start, |_| [0; 32], 0)?;
            session.reserve = GATES;
            if is_silent {
                session.go_silent()?;
            }
            (0..ROUNDS).try_for_each(|_| gates::and(&mut session, &bits, &bits).map(drop))
        })
        .map(Result::unwrap)
    });
}

fn main() {
    divan::main();
}
