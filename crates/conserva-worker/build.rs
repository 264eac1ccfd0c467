//! Builds the worker.

fn main() {}
