//! Gates with several inputs, for one OT an input and one round a layer.
//!
//! To the party that *chooses*, a gate is a polynomial in its own shares `x`, whose coefficients the
//! *sender* knows. For each input the chooser sends `x ^ r`, where `r` is an OT's choice. The sender
//! then has two bits of pad for each monomial, and the chooser the one for `x`. Their difference masks
//! the monomial's coefficient, so all that either party sends is uniform, whatever the other has done.
//!
//! The sender knows its share of the output at once. So it chooses for the next layer, in the same
//! message: the parties take turns, like a relay. Each starts on half of the inputs.

mod circuit;

use ppknn_crypto::Buffer;

pub(super) use self::circuit::{Circuit, Inputs, Term};
use self::circuit::{Gate, Output, sizes};
use crate::ot::kernel::diagonal;
use crate::session::Source;
use crate::{Error, Purpose, Session};

/// Words of gates whose pads are in the L1 cache together.
const TILE_WORDS: usize = 8;

type Tile = [u64; TILE_WORDS];
/// One bit of some OTs' pads: for choice 0, for choice 1, and the peer's for this party's choice.
type Pad = [Tile; 3];

/// The circuit's last wire, on bit vectors of one length.
pub(super) fn run(
    session: &mut Session,
    circuit: &Circuit,
    inputs: &[Buffer<u64>],
) -> Result<Buffer<u64>, Error> {
    let (words, mut wires) = (inputs[0].len(), Wires::new(circuit.wires, inputs));
    let (half_words, tiles) = (wires.half_words, wires.tiles);
    // The layer before: its gates, its pads, and the peer's flips.
    let (mut last, mut last_pads, mut their_flips) =
        (&[][..], Buffer::zeroed(0), Buffer::zeroed(0));
    for (round, layer) in circuit.layers.iter().map(Vec::as_slice).chain([&[][..]]).enumerate() {
        let own = (session.party as usize + round) % 2;
        let ((ots, monomials), last_monomials) = (sizes(layer), sizes(last).1);
        let mut mine = Buffer::zeroed((last_monomials + ots) * half_words);
        let mut pads = Buffer::<Pad>::zeroed(monomials * tiles);
        let source = session.source(64 * ots * half_words)?;

        let (mut message, mut flips) = (&mut mine[..], &their_flips[..]);
        let mut kept = &last_pads[..];
        wires.for_each(own, last, |gate, row, len| {
            send(gate, row, (&mut kept, &mut flips), &mut message, len)
        });
        let mut room = &mut pads[..];
        wires.for_each(own, layer, |gate, row, len| {
            choose(gate, row, (source, &mut room), &mut message, len)
        });

        let theirs = session.exchange(&mine)?;
        let (mut message, mut kept) = (&theirs[..], &last_pads[..]);
        wires.for_each(1 - own, last, |gate, row, len| {
            finish(gate, row, &mut kept, &mut message, len)
        });
        (last, last_pads, their_flips) = (layer, pads, message.into());
    }
    Ok(wires.last(words))
}

/// All wires of one tile lie together.
struct Wires {
    all: Buffer<Tile>,
    count: usize,
    half_words: usize,
    /// Those of each half.
    tiles: usize,
}

impl Wires {
    fn new(count: usize, inputs: &[Buffer<u64>]) -> Self {
        let half_words = inputs[0].len().div_ceil(2);
        let tiles = half_words.div_ceil(TILE_WORDS);
        let mut all = Buffer::<Tile>::zeroed(2 * tiles * count);
        for (wire, input) in inputs.iter().enumerate() {
            for (half, words) in input.chunks(half_words).enumerate() {
                for (tile, words) in (half * tiles..).zip(words.chunks(TILE_WORDS)) {
                    all[tile * count + wire][..words.len()].copy_from_slice(words);
                }
            }
        }
        Self { all, count, half_words, tiles }
    }

    /// Shows `visit` each gate on each tile of one half, with that tile's wires and real words.
    fn for_each(
        &mut self,
        half: usize,
        layer: &[Gate],
        mut visit: impl FnMut(&Gate, &mut [Tile], usize),
    ) {
        let rows = self.all.chunks_mut(self.count).skip(half * self.tiles);
        for (first, row) in (0..self.half_words).step_by(TILE_WORDS).zip(rows) {
            layer.iter().for_each(|gate| visit(gate, row, TILE_WORDS.min(self.half_words - first)));
        }
    }

    fn last(&self, words: usize) -> Buffer<u64> {
        Buffer::from_fn(words, |word| {
            let (half, word) = (word / self.half_words, word % self.half_words);
            self.all[(half * self.tiles + word / TILE_WORDS + 1) * self.count - 1]
                [word % TILE_WORDS]
        })
    }
}

/// Draws a gate's OTs, keeps each monomial's pad, and writes the flips.
fn choose(
    gate: &Gate,
    row: &[Tile],
    (source, room): (&mut Source, &mut &mut [Pad]),
    message: &mut &mut [u64],
    len: usize,
) {
    let monomials = || gate.outputs.iter().flat_map(|output| &output.monomials);
    let kept = room.split_off_mut(..monomials().count()).expect("the layer's pads were counted");
    for (input, &bits) in gate.pad_bits.iter().enumerate().filter(|each| *each.1 > 0) {
        let pads = source.draw(Purpose::And, 64 * len, 1);
        let mut flips = row[gate.wires[input]];
        flips.iter_mut().zip(&*pads.choices).for_each(|(flip, choice)| *flip ^= choice);
        write(message, &flips, len);
        let mut own = monomials().zip(&mut *kept).filter(|each| each.0.pivot == input);
        for offset in 0..bits.div_ceil(2) {
            let mut both = [own.next(), own.next()];
            for (side, pads) in [&*pads.zero, &*pads.one, &*pads.chosen].into_iter().enumerate() {
                for (word, pads) in pads.as_chunks().0.iter().enumerate() {
                    let found = diagonal(pads, offset);
                    for (monomial, pad) in both.iter_mut().flatten() {
                        pad[side][word] = found[monomial.pad_bit % 2];
                    }
                }
            }
        }
    }
}

/// Writes a gate's masked coefficients, and sets the sender's shares of its outputs.
fn send(
    gate: &Gate,
    row: &mut [Tile],
    (kept, flips): (&mut &[Pad], &mut &[u64]),
    message: &mut &mut [u64],
    len: usize,
) {
    let mut their_flips = [[0; TILE_WORDS]; Inputs::BITS as usize];
    for (flip, _) in their_flips.iter_mut().zip(&gate.pad_bits).filter(|each| *each.1 > 0) {
        *flip = read(flips, len);
    }
    for output in &gate.outputs {
        let pads = kept.split_off(..output.monomials.len()).expect("each monomial has a pad");
        let mut share = gate.sum(row, &output.local);
        let mut masked = Buffer::<Tile>::zeroed(pads.len());
        for (index, (monomial, [zero, one, _])) in output.monomials.iter().zip(pads).enumerate() {
            let mask = xor(*zero, *one);
            masked[index] = xor(mask, gate.sum(row, &monomial.coefficient));
            // The chooser's pad is this one where its share is 0. A parent comes before its children.
            let base = xor(*zero, and(mask, their_flips[monomial.pivot]));
            let below = monomial.parent.map_or(&mut share, |parent| &mut masked[parent]);
            *below = xor(*below, base);
        }
        masked.iter().for_each(|tile| write(message, tile, len));
        row[output.wire] = share;
    }
}

/// Sets the chooser's shares of a gate's outputs.
fn finish(gate: &Gate, row: &mut [Tile], kept: &mut &[Pad], message: &mut &[u64], len: usize) {
    for Output { wire, local, monomials } in &gate.outputs {
        let pads = kept.split_off(..monomials.len()).expect("each monomial has a pad");
        row[*wire] = monomials.iter().zip(pads).fold(
            gate.sum(row, local),
            |share, (monomial, [.., chosen])| {
                let opened = xor(*chosen, and(row[gate.wires[monomial.pivot]], read(message, len)));
                xor(share, and(opened, gate.product(row, monomial.rest)))
            },
        );
    }
}

impl Gate {
    fn sum(&self, row: &[Tile], products: &[Inputs]) -> Tile {
        products.iter().fold([0; TILE_WORDS], |sum, &inputs| xor(sum, self.product(row, inputs)))
    }

    fn product(&self, row: &[Tile], mut inputs: Inputs) -> Tile {
        let mut product = [u64::MAX; TILE_WORDS];
        while inputs != 0 {
            product = and(product, row[self.wires[inputs.trailing_zeros() as usize]]);
            inputs &= inputs - 1;
        }
        product
    }
}

fn write(message: &mut &mut [u64], tile: &Tile, len: usize) {
    message
        .split_off_mut(..len)
        .expect("the message was sized for it")
        .copy_from_slice(&tile[..len]);
}

fn read(message: &mut &[u64], len: usize) -> Tile {
    let mut tile = [0; TILE_WORDS];
    tile[..len].copy_from_slice(message.split_off(..len).expect("the peer's message is as long"));
    tile
}

#[inline(always)]
fn xor(a: Tile, b: Tile) -> Tile {
    std::array::from_fn(|word| a[word] ^ b[word])
}

#[inline(always)]
fn and(a: Tile, b: Tile) -> Tile {
    std::array::from_fn(|word| a[word] & b[word])
}
