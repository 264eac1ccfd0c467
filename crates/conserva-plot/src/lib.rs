//! Plots for Conserva, as SVG and PNG.
