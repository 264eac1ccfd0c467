//! Turns a Conserva kernel into readable Rust.
