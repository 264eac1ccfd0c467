//! The formulas that follow from a scheme, as expressions, before any optimisation.
