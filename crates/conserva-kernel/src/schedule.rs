//! The structure of a time step: which stages run in which order, and what each reads.
//!
//! Time layers are counted by *age*: 0 is the layer being computed, 1 the one before it.
//!
//! Files that `conserva gen` has written build these types by literals, so no field may be added or renamed.

use std::ops::Range;

use crate::axes::{Axes, Line, Shift, Space};
use crate::program::{Body, Program};
use crate::structure::Structure;

/// The most arrays that one pass may store on the whole grid.
pub const MAX_STORED: usize = 12;

/// Everything that is needed to step a scheme.
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    /// The structure of a step.
    pub schedule: Schedule<Space>,
    /// What the equations say about initial and boundary conditions.
    pub structure: Structure,
    /// Derives the constants of a step; its inputs are the parameters, the steps and the time.
    pub constants: Program,
    /// The arithmetic of each of [`Schedule::stages`].
    pub programs: Vec<Program>,
    /// The defined functions that divided differences call.
    pub bodies: Vec<Body>,
    /// The name of each function of the scheme that has to be supplied, with its index.
    pub arbitrary: Vec<(usize, String)>,
}

/// A scheme without its arithmetic.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule<A: Axes = Line> {
    /// The scheme's name.
    pub name: String,
    /// Whether the scheme has each space axis.
    pub spatial: A::Each<bool>,
    /// The parameters. With the steps and the time they start the table of constants.
    pub params: Vec<Parameter>,
    /// How many derived constants follow them.
    pub constants: usize,
    /// The fields, each with the equation that determines it.
    pub fields: Vec<FieldSchedule<A>>,
    /// The farthest that anything reads along each space axis.
    pub reach: A::Each<usize>,
    /// Every stage; a [`Pass`] is a run of them.
    pub stages: Vec<Stage<A>>,
    /// Ways to take a step, the fastest first. The last eliminates nothing, so it suits every boundary.
    pub plans: Vec<Plan<A>>,
    /// The `assume` statements.
    pub assumptions: Vec<Assumption<A>>,
    /// Gives the value of each assumption on the newest layers.
    pub check: Pass,
    /// The laws to monitor. Consecutive entries with one name and one flux are parts of one law: their densities add.
    pub laws: Vec<LawSchedule<A>>,
}

/// Consecutive stages that run together on each tile of the grid. The last one's outputs are the result.
pub type Pass = Range<usize>;

/// A parameter of the scheme.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its default value.
    pub default: Option<f64>,
}

/// A field and its equation.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldSchedule<A: Axes = Line> {
    /// The field's name.
    pub name: String,
    /// Where it lives between two nodes, from 0 to below 1.
    pub position: A::Each<f64>,
    /// When its newest layer lives, in steps after the solver's time.
    pub time: f64,
    /// How many earlier layers a step reads.
    pub depth: usize,
    /// The name of the equation that determines it.
    pub equation: String,
    /// What that equation reads.
    pub reads: Vec<Read<A>>,
}

/// A grid value, relative to the point being computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Read<A: Axes = Line> {
    /// The field.
    pub field: usize,
    /// The time layer.
    pub age: usize,
    /// The distance along each space axis.
    pub shift: A::Each<i32>,
}

/// An array with one value for each point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Array {
    /// A field, by its index, on the layer of the given age.
    Layer(usize, usize),
    /// The coordinate of each node along this space axis.
    Coordinate(usize),
    /// An invariant that is hoisted out of Newton's iterations: an output of [`Block::prepare`].
    Hoisted(usize),
    /// An output of an earlier stage of the same pass; they are numbered in order.
    Local(usize),
    /// A function of the coordinates alone: the output of a stage in [`Structure::steady`].
    Steady(usize),
}

/// An array, read this many points away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Input<A: Axes = Line>(pub Array, pub A::Each<i32>);

/// A function of its inputs that is applied at every point.
#[derive(Clone, Debug, PartialEq)]
pub struct Stage<A: Axes = Line> {
    /// What it reads.
    pub inputs: Vec<Input<A>>,
    /// How many values it gives.
    pub outputs: usize,
    /// The least and the greatest shift at which its pass needs them.
    pub margin: [A::Each<i32>; 2],
}

/// One way to take a step.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan<A: Axes = Line> {
    /// What to do, in order.
    pub actions: Vec<Action<A>>,
}

/// A part of a step that completes some fields.
#[derive(Clone, Debug, PartialEq)]
pub enum Action<A: Axes = Line> {
    /// The pass gives the new layer of these fields.
    Explicit(Vec<usize>, Pass),
    /// Newton's method gives it.
    Implicit(Block<A>),
}

impl<A: Axes> Action<A> {
    /// The fields whose new layers it writes.
    pub fn fields(&self) -> &[usize] {
        match self {
            Action::Explicit(fields, _) => fields,
            Action::Implicit(block) => &block.unknowns,
        }
    }
}

/// Equations that have to be solved together.
#[derive(Clone, Debug, PartialEq)]
pub struct Block<A: Axes = Line> {
    /// The fields that Newton's method iterates on.
    pub unknowns: Vec<usize>,
    /// The fields that are written in terms of them; a later action stores these.
    pub eliminated: Vec<usize>,
    /// Whether the equations are linear in the unknowns, so that one iteration solves them.
    pub linear: bool,
    /// Gives the hoisted invariants, which the iterations do not change.
    pub prepare: Pass,
    /// Gives the residual of each unknown, then each of `entries`.
    pub assemble: Pass,
    /// The constant by which all of those are still to be multiplied. The correction does not depend on it.
    pub scale: Option<usize>,
    /// The Jacobian's entries. On a line, a single unknown that is coupled to no more than its two neighbours
    /// has exactly the shifts -1, 0 and 1.
    pub entries: Vec<Entry<A>>,
    /// Gives each residual, followed by its round-off floor: a bound on its rounding error, in units of the machine
    /// epsilon. It may be empty if `linear`.
    pub floor: Pass,
    /// The assumptions that the unknowns can break.
    pub guarded: Vec<usize>,
    /// Gives their values.
    pub guards: Pass,
}

impl Block<Space> {
    /// Whether it has one unknown on three points along the first axis.
    pub fn is_tridiagonal(&self) -> bool {
        let diagonals = [-1, 0, 1].map(|points| Shift::along(0, points));
        self.unknowns.len() == 1 && self.entries.iter().map(|entry| entry.shift).eq(diagonals)
    }
}

/// The derivative of one residual of a [`Block`] by one of its unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry<A: Axes = Line> {
    /// The residual, as a position in [`Block::unknowns`].
    pub row: usize,
    /// The unknown, likewise.
    pub column: usize,
    /// The unknown's distance along each space axis.
    pub shift: A::Each<i32>,
}

/// An `assume` statement, as a condition on one value.
#[derive(Clone, Debug, PartialEq)]
pub struct Assumption<A: Axes = Line> {
    /// The statement in the scheme's notation.
    pub text: String,
    /// What the value must satisfy.
    pub bound: Bound,
    /// What the value reads.
    pub reads: Vec<Read<A>>,
}

/// A condition on a number. NaN meets none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// `> 0`.
    Positive,
    /// `>= 0`.
    NonNegative,
    /// `!= 0`.
    NonZero,
}

impl Bound {
    /// Whether `value` meets it.
    #[inline(always)]
    pub fn holds(self, value: f64) -> bool {
        match self {
            Bound::Positive => value > 0.0,
            Bound::NonNegative => value >= 0.0,
            Bound::NonZero => value.abs() > 0.0,
        }
    }
}

/// A law in the form `Dm(density, t) + Dm(flux, x) + ... = 0`.
#[derive(Clone, Debug, PartialEq)]
pub struct LawSchedule<A: Axes = Line> {
    /// Its name.
    pub name: String,
    /// The one stage that gives the density, or the part of it that is centred at one place, and the size of its terms.
    pub density: usize,
    /// The one stage that gives the flux along each axis, and the size of its terms. Only the entries for the axes of
    /// [`Schedule::spatial`] name a stage.
    pub flux: A::Each<usize>,
}

impl Schedule<Space> {
    /// The number of space axes.
    pub fn space_axes(&self) -> usize {
        self.spatial.0.into_iter().filter(|has| *has).count()
    }
}

impl<A: Axes> Schedule<A> {
    /// How many values a pass gives.
    pub fn outputs(&self, pass: &Pass) -> usize {
        self.stages[pass.clone()]
            .last()
            .map_or(0, |stage| stage.outputs)
    }

    /// Whether an ordinary step checks all outputs of a stage: it gives the assumptions, or explicit fields.
    pub fn is_checked(&self, stage: usize) -> bool {
        let gives = |pass: &Pass| pass.clone().last() == Some(stage);
        let mut actions = self.plans.iter().take(1).flat_map(|plan| &plan.actions);
        gives(&self.check)
            || actions.any(|it| matches!(it, Action::Explicit(_, pass) if gives(pass)))
    }

    /// The grid values that one stage reads directly.
    pub fn reads(&self, stage: usize) -> impl Iterator<Item = Read<A>> + '_ {
        self.stages[stage]
            .inputs
            .iter()
            .filter_map(|input| match *input {
                Input(Array::Layer(field, age), shift) => Some(Read { field, age, shift }),
                _ => None,
            })
    }
}
