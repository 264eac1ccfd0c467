//! Runs Conserva case files and writes their results.
