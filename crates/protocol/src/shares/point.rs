//! From what a client sent to points of the features' box, with their squared norms.

use std::ops::Range;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{
    added_bits, and, is_negative, is_negative_cost, own_bits, scale_cost, scale_sums, xor,
};
use ppknn_mpc::packing::{bit_at, low_bits, pack_flags};
use ppknn_mpc::product::digits::FLAG_BIT;
use ppknn_mpc::{Cost, Session};

use super::kit::Kit;
use super::queries::Queries;
use super::table::{Table, share_bits};
use crate::{Error, Shape};

/// One cloud's share of some queries.
pub(crate) struct Points {
    /// Query after query, as narrow numbers with their [flags](FLAG_BIT).
    pub(crate) features: Buffer<u32>,
    pub(crate) norms: Buffer<u64>,
}

impl Points {
    /// A feature of one bit is the XOR of its flags, and a wider one the sum of its shares modulo
    /// `2^b`. Nothing else that the client sent counts.
    pub(super) fn reduced(
        session: &mut Session,
        table: &Table,
        queries: &Queries,
        range: Range<usize>,
        kit: Kit,
    ) -> Result<Self, Error> {
        let (shape, mut features) = (table.shape(), queries.features(range));
        let (m, width) = (shape.features(), share_bits(shape));
        let bits_at = |at: usize| usize::from(shape.feature_bits()[at % m]);
        let (wide, single): (Vec<_>, Vec<_>) = (0..features.len()).partition(|&at| bits_at(at) > 1);

        // The true flag is the carry out of the shares' sum, here moved up to one position.
        if let Some(widest) = wide.iter().map(|&at| bits_at(at)).max() {
            let low = |at: usize| u64::from(features[at]) & low_bits(bits_at(at));
            let raised =
                Buffer::from_fn(wide.len(), |i| low(wide[i]) << (widest - bits_at(wide[i])));
            let carries = is_negative(session, &raised, widest + 1, kit.quick)?;
            for (index, &at) in wide.iter().enumerate() {
                let flag = u32::from(bit_at(&carries, index)) << FLAG_BIT;
                features[at] = features[at] & low_bits(bits_at(at)) as u32 | flag;
            }
        }

        let party = session.party;
        let terms = |at: usize, factor: u64| {
            let (share, bits) = (u64::from(features[at]), bits_at(at));
            let (low, of_flag) =
                if bits == 1 { (0, factor) } else { (bits, factor.wrapping_neg() << bits) };
            let [added, apart] = if kit.adds_bits { [low, 0] } else { [0, low] };
            added_bits(share, added, factor)
                .chain(own_bits(party, share, apart, factor))
                .chain([((share >> FLAG_BIT) as u8, of_flag)])
        };
        let weights = table.squared_weights();
        let weighted = scale_sums(session, features.len(), |at| terms(at, weights[at % m]), width)?;
        // A bit is its own square.
        let squares =
            scale_sums(session, wide.len(), |i| terms(wide[i], weighted[wide[i]]), width)?;
        let mut norms = Buffer::<u64>::zeroed(features.len() / m);
        let singles = single.iter().map(|at| (at, &weighted[*at]));
        for (at, &square) in wide.iter().zip(&*squares).chain(singles) {
            norms[at / m] = norms[at / m].wrapping_add(square);
        }
        Ok(Self { features, norms })
    }

    /// Makes every query bar the values that the shared bits `barred` do, beside its own.
    pub(super) fn bar(
        &mut self,
        session: &mut Session,
        shape: &Shape,
        barred: &[bool],
    ) -> Result<(), Error> {
        let (m, values) = (shape.features(), shape.filters().values);
        if values == 0 {
            return Ok(());
        }
        let (count, place) =
            (self.norms.len() * values, |at: usize| (at / values + 1) * m - values + at % values);
        let own =
            pack_flags(&Buffer::from_fn(count, |at| (self.features[place(at)] >> FLAG_BIT) as u8));
        let granted = pack_flags(&Buffer::from_fn(count, |at| {
            (barred.get(at % values) == Some(&true)).into()
        }));
        let either = xor(&xor(&own, &granted), &and(session, &own, &granted)?);
        (0..count)
            .for_each(|at| self.features[place(at)] = u32::from(bit_at(&either, at)) << FLAG_BIT);
        Ok(())
    }

    /// What [`reduced`](Self::reduced) and [`bar`](Self::bar) take.
    pub(super) fn cost(shape: &Shape, queries: usize, kit: Kit) -> Cost {
        let widest = shape.feature_bits().iter().fold(1, |widest, &bits| bits.max(widest));
        let gates = gates_per_query(shape);
        let gates = if kit.adds_bits { gates.midpoint(shape.features()) } else { gates };
        is_negative_cost(queries * shape.features(), usize::from(widest) + 1, kit.quick)
            + scale_cost(queries * gates, share_bits(shape)) * 2
            + if shape.filters().values > 0 {
                scale_cost(2 * (queries * shape.filters().values).next_multiple_of(64), 1)
            } else {
                Cost::default()
            }
    }
}

/// The most products of a bit and a number that multiply a query by its weights.
pub(crate) fn gates_per_query(shape: &Shape) -> usize {
    shape
        .feature_bits()
        .iter()
        .map(|&bits| if bits == 1 { 1 } else { 2 * usize::from(bits) + 1 })
        .sum()
}
