//! The one form in which C1 shows C2 anything: masked, packed, and under fresh noise.
//!
//! A request is three parameters, the number of runs, a width and a count for each run, all as
//! big-endian `u64`, and then the packed ciphertexts. A batch of items goes column by column.

use ppknn_crypto::paillier::{Ciphertext, SecretKey, Secrets};
use rug::Integer;

use super::hiding::Hiding;
use super::packing::{Layout, capacity};
use super::{MAX_MESSAGE, Pool, parallel::in_parallel};
use crate::Error;

pub(super) const BAD_REQUEST: Error = Error::Malformed("a request does not fit its exchange");

/// Public numbers that tell C2 what to do. Each exchange has its own meaning for them.
pub(super) type Parameters = [u64; 3];

/// What C1 asks, with the masks that it keeps to itself.
pub(super) struct Request {
    pub(super) parameters: Parameters,
    pub(super) hiding: Hiding,
    pub(super) values: Vec<Ciphertext>,
    pub(super) masks: Secrets,
    pub(super) widths: Vec<u32>,
}

impl Request {
    pub(super) fn new(parameters: Parameters, hiding: Hiding) -> Self {
        Self { parameters, hiding, values: vec![], masks: Secrets::default(), widths: vec![] }
    }

    /// Adds values whose magnitude is below `2^bits`, each under a fresh mask.
    pub(super) fn push(&mut self, values: Vec<Ciphertext>, bits: u32) {
        let masks = self.hiding.draw_masks(values.len(), bits);
        self.push_masked(values, masks, self.hiding.width(bits));
    }

    /// Adds values which, with their masks, lie in `0..2^width`.
    pub(super) fn push_masked(&mut self, values: Vec<Ciphertext>, mut masks: Secrets, width: u32) {
        self.widths.extend(values.iter().map(|_| width));
        self.values.extend(values);
        self.masks.append(&mut masks);
    }

    /// The bytes for C2. It can extract a ciphertext's randomness, so each gets uniform noise.
    pub(super) fn seal(&self, pool: &Pool) -> Vec<u8> {
        let key = pool.key();
        let layout = Layout::new(key, &self.widths);
        let (values, masks) = rayon::join(
            || layout.pack(key, &self.values),
            || pool.encrypt(&layout.pack_plain(&self.masks)),
        );
        let runs: Vec<_> = self.widths.chunk_by(|a, b| a == b).collect();
        let header = self.parameters.into_iter().chain([runs.len() as u64]);
        let header = header.chain(runs.iter().flat_map(|run| [run[0].into(), run.len() as u64]));
        let ciphertexts = key.write_ciphertexts(&key.add(&values, &masks));
        header.flat_map(u64::to_be_bytes).chain(ciphertexts).collect()
    }
}

/// What C2 sees of a request.
pub(super) struct Opened {
    pub(super) parameters: Parameters,
    /// The values plus their masks. There is at least one.
    pub(super) values: Secrets,
}

impl Opened {
    /// Checks the form of a request and decrypts it. No error depends on a plaintext.
    pub(super) fn new(key: &SecretKey, bytes: &[u8]) -> Result<Self, Error> {
        let (parameters, layout, ciphertexts) = parse(key, bytes)?;
        let decrypt = |part| std::mem::take(&mut *key.decrypt(&ciphertexts[part]));
        let values = layout.unpack(in_parallel(ciphertexts.len(), decrypt).into());
        Ok(Self { parameters, values })
    }

    /// The values as columns. The first parameter is the number of items in each.
    pub(super) fn columns(&self) -> Result<Vec<&[Integer]>, Error> {
        let items = usize::try_from(self.parameters[0]).map_err(|_| BAD_REQUEST)?;
        if !self.values.len().is_multiple_of(items) {
            return Err(BAD_REQUEST);
        }
        Ok(self.values.chunks(items).collect())
    }
}

pub(super) fn parse(
    key: &SecretKey,
    mut bytes: &[u8],
) -> Result<(Parameters, Layout, Vec<Ciphertext>), Error> {
    let key = key.public();
    if bytes.len() > MAX_MESSAGE {
        return Err(Error::Malformed("a request is longer than 1 MiB"));
    }
    let most_values =
        bytes.len() / key.ciphertext_len() * (capacity(key) / Hiding::LEAST.width(0)) as usize;
    let mut word = || {
        let (word, rest) = bytes.split_first_chunk().ok_or(BAD_REQUEST)?;
        bytes = rest;
        Ok::<_, Error>(u64::from_be_bytes(*word))
    };
    let parameters = [word()?, word()?, word()?];
    let mut widths = Vec::new();
    for _ in 0..word()? {
        let (width, count) = (word()?, word()?);
        if !(u64::from(Hiding::LEAST.width(0))..=u64::from(capacity(key))).contains(&width)
            || !(1..=(most_values - widths.len()) as u64).contains(&count)
        {
            return Err(BAD_REQUEST);
        }
        widths.resize(widths.len() + count as usize, width as u32);
    }
    if widths.is_empty() {
        return Err(BAD_REQUEST);
    }
    let layout = Layout::new(key, &widths);
    let ciphertexts = key.read_ciphertexts(bytes, layout.ciphertexts())?;
    Ok((parameters, layout, ciphertexts))
}
