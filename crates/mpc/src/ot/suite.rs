//! How a link makes its oblivious transfers. It is chosen once, when the link is opened.

use ppknn_crypto::prg::Block;

use super::base::Sent;
use super::checked::Checked;
use super::extension::Extension;
use super::silent::Lpn;
use super::tree::Salt;
use crate::{Party, Prices};

/// One way to make a link's OTs.
pub struct Suite {
    /// What sets apart the base OTs that a party sends.
    pub(crate) transcript: fn(Party) -> &'static str,
    pub(crate) salt: fn(u64) -> Salt,
    /// Starts from the base OTs that this party sent, with a message for the peer.
    pub(crate) extension: fn(&Sent, Salt) -> Started,
    /// The most OTs that gates use under one secret, in each direction.
    pub(crate) most_spent: u64,
    pub(crate) lpn: Lpn,
    /// What a silent OT sends, in twelfths of a bit.
    pub(crate) silent_twelfths: u64,
}

impl Suite {
    /// The OTs that silent OT takes to start, in each direction.
    pub fn silent_start(&self) -> usize {
        self.lpn.start()
    }

    /// What a link charges, where a round is worth `round_bits`.
    pub fn prices(&self, is_silent: bool, round_bits: u64) -> Prices {
        Prices { ot_twelfths: if is_silent { self.silent_twelfths } else { 31 * 12 }, round_bits }
    }
}

type Started = (Box<dyn Extension>, Vec<Block>);

/// OTs that stay private when the peer cheats.
pub static CHECKED: Suite = Suite {
    // Without the role, a peer that reflects every message gives both directions one key.
    transcript: |sender| match sender {
        Party::C1 => "ppknn 3 base OT transcript from C1",
        Party::C2 => "ppknn 3 base OT transcript from C2",
    },
    salt: Salt::new,
    extension: Checked::start,
    // With those that silent OT keeps for itself, fewer than 2^32 are made.
    most_spent: 7 << 29,
    lpn: Lpn::CURRENT,
    silent_twelfths: 16,
};
