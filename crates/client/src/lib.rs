//! Upload encrypted tables to ppknn and classify over them.
