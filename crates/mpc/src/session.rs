//! One computation on a link. Every round goes through here.

use bytemuck::{Pod, bytes_of, bytes_of_mut, cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;

use crate::duplex::Duplex;
use crate::ot::tree::Salt;
use crate::ot::{Ots, Pads, Suite, base};
use crate::{Channel, Error, Party, Purpose, Supply};

/// A party's end of a link while it computes. It owns the link's OTs, and only
/// [`finish`](Self::finish) gives them back, so those of a computation that failed are never used.
pub struct Session<'a> {
    /// Who this is.
    pub party: Party,
    /// Every round tops the stock up to this many OTs in each direction, for the next to use.
    pub reserve: usize,
    duplex: Duplex<'a>,
    source: Source<'a>,
}

/// A link's OTs, as the supply hands them out.
pub(crate) struct Source<'a> {
    supply: &'a dyn Supply,
    /// Never moved out of its box, which would leave its secrets behind.
    ots: Box<Ots>,
}

impl<'a> Session<'a> {
    /// Checks that the peer has the same `terms`. `link` is what the last session on this channel
    /// finished with; without one this also sets up OT both ways, in three rounds instead of one.
    pub fn open(
        party: Party,
        channel: &'a mut dyn Channel,
        supply: &'a dyn Supply,
        (suite, link): (&'static Suite, Option<Box<Ots>>),
        terms: impl Fn(Party) -> [u8; 32],
        reserve: usize,
    ) -> Result<Self, Error> {
        let agree = |theirs: &[u8]| match theirs == terms(party.peer()) {
            true => Ok(()),
            false => Err(Error::Malformed("the clouds disagree on the sizes or their roles")),
        };
        let mut duplex = Duplex::new(channel);
        let Some(ots) = link else {
            let ots = set_up(&mut duplex, party, suite, (terms(party), &agree), reserve)?;
            return Ok(Self { party, reserve, duplex, source: Source { supply, ots } });
        };
        if !std::ptr::eq(ots.suite(), suite) {
            return Err(Error::Invalid("the link belongs to another protocol"));
        }
        let mut session = Self { party, reserve, duplex, source: Source { supply, ots } };
        let mine: [u64; 4] = bytemuck::cast(terms(party));
        agree(cast_slice(&session.exchange(&mine)?))?;
        Ok(session)
    }

    /// Makes all later OTs of the link silent ones, in two rounds.
    pub fn go_silent(&mut self) -> Result<(), Error> {
        let reserve = self.reserve;
        self.reserve = self.source.ots.in_stock() + self.source.ots.suite().silent_start();
        self.exchange(&[])?;
        self.source.ots.go_silent();
        self.reserve = reserve;
        self.exchange(&[]).map(drop)
    }

    /// Ends a computation that went well, and returns the link's OTs for the next.
    pub fn finish(self) -> Box<Ots> {
        let mut ots = self.source.ots;
        ots.rest();
        ots
    }

    /// Adds a fresh sharing of zero modulo 2^32, so that both shares tell only their sum.
    pub fn reshare(&mut self, shares: &mut [u32]) -> Result<(), Error> {
        let mine = self.source.random(Purpose::Resharing, shares.len().div_ceil(2));
        let theirs = self.exchange(&mine)?;
        let masks = cast_slice::<_, u32>(&mine).iter().zip(cast_slice(&theirs));
        for (share, (&mine, &theirs)) in shares.iter_mut().zip(masks) {
            *share = share.wrapping_add(mine).wrapping_sub(theirs);
        }
        Ok(())
    }

    /// The source of the next round's `count` OTs. A reserve that was too small costs a round.
    pub(crate) fn source(&mut self, count: usize) -> Result<&mut Source<'a>, Error> {
        if self.source.ots.would_wear_out(count) {
            self.renew()?;
        }
        while self.source.ots.in_stock() < count {
            let chunks = order(&mut self.duplex, &mut self.source.ots, count)?;
            accept(&mut self.duplex, &mut self.source.ots, chunks)?;
        }
        Ok(&mut self.source)
    }

    /// One round: sends `mine`, and returns the peer's message of the same length.
    pub(crate) fn exchange(&mut self, mine: &[u64]) -> Result<Buffer<u64>, Error> {
        self.duplex.write(cast_slice(mine))?;
        self.end_round(|duplex| duplex.read_words(mine.len()))
    }

    /// One round with `ots` OTs, whose message comes in pieces and need never be in memory at once.
    ///
    /// `send` makes a piece's message, and the state that `receive` gets with the peer's.
    pub(crate) fn stream<P, S>(
        &mut self,
        ots: usize,
        pieces: impl IntoIterator<Item = P>,
        mut send: impl FnMut(&mut Source, P) -> (Buffer<u64>, S),
        mut receive: impl FnMut(S, &[u64]),
    ) -> Result<(), Error> {
        self.source(ots)?;
        let (source, receive) = (&mut self.source, &mut receive);
        let waiting = self.duplex.write_pieces(pieces, |piece| send(source, piece), receive)?;
        self.end_round(|duplex| duplex.read_pieces(waiting, receive))
    }

    /// The link without its OTs, for a step that needs none.
    pub(crate) fn bare(&mut self) -> (&mut Duplex<'a>, &'a dyn Supply) {
        (&mut self.duplex, self.source.supply)
    }

    /// A public value that no other link has.
    pub(crate) fn link_name(&self) -> [u8; 16] {
        bytemuck::cast(self.source.ots.name())
    }

    /// Retires the link's secrets, and starts again from new base OTs.
    fn renew(&mut self) -> Result<(), Error> {
        let (was_silent, suite) = (self.source.ots.is_silent(), self.source.ots.suite());
        self.source.ots = set_up(&mut self.duplex, self.party, suite, ([0; 32], &|_| Ok(())), 0)?;
        if was_silent { self.go_silent() } else { Ok(()) }
    }

    /// The messages that replace used OTs travel behind the round's own, and so add no round.
    fn end_round<R>(
        &mut self,
        read: impl FnOnce(&mut Duplex) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let chunks = order(&mut self.duplex, &mut self.source.ots, self.reserve)?;
        let result = read(&mut self.duplex)?;
        accept(&mut self.duplex, &mut self.source.ots, chunks)?;
        Ok(result)
    }
}

impl<'a> Source<'a> {
    pub(crate) fn supply(&self) -> &'a dyn Supply {
        self.supply
    }

    /// Uses up `count` OTs in each direction, rounded up to a multiple of 64.
    pub(crate) fn draw(&mut self, purpose: Purpose, count: usize, blocks_each: usize) -> Pads<'_> {
        self.supply.draw(purpose, &mut self.ots, count, blocks_each)
    }

    /// New salts for the trees that this party grows, and for the peer's.
    pub(crate) fn salts(&mut self) -> [Salt; 2] {
        self.ots.next_salts()
    }

    pub(crate) fn random<T: Pod>(&self, purpose: Purpose, len: usize) -> Buffer<T> {
        let mut items = Buffer::zeroed(len);
        self.supply.fill(purpose, cast_slice_mut(&mut items));
        items
    }
}

/// The first message of base OT also carries `terms`, and `agree` checks the peer's.
fn set_up(
    duplex: &mut Duplex,
    party: Party,
    suite: &'static Suite,
    (terms, agree): ([u8; 32], &impl Fn(&[u8]) -> Result<(), Error>),
    reserve: usize,
) -> Result<Box<Ots>, Error> {
    let invalid = |_| Error::Malformed("a base OT message holds an invalid group element");
    let offer = base::Offer::random();
    let [their_terms, their_offer] = swap(duplex, [terms, *offer.message()])?;
    agree(&their_terms)?;
    let (received, reply) =
        base::reply(&their_offer, (suite.transcript)(party.peer())).map_err(invalid)?;
    let sent = offer.finish(&swap(duplex, reply)?, (suite.transcript)(party)).map_err(invalid)?;

    let (ots, mut setup) = Ots::new(&sent, &received, suite);
    let mut ots = Box::new(ots);
    duplex.write(cast_slice(&setup))?;
    let chunks = order(duplex, &mut ots, reserve)?;
    duplex.read(cast_slice_mut(&mut setup))?;
    ots.complete(&received, &setup)?;
    accept(duplex, &mut ots, chunks)?;
    Ok(ots)
}

fn swap<T: Pod>(duplex: &mut Duplex, mut message: T) -> Result<T, Error> {
    duplex.write(bytes_of(&message))?;
    duplex.read(bytes_of_mut(&mut message))?;
    Ok(message)
}

/// Sends the messages that bring the stock up to `reserve`, or as near as one round can.
fn order(duplex: &mut Duplex, ots: &mut Ots, reserve: usize) -> Result<usize, Error> {
    let mut chunks = 0;
    while ots.in_stock() < reserve
        && let Some(message) = ots.order()
    {
        duplex.write(cast_slice(message))?;
        chunks += 1;
    }
    Ok(chunks)
}

fn accept(duplex: &mut Duplex, ots: &mut Ots, chunks: usize) -> Result<(), Error> {
    (0..chunks).try_for_each(|_| ots.accept(|message| duplex.read(cast_slice_mut(message))))
}
