//! Runs Conserva's prover as a process: start, lock, limits and cached answers.
