//! Grid calculus for Conserva: shifts, derivatives and evaluation on a shared expression graph.
