//! Conserva schemes and laws as LaTeX and as SymPy scripts.
