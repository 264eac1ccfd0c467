//! From a scheme to a time step: lowering, generated code, the interpreter and the solver.

mod balances;
mod boundaries;
mod boxes;
mod closures;
mod compiled;
mod coupled;
mod ends;
mod failures;
mod first_layers;
mod flat;
mod joined;
mod large;
mod literature;
mod memory;
mod newton;
mod operator;
mod paper;
mod random;
mod released_files;
mod snapshots;
mod startup;
mod support;
mod typed;
