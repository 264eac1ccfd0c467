//! Newton steps, banded solves and conservation monitors for Conserva schemes.
