//! Bulk storage for shares and pads.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

/// A fixed-length array that is wiped when dropped and has no `Debug`.
///
/// `Zeroizing<Vec<T>>` wipes a byte at a time, which costs more than filling it with AES output.
#[derive(Clone)]
pub struct Buffer<T: Pod>(Box<[T]>);

impl<T: Pod> Buffer<T> {
    /// `len` zeros.
    pub fn zeroed(len: usize) -> Self {
        Self(vec![T::zeroed(); len].into())
    }

    /// `len` items, each computed from its index.
    pub fn from_fn(len: usize, item: impl FnMut(usize) -> T) -> Self {
        Self((0..len).map(item).collect())
    }

    /// The parts, one after the other.
    pub fn concat(parts: &[&[T]]) -> Self {
        Self(parts.concat().into())
    }
}

impl<T: Pod> From<&[T]> for Buffer<T> {
    fn from(items: &[T]) -> Self {
        Self(items.into())
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Pod> Drop for Buffer<T> {
    fn drop(&mut self) {
        bytemuck::fill_zeroes(&mut self.0);
        zeroize::optimization_barrier(&*self.0);
    }
}
