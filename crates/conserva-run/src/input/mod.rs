//! Case files and the data that they name.

pub(crate) mod array;
pub(crate) mod calls;
mod case;
mod csv;
mod data;
mod entry;
pub(crate) mod fingerprint;
pub(crate) mod formula;
mod functions;
pub(crate) mod netcdf;
mod netcdf_slab;
mod origin;
mod table;
pub(crate) mod text;

pub use array::Array;
pub use case::Case;
pub use data::{Curve, Data};
pub use entry::Entry;
pub use formula::{Formula, Scope};
pub use table::Table;
