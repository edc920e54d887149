//! A batch under the `shares` protocol, with bytes changed on their way between the clouds.
#![no_main]

use std::sync::mpsc::{self, Receiver, Sender};

use ppknn_crypto::Secret;
use ppknn_protocol::shares::{self, Party, Queries, Table};
use ppknn_protocol::{Ask, Channel, Error, Question, Shape, Task};

/// Which message, which byte of it, and the bits to flip.
type Flip = (u8, u16, u8);

struct Noisy<'a> {
    outgoing: Sender<Vec<u8>>,
    incoming: Receiver<Vec<u8>>,
    flips: &'a [Flip],
    sent: u8,
}

impl Channel for Noisy<'_> {
    fn send(&mut self, mut message: Vec<u8>) -> Result<(), Error> {
        for &(_, byte, bits) in self.flips.iter().filter(|flip| flip.0 == self.sent) {
            let at = usize::from(byte) % message.len().max(1);
            message.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= bits);
        }
        self.sent = self.sent.wrapping_add(1);
        self.outgoing.send(message).map_err(|_| Error::Closed)
    }

    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        let message = self.incoming.recv().map_err(|_| Error::Closed)?;
        assert_eq!(message.len(), len, "a length depends on what was received");
        Ok(message)
    }
}

libfuzzer_sys::fuzz_target!(|input: ([u8; 5], [Vec<Flip>; 2])| {
    let ([feature_bits, distance_bits, classes, rows, k], flips) = input;
    let Ok(shape) = Shape::new(vec![feature_bits], distance_bits.into(), classes.into()) else {
        return;
    };
    let shape =
        if rows % 2 == 0 { shape } else { shape.in_format_2(Task::Classification, 0).unwrap() };
    let ask = [Ask::Label, Ask::Votes, Ask::Weighted, Ask::Neighbours][usize::from(k % 4)];
    let question = Question { k: usize::from(k / 4), ask };
    let half = |party, outgoing, incoming, flips| {
        let seed = Secret::random();
        let mut table = Table::from_seed(shape.clone(), &seed);
        table.push_seeded(rows.into(), &seed, 0);
        let queries = Queries::from_seed(&shape, 1, &seed);
        let channel = &mut Noisy { outgoing, incoming, flips, sent: 0 };
        if let Ok(share) = shares::classify(party, channel, &table, &queries, question) {
            assert_eq!(share.len(), question.answer_words(&shape));
        }
    };
    let ((to_c1, from_c2), (to_c2, from_c1)) = (mpsc::channel(), mpsc::channel());
    std::thread::scope(|scope| {
        scope.spawn(|| half(Party::C1, to_c2, from_c2, &flips[0]));
        half(Party::C2, to_c1, from_c1, &flips[1]);
    });
});
