//! Secure bit decomposition. The paper cites it without giving steps, so the numbers are ours.

use ppknn_crypto::paillier::{Ciphertext, Secrets};
use rug::Integer;

use super::request::{BAD_REQUEST, Opened, Request};
use super::session::Batch;
use super::{Exchange, Session, check_bits, parallel::in_parallel};
use crate::Error;

/// SBD: the `l` encrypted bits of each `z` in `0..2^l`, most significant first. `l` rounds.
pub fn sbd(session: &mut Session, z: &[Ciphertext], l: u32) -> Result<Vec<Vec<Ciphertext>>, Error> {
    check_bits(l)?;
    let (key, hiding) = (session.key(), session.hiding);
    let width = hiding.width(l);
    let mut numbers = vec![Vec::with_capacity(l as usize); z.len()];
    let mut rest = z.to_vec();
    for i in 0..l {
        let found = session.exchange(
            Batch { kind: Exchange::Sbd, items: z.len(), widths: &[width], replies: 1 },
            // Step 1, C1: E(z + r 2^i). The lower bits of z are gone, so nothing carries into bit i.
            |chunk| {
                let r = Secrets::random(chunk.len(), l - i + hiding.spare_bits);
                let mut request = Request::new([i.into(), 0, 0], hiding);
                request.push_masked(
                    rest[chunk].to_vec(),
                    r.iter().map(|r| r << i).collect(),
                    width,
                );
                Ok(request)
            },
            // Step 3, C1: flips the bit where r is odd, and takes it out of z.
            |_, request, reply| {
                let ones = vec![key.constant(Integer::ONE); reply.len()];
                let flipped = key.subtract(&ones, &reply)?;
                let choices = reply.iter().zip(&flipped).zip(request.masks.iter());
                let bits: Vec<_> = choices
                    .map(|((same, flipped), r)| [same, flipped][usize::from(r.get_bit(i))].clone())
                    .collect();
                let minus_bits = key.negate(&bits)?;
                let rest = in_parallel(bits.len(), |part| {
                    key.pack(&[&request.values[part.clone()], &minus_bits[part]], i)
                });
                Ok(bits.into_iter().zip(rest).collect())
            },
        )?;
        for ((number, z), (bit, without_bit)) in numbers.iter_mut().zip(&mut rest).zip(found) {
            number.insert(0, bit);
            *z = without_bit;
        }
    }
    Ok(numbers)
}

/// Step 2, C2: bit `i` of each masked value, and as many bits above it as the second parameter says.
pub(super) fn extract_bits(request: &Opened) -> Result<Secrets, Error> {
    let i = u32::try_from(request.parameters[0]).map_err(|_| BAD_REQUEST)?;
    let more = u8::try_from(request.parameters[1]).map_err(|_| BAD_REQUEST)?;
    let shifted: Secrets = request.values.iter().map(|value| value >> i).collect();
    Ok(shifted.iter().map(|value| value.keep_bits_ref(1 + u32::from(more))).collect())
}
