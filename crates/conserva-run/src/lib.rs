//! Runs Conserva case files and writes their results.
//!
//! A [`Case`] and a [`Model`] make a [`Simulation`]. [`run`] drives one into a folder of tables, plots and checkpoints,
//! [`converge`] refines its grid, and a [`Sweep`] varies its keys. [`SchemeModel`] is the model of any scheme file.

mod converge;
mod error;
mod experiment;
mod growth;
mod input;
mod output;
mod run;
mod scheme_model;
mod settings;
mod simulation;
mod sweep;
mod warning;

pub use converge::{Convergence, Level, Refinement, Study, converge};
pub use error::{Error, Result};
pub use input::{Case, Curve, Data, Entry, Formula, Scope, Table};
pub use output::folder::{Earlier, Folder};
pub use output::summary::{FieldSummary, LawSummary, Norms, Status, Summary};
pub use run::{Watcher, run};
pub use scheme_model::SchemeModel;
pub use settings::{Mesh, Settings};
pub use simulation::{Description, Model, Points, Profile, Simulation};
pub use sweep::{Merged, Plan, Share, Sweep, Variation};
pub use warning::Warning;
