//! Shallow water magnetohydrodynamics after Kaptsov and Dorodnitsyn, written with Conserva.
