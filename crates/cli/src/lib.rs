//! k-nearest-neighbour classification over an encrypted table.
