//! Runs Conserva case files.
//!
//! A [`Case`] and a [`Model`] make a [`Run`], which reports to any number of [`Observer`]s: a [`ResultsFolder`] writes
//! tables, plots and checkpoints, and [`Memory`] keeps the frames. [`converge`] refines a case's grid, and a [`Sweep`]
//! varies its keys. A [`Plot`] draws their results together. [`SchemeModel`] is the model of any scheme file.

mod converge;
mod description;
mod diagnostics;
mod error;
mod history;
mod input;
mod instability;
mod model;
mod observer;
mod output;
mod plot;
mod profile;
mod recording;
mod registry;
mod run;
mod scheme_model;
mod settings;
mod slabs;
mod summary;
mod sweep;
mod template;
mod warning;

pub use converge::{Convergence, Refinement, RefinementLevel, Study, converge};
pub use description::{Description, LawKind, MonitoredLaw};
pub use error::{Error, Result};
pub use input::{Array, Case, Curve, Data, Entry, Formula, Scope, Table};
pub use model::{Model, Simulation};
pub use observer::{Memory, Observer, Progress};
pub use output::dataset::{Dataset, Variable};
pub use output::figure_file::{FigureFormat, figure_files, save_figure};
pub use output::folder::{Folder, OverwritePolicy};
pub use output::results::ResultsFolder;
pub use plot::{Drawing, Plot};
pub use profile::{Frame, Points, Profile};
pub use recording::Recording;
pub use registry::{Laws, Registry};
pub use run::Run;
pub use scheme_model::{CaseOperator, SchemeModel};
pub use settings::{Settings, SpaceGrid};
pub use slabs::agree;
pub use summary::{FieldSummary, LawSummary, Norms, RanksSummary, Status, Summary, TotalSummary};
pub use sweep::{Shard, Sweep, SweepOptions, SweepStatus, Variation};
pub use template::write_template;
pub use warning::Warning;
