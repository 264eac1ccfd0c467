//! Boundary conditions, and the ghost points that impose them.

mod condition;
mod ghosts;

pub use condition::Boundary;
pub(crate) use condition::Kind;
pub(crate) use ghosts::GhostMap;
