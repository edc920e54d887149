//! Reading tables, encoding them as integers, and plain k-NN. No cryptography.
