//! The conserva command: check, find, analyze and run finite-difference schemes.

fn main() {}
