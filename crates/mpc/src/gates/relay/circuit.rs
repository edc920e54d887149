//! Layers of small polynomials in shared bits, laid out for [`run`](super::run).

use std::collections::{BTreeMap, BTreeSet};

use crate::Cost;

/// A set of one gate's inputs, a bit for each.
pub(in crate::gates) type Inputs = u8;

/// A product of inputs. Of the `shared` ones it takes the XOR of the two shares, and of the `both`
/// ones their AND.
#[derive(Clone, Copy)]
pub(in crate::gates) struct Term {
    pub(in crate::gates) shared: Inputs,
    pub(in crate::gates) both: Inputs,
}

/// Its wires are numbered: first the inputs, and then each gate's outputs.
pub(in crate::gates) struct Circuit {
    pub(super) wires: usize,
    pub(super) layers: Vec<Vec<Gate>>,
}

pub(super) struct Gate {
    pub(super) wires: Vec<usize>,
    /// For each input, how many bits of its OT's pads are used. With none it needs no OT.
    pub(super) pad_bits: Vec<usize>,
    pub(super) outputs: Vec<Output>,
}

/// A sum of terms, as a polynomial in the chooser's shares.
pub(super) struct Output {
    pub(super) wire: usize,
    /// The products that each party has of its own shares alone.
    pub(super) local: Vec<Inputs>,
    pub(super) monomials: Vec<Monomial>,
}

/// A product of the chooser's shares, whose coefficient the sender knows.
pub(super) struct Monomial {
    /// The input whose OT masks the coefficient, and the bit of its pads that does.
    pub(super) pivot: usize,
    pub(super) pad_bit: usize,
    /// The other inputs, and the index of their monomial if there are any.
    pub(super) rest: Inputs,
    pub(super) parent: Option<usize>,
    /// A sum of products of the sender's shares.
    pub(super) coefficient: Vec<Inputs>,
}

impl Circuit {
    pub(in crate::gates) fn new(inputs: usize) -> Self {
        Self { wires: inputs, layers: Vec::new() }
    }

    /// Later gates may use the outputs of all before.
    pub(in crate::gates) fn start_layer(&mut self) {
        self.layers.push(Vec::new());
    }

    /// Adds a gate to the last layer, and returns the wire of its first sum. The others follow.
    pub(in crate::gates) fn add(&mut self, wires: Vec<usize>, sums: &[Vec<Term>]) -> usize {
        let (first, mut pad_bits) = (self.wires, vec![0; wires.len()]);
        let outputs =
            (first..).zip(sums).map(|(wire, sum)| Output::new(wire, sum, &mut pad_bits)).collect();
        self.layers.last_mut().expect("a layer is started first").push(Gate {
            wires,
            pad_bits,
            outputs,
        });
        self.wires += sums.len();
        first
    }

    /// What it takes on `count` sets of inputs.
    pub(in crate::gates) fn cost(&self, count: usize) -> Cost {
        let layers = self.layers.iter().map(|layer| {
            let (ots, monomials) = sizes(layer);
            Cost::round(count.next_multiple_of(128), ots + monomials, ots)
        });
        layers.sum::<Cost>() + Cost::round(0, 0, 0)
    }
}

/// A layer's OTs and monomials.
pub(super) fn sizes(layer: &[Gate]) -> (usize, usize) {
    let ots = layer.iter().flat_map(|gate| &gate.pad_bits).filter(|&&bits| bits > 0).count();
    (ots, layer.iter().flat_map(|gate| &gate.outputs).map(|output| output.monomials.len()).sum())
}

impl Output {
    fn new(wire: usize, sum: &[Term], pad_bits: &mut [usize]) -> Self {
        let subsets = |set: Inputs| (0..=set).filter(move |subset| subset & !set == 0);
        let (mut local, mut coefficients) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for &Term { shared, both } in sum {
            local.extend((both == 0).then_some(shared));
            for chosen in subsets(shared).filter(|&each| both != 0 || each != 0 && each != shared) {
                coefficients.entry(chosen | both).or_default().push(shared & !chosen | both);
            }
        }
        // A monomial's mask reaches into the one below it, so that must be sent too.
        let all: BTreeSet<_> = coefficients.keys().flat_map(|&set| subsets(set).skip(1)).collect();
        let monomials = all.iter().map(|&set| {
            let members = (0..pad_bits.len()).filter(|input| set >> input & 1 == 1);
            let pivot = members.min_by_key(|&input| pad_bits[input]).expect("no set is empty");
            let rest = set & !(1 << pivot);
            pad_bits[pivot] += 1;
            Monomial {
                pivot,
                pad_bit: pad_bits[pivot] - 1,
                rest,
                parent: all.iter().position(|&other| other == rest),
                coefficient: coefficients.remove(&set).unwrap_or_default(),
            }
        });
        Self { wire, local, monomials: monomials.collect() }
    }
}
