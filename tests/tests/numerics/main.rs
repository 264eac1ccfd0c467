//! From a scheme to a time step: lowering, generated code, the interpreter and the solver.

mod boundaries;
mod failures;
mod literature;
mod paper;
mod startup;
mod support;
