//! What a solver needs to set a scheme up, beside its schedule.

use crate::axes::{PerAxis, Space};
use crate::schedule::Read;

/// The differential structure of a scheme. The default says nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Structure {
    /// The names of the space axes.
    pub axes: Vec<String>,
    /// How each field's equation treats the time.
    pub evolutions: Vec<Evolution>,
    /// The equations that a Dirichlet condition may replace instead of the field's own.
    pub swaps: Vec<EquationSwap>,
    /// The unknowns that each implicit equation reads otherwise than through differences in space, by its field. An
    /// unknown that neither these nor a boundary condition anchor is determined only up to a constant.
    pub anchors: Vec<Vec<usize>>,
    /// The stages that run once, before the first step. Only a box has them.
    pub steady: Vec<usize>,
    /// The laws whose densities were found. Another version may have found other ones.
    pub found_laws: Vec<String>,
    /// The role of each entry of [`Schedule::laws`](crate::Schedule::laws). It is empty if all laws are conserved.
    pub law_roles: Vec<LawRole>,
    /// The equations that take the place of the fields' own near the ends.
    pub closures: Vec<Closure>,
    /// What the last fields are, which a time integrator has added.
    pub companions: Vec<Companion>,
    /// Set if the kernel does not step the scheme, but gives its residuals to another solver.
    pub signature: Option<Signature>,
}

impl Structure {
    /// The field of the scheme that one of so many fields is, or is a companion of.
    pub fn origin(&self, field: usize, fields: usize) -> usize {
        let companion = (field + self.companions.len()).checked_sub(fields);
        match companion.map(|it| self.companions[it]) {
            Some(Companion::Rate(own) | Companion::Stage(own)) => self.origin(own, fields),
            None => field,
        }
    }

    /// The role of the entry of [`Schedule::laws`](crate::Schedule::laws) with this index.
    pub fn law_role(&self, entry: usize) -> LawRole {
        self.law_roles
            .get(entry)
            .copied()
            .unwrap_or(LawRole::Density)
    }
}

/// An equation that takes the place of a field's own at some points. A kernel that has one has one plan.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Closure {
    /// Its equation and its place, as the scheme writes them.
    pub name: String,
    /// The field.
    pub field: usize,
    /// Its point along each axis: 0 is the field's first, and -1 its last. Along an axis without one, it holds between
    /// the closures of that axis.
    pub point: PerAxis<Option<i32>>,
    /// What it reads.
    pub reads: Vec<Read<Space>>,
    /// The one stage that gives the value of an explicit field. For an unknown of a block it gives the residual, its
    /// round-off floor, and the block's entries in that row.
    pub stage: usize,
    /// Whether a constant that is added to the field's new layer changes it.
    pub anchors: bool,
}

/// What the stage [`LawSchedule::density`](crate::LawSchedule::density) gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LawRole {
    /// A part of the density of a conservation law or a balance.
    Density,
    /// A part of a density whose total grows by no more than what flows in.
    Falling,
    /// A part of a density whose total grows by no less.
    Rising,
    /// A part of the terms of a balance that stand beside its divergence.
    Source,
}

/// A field that a time integrator adds for the field with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Companion {
    /// Its time derivative, if its equation is of second order.
    Rate(usize),
    /// Its value in a stage. These come last, and no user sees them.
    Stage(usize),
}

/// What the residuals of a scheme are a function of.
///
/// Each plan of such a kernel is one block of all fields. The first has no entries. Those of the next are the
/// derivatives by the layers of age 0, 1 and so on, and those of the last are by the parameters, which its columns count.
/// A plan is empty if its code would be too long to compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    /// Whether the layer of age `k` holds the `k`-th derivative in time instead of earlier values.
    pub has_rates: bool,
    /// Whether anything depends on the time step.
    pub needs_time_step: bool,
}

/// How an equation advances its field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Evolution {
    /// The order of the time derivative that it stands for, which is how many initial data the field needs.
    pub derivative: usize,
    /// Its order of accuracy in the time step, or 0 if that is not known.
    pub accuracy: usize,
}

/// Two fields that may swap their equations at a boundary, since the scheme does not say which is `for` which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EquationSwap {
    /// The field whose value a boundary condition may prescribe.
    pub held: usize,
    /// The field whose equation could be dropped there instead.
    pub other: usize,
    /// How well that equation suits the held field.
    pub suitability: Suitability,
}

/// How an equation suits a held field, compared with the field's own equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suitability {
    /// It holds the field's highest difference in space, which the condition is meant to close.
    Better,
    /// Likewise, but the field's own equation is nonlinear in the other field, and may be singular at zero.
    BetterUnlessZero,
    /// Nothing tells them apart.
    Equal,
    /// It is only dropped where it cannot be evaluated. The field's own equation holds no difference of it.
    Worse,
}
