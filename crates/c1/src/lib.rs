//! ppknn's first cloud, which holds the encrypted tables.
