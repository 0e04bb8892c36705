//! Several analyses in a row.
