//! ppknn's second cloud, which holds the keys.
