//! The files that a run writes.

pub(crate) mod checkpoint;
pub(crate) mod csv;
pub(crate) mod folder;
mod layout;
mod maps;
mod netcdf;
mod plots;
mod report;
pub(crate) mod results;
mod snapshots;
mod streams;
