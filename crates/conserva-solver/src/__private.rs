//! All that generated code names. It changes with the generator, so write no code against it.

pub use conserva_kernel::{
    Action, Array, Assumption, Block, Bound, Closure, Companion, Entry, EquationSwap, Evolution,
    FieldSchedule, Input, LawRole, LawSchedule, Parameter, PerAxis, Plan, Read, Schedule,
    Signature, Space, Stage, Structure, Suitability,
};

pub use crate::operator::Code;
pub use crate::runtime::{
    Assembly, Env, Frame, Functions, InstructionSet, Pointwise, Real, Summary, Tridiagonal,
    divided_difference,
};
pub use crate::{Model, Point, Residuals, SetupError, StencilEntry};

/// Copies a name into a generated schedule. As a call it takes far less time to compile than it would inlined.
#[inline(never)]
pub fn text(text: &str) -> String {
    text.into()
}

/// Copies a list into a generated schedule, likewise.
#[inline(never)]
pub fn list<T: Copy>(items: &[T]) -> Vec<T> {
    items.into()
}

/// The names that generated methods bind. A binding cannot hide a user's constant of its name, but it can hide these.
#[allow(missing_docs)]
pub mod bindings {
    macro_rules! functions {
        ($($name:ident)*) => { $(pub fn $name() {})* };
    }

    functions! {
        args assembly at code constants derived env frame function given orders point results scheme space_axes stage steps values
    }
}
