//! The scheme! and include_scheme! macros of Conserva.
