//! The files that a run writes.

pub(crate) mod checkpoint;
pub(crate) mod csv;
pub(crate) mod dataset;
pub(crate) mod figure_file;
pub(crate) mod folder;
pub(crate) mod labels;
mod layout;
mod maps;
mod netcdf;
pub(crate) mod plots;
mod report;
pub(crate) mod results;
mod shared;
mod snapshots;
mod spacetime;
pub(crate) mod streams;
mod totals;
