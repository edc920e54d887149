//! What a batch may be and needs, under whichever protocol may serve its table.

use ppknn_protocol::earlier::{first, second};
use ppknn_protocol::shares::{self, Product, Scan};
use ppknn_protocol::{Format, Shape};

pub(crate) fn batch_size(shape: &Shape, rows: usize) -> usize {
    match shape.format() {
        Format::One => first::batch_size(shape, rows),
        _ => shares::batch_size(shape, rows),
    }
}

pub(crate) fn memory_for(shape: &Shape, scan: Scan, queries: usize) -> usize {
    let current = || shares::memory_for(shape, scan, queries, Product::for_scan(shape, scan));
    let rows = scan.ranked(shape);
    match shape.format() {
        Format::One => first::memory_for(shape, rows, queries),
        Format::Two => second::memory_for(shape, rows, queries).max(current()),
        Format::Three => current(),
    }
}
