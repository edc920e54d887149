//! Links whose oblivious transfers take the peer's word.

use ppknn_crypto::prg::Block;

use crate::Error;
use crate::ot::base::{Received, Sent};
use crate::ot::chunk::Chunk;
use crate::ot::extension::{self, CORRECTION_WORDS, Extension, Matrix};
use crate::ot::tree::Salt;
use crate::ot::{Lpn, Suite};

/// The first release's: all its trees share their inputs, and it never takes new secrets.
pub static FIRST: Suite =
    Suite { salt: |_| Salt { value: 0, mask: 0 }, most_spent: u64::MAX, ..UNCHECKED };
/// The second release's.
pub static SECOND: Suite = UNCHECKED;

const UNCHECKED: Suite = Suite {
    transcript: |_| "ppknn 1 base OT transcript",
    salt: Salt::new,
    extension: Unchecked::start,
    most_spent: 7 << 29,
    // A secret of 2^18, and 2,048 errors in 2^22 samples.
    lpn: Lpn { lanes: 1, chunks: 512 },
    silent_twelfths: 9,
};

struct Unchecked {
    receiver: Matrix,
    sender: Option<Matrix>,
}

impl Unchecked {
    fn start(base: &Sent, salt: Salt) -> (Box<dyn Extension>, Vec<Block>) {
        let (leaves, message) = extension::grow(base, salt);
        (Box::new(Self { receiver: Matrix::new(&leaves, salt), sender: None }), message)
    }
}

impl Extension for Unchecked {
    fn complete(&mut self, base: &Received, salt: Salt, message: &[Block]) -> Result<(), Error> {
        self.sender = Some(Matrix::new(&extension::regrow(base, salt, message), salt));
        Ok(())
    }

    fn message_words(&self) -> usize {
        CORRECTION_WORDS
    }

    fn order(&mut self, chunk: &mut Chunk, message: &mut [u64]) {
        self.receiver.receive(chunk, message);
    }

    fn accept(&mut self, delta: &Block, message: &[u64], chunk: &mut Chunk) -> Result<(), Error> {
        let sender = self.sender.as_mut().expect("the set-up comes before the first chunk");
        sender.send(delta, message, chunk);
        Ok(())
    }
}
