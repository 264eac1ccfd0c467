//! The plain numerical program of a Conserva scheme.
