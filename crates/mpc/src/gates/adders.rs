//! The circuits that give the carry out of the sum of both parties' own bits, the lowest first.

use std::sync::OnceLock;

use super::relay::{Circuit, Inputs, Term};

/// The runs that meet in one gate of a bush.
const FAN: usize = 4;

/// Some neighbouring bit positions.
#[derive(Clone, Copy)]
enum Run {
    /// One position, on this wire.
    Bit(usize),
    /// Whether it makes a carry is on this wire, and whether it passes one on is on the next.
    Merged(usize),
}

/// Two bits a layer, for three OTs and nine bits.
pub(super) fn chain(bits: usize) -> &'static Circuit {
    static ALL: [OnceLock<Circuit>; 64] = [const { OnceLock::new() }; 64];
    ALL[bits].get_or_init(|| {
        let (mut circuit, first) = (Circuit::new(bits), bits.min(2 + bits % 2));
        circuit.start_layer();
        let mut carry = merge(&mut circuit, &Vec::from_iter((0..first).map(Run::Bit)), true);
        for low in (first..bits).step_by(2) {
            circuit.start_layer();
            carry = merge(&mut circuit, &[carry, Run::Bit(low), Run::Bit(low + 1)], true);
        }
        circuit
    })
}

/// Digits of two or three bits, which then meet in fours.
pub(super) fn bush(bits: usize) -> &'static Circuit {
    static ALL: [OnceLock<Circuit>; 64] = [const { OnceLock::new() }; 64];
    ALL[bits].get_or_init(|| {
        let layers = |digit: usize| (bits.div_ceil(digit) - 1).checked_ilog(FAN);
        let mut fan = if layers(3) < layers(2) { 3 } else { 2 };
        let (mut circuit, mut runs) = (Circuit::new(bits), Vec::from_iter((0..bits).map(Run::Bit)));
        while !matches!(runs[..], [Run::Merged(_)]) {
            circuit.start_layer();
            let groups = runs.chunks(fan).enumerate().map(|(index, group)| match group {
                [alone] if index > 0 => *alone,
                _ => merge(&mut circuit, group, index == 0),
            });
            (runs, fan) = (groups.collect(), FAN);
        }
        circuit
    })
}

/// No carry enters the lowest run, so whether it would pass one on is never asked.
fn merge(circuit: &mut Circuit, runs: &[Run], is_lowest: bool) -> Run {
    let (mut wires, mut makes, mut passes_above) = (Vec::new(), Vec::new(), 0);
    let mut input = |wire: usize| -> Inputs {
        wires.push(wire);
        1 << (wires.len() - 1)
    };
    for (index, run) in runs.iter().enumerate().rev() {
        passes_above |= match *run {
            Run::Bit(wire) => {
                let bit = input(wire);
                makes.push(Term { shared: passes_above, both: bit });
                bit
            }
            Run::Merged(wire) => {
                makes.push(Term { shared: passes_above | input(wire), both: 0 });
                if is_lowest && index == 0 { 0 } else { input(wire + 1) }
            }
        };
    }
    let sums = [makes, vec![Term { shared: passes_above, both: 0 }]];
    Run::Merged(circuit.add(wires, &sums[..if is_lowest { 1 } else { 2 }]))
}
