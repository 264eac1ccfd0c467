//! The files that a run writes.

pub(crate) mod checkpoint;
pub(crate) mod csv;
pub(crate) mod fingerprint;
pub(crate) mod folder;
pub(crate) mod history;
pub(crate) mod layout;
mod netcdf;
pub(crate) mod plots;
pub(crate) mod report;
pub(crate) mod streams;
pub(crate) mod summary;
