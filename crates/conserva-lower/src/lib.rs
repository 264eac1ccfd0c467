//! Derives the numerical kernel of a Conserva scheme.
