//! A batch, a shard or a merge under `shares`, and any sealing before it, with bytes changed on their way between the clouds.
//!
//! One link serves many runs, since its base OTs take longer than a small batch.
#![no_main]

use std::cell::Cell;
use std::sync::mpsc::{self, Receiver, Sender};

use ppknn_crypto::Secret;
use ppknn_fuzz::reached;
use ppknn_protocol::earlier::first;
use ppknn_protocol::shares::{
    self, Input, Link, Party, Plan, Product, Queries, Reach, Span, Table, Work,
};
use ppknn_protocol::{Ask, Channel, Error, Format, Question, Shape, Task};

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
        // Inputs are full of zeros, and a flip in the first message only ends the link.
        for &(_, byte, bits) in self.flips.iter().filter(|flip| flip.0.wrapping_add(2) == self.sent)
        {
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

#[derive(Clone, Copy, PartialEq)]
enum Step {
    FormatOne,
    Whole,
    Shard,
    Merge,
}

struct Run {
    step: Step,
    shape: Shape,
    rows: usize,
    product: Product,
    question: Question,
}

thread_local!(static LINKS: Cell<[Link; 2]> = Cell::default());

impl Run {
    /// Any bytes give sizes that the clouds accept.
    fn new([step, width, distance_bits, classes, rows, k, ask]: [u8; 7]) -> Self {
        let step = match step {
            255 => Step::FormatOne,
            _ => [Step::Whole, Step::Shard, Step::Merge][usize::from(step % 3)],
        };
        let asks = [Ask::Label, Ask::Votes, Ask::Weighted, Ask::Neighbours];
        let ask = asks[usize::from(ask) % if step == Step::FormatOne { 2 } else { 4 }];
        let (rows, classes) = (usize::from(rows % 16 + 1), usize::from(classes % 6 + 1));
        let widths = vec![width % 31 + 1; usize::from(width / 128 + 1)];
        let shape = Shape::new(widths, u32::from(distance_bits % 62 + 1), classes).unwrap();
        let is_regression = classes == 2 && ask != Ask::Votes;
        let task = if is_regression { Task::Regression } else { Task::Classification };
        let shape = if step == Step::FormatOne {
            shape
        } else {
            shape.in_format(Format::Three, task, 0).unwrap()
        };
        let is_sealed = k >= 128 && matches!(step, Step::Whole | Step::Shard);
        let product = if is_sealed { Product::Sealed } else { Product::Digits };
        Self {
            step,
            shape,
            rows,
            product,
            question: Question { k: usize::from(k % 4) % rows + 1, ask },
        }
    }

    fn half(&self, party: Party, link: Link, mut channel: Noisy) -> Result<Link, Error> {
        let (Self { step, shape, rows, product, question }, seed) = (self, Secret::random());
        let (mut table, mut sealings) = (Table::from_seed(shape.clone(), &seed), Vec::new());
        table.push_seeded(*rows, &seed, 0);
        if *product == Product::Sealed {
            let span = Span::of_rows(shape, "version", blake3::hash(b""), *rows);
            sealings.push(span.seal(&mut channel, &table)?.into());
            table = Table::from_seed(shape.clone(), &seed);
        }
        let (queries, list_words) =
            (Queries::from_seed(shape, 1, &seed), shares::list_words(shape, *question, 1));
        let input = match step {
            Step::FormatOne | Step::Whole => Input::Whole(queries),
            Step::Shard => Input::Shard(queries),
            Step::Merge => {
                Input::Merge([0, u32::MAX].map(|word| vec![word; list_words].into()).into())
            }
        };
        let work = Work {
            table: table.into(),
            sealings,
            input,
            question: *question,
            bounds: Default::default(),
        };
        let (share, link) = if *step == Step::FormatOne {
            (first::run(party, &mut channel, &work)?, link)
        } else {
            let plan = Plan::choose(work.sizes()?, *product, &link, Reach::ALL[*rows % 3])?;
            work.run(party, (link, &mut channel), &plan)?
        };
        assert_eq!(share.len(), work.sizes()?.words());
        Ok(link)
    }
}

libfuzzer_sys::fuzz_target!(|input: ([u8; 7], [Vec<Flip>; 2])| {
    let (run, flips, [first, second]) = (Run::new(input.0), &input.1, LINKS.take());
    let ((to_c1, from_c2), (to_c2, from_c1)) = (mpsc::channel(), mpsc::channel());
    let at_c1 = Noisy { outgoing: to_c2, incoming: from_c2, flips: &flips[0], sent: 0 };
    let at_c2 = Noisy { outgoing: to_c1, incoming: from_c1, flips: &flips[1], sent: 0 };
    let halves = std::thread::scope(|scope| {
        let c1 = scope.spawn(|| run.half(Party::C1, first, at_c1));
        let c2 = run.half(Party::C2, second, at_c2);
        (c1.join().unwrap(), c2)
    });
    if let (Ok(first), Ok(second)) = halves {
        reached(["format-1", "whole", "shard", "merge"][run.step as usize]);
        LINKS.set([first, second]);
    }
});
