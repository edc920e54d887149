//! Sealings, mask parts, the earlier lattice ciphertexts, trees, picks and silent OT, against a peer whose messages are changed.
//!
//! Both parties send messages of the same form, so the peer is an echo, and one link serves many runs.
//! It is an unchecked one, which an echo passes.
#![no_main]

use std::cell::Cell;
use std::collections::VecDeque;
use std::ops::Range;

use ppknn_crypto::Buffer;
use ppknn_fuzz::reached;
use ppknn_mpc::earlier::SECOND;
use ppknn_mpc::earlier::lattice::{self, Packing};
use ppknn_mpc::ot::Ots;
use ppknn_mpc::product::pick::{self, Method, Pick, Sizes, Task};
use ppknn_mpc::product::{Matrix, digits};
use ppknn_mpc::{Channel, Error, Fields, Fresh, Party, Session};

/// Which message, where in it, and what a word there becomes.
type Change = (u8, u32, [u8; 8]);

struct Echo<'a> {
    sent: VecDeque<Vec<u8>>,
    changes: &'a [Change],
    received: u8,
}

impl Channel for Echo<'_> {
    fn send(&mut self, message: Vec<u8>) -> Result<(), Error> {
        self.sent.push_back(message);
        Ok(())
    }

    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        let mut message = self.sent.pop_front().ok_or(Error::Closed)?;
        assert_eq!(message.len(), len, "a length depends on what was received");
        self.received = self.received.wrapping_add(1);
        for (_, at, word) in self.changes.iter().filter(|change| change.0 % 8 + 2 == self.received)
        {
            message[*at as usize % len..].iter_mut().zip(word).for_each(|(byte, new)| *byte = *new);
        }
        Ok(message)
    }
}

struct Ones([usize; 2]);

impl Matrix for Ones {
    fn rows(&self) -> usize {
        self.0[0]
    }

    fn columns(&self) -> usize {
        self.0[1]
    }

    fn read(&self, _: Range<usize>, _: Range<usize>, output: &mut [u64]) {
        output.fill(u64::MAX);
    }
}

thread_local!(static LINK: Cell<Option<Box<Ots>>> = const { Cell::new(None) });

fn silent_link() -> Result<Box<Ots>, Error> {
    let echo = &mut Echo { sent: VecDeque::new(), changes: &[], received: 0 };
    let mut session = Session::open(Party::C1, echo, &Fresh, (&SECOND, None), |_| [0; 32], 0)?;
    session.go_silent()?;
    Ok(session.finish())
}

fn run(
    session: &mut Session,
    [kind, rows, columns, count, width]: [usize; 5],
) -> Result<(), Error> {
    let matrix = Ones([rows, columns]);
    let (results, expected) = match kind % 3 {
        0 => {
            let (packing, _) = Packing::cheapest([rows, columns, count], width, rows, 1 << 20);
            (lattice::multiply(session, packing, &matrix, &vec![7; count * columns])?, count * rows)
        }
        1 => {
            let (vectors, bits) = (vec![7; count * columns], vec![(kind % 31 + 1) as u8; columns]);
            (digits::multiply(session, (&matrix, 64), (&vectors, &bits), width)?, count * 64)
        }
        _ => {
            let (sizes, fields) =
                (Sizes { cases: 1, groups: columns, picks: count }, Fields::new(&[(rows, width)]));
            let methods: Vec<_> =
                pick::methods(sizes, 1).map(|each| each.0).chain([Method::Sealed]).collect();
            let (marks, groups) =
                (vec![Buffer::zeroed(1); count], vec![7; columns * fields.words()]);
            let task =
                Task { party: Party::C1, sizes, marks: &marks, groups: &groups, fields: &fields };
            (methods[kind / 3 % methods.len()].pick(session, &task)?, count * fields.words())
        }
    };
    assert_eq!(results.len(), expected);
    reached(["lattice", "digits", "pick"][kind % 3]);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: ([u8; 5], Vec<Change>)| {
    let ([kind, rows, columns, count, width], changes) = input;
    let sizes =
        [kind, rows % 64 + 1, columns % 8 + 1, count % 9 + 1, width % 63 + 1].map(usize::from);
    let link = LINK.take().map_or_else(silent_link, Ok).unwrap();
    let echo = &mut Echo { sent: VecDeque::new(), changes: &changes, received: 0 };
    let mut session =
        Session::open(Party::C1, echo, &Fresh, (&SECOND, Some(link)), |_| [0; 32], 4096).unwrap();
    match run(&mut session, sizes) {
        Ok(()) => LINK.set(Some(session.finish())),
        Err(error) => assert!(matches!(error, Error::Malformed(_))),
    }
});
