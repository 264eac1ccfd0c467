//! The kernel of a scheme with at most one space axis, in the form with plain shifts.

use crate::axes::{PerAxis, Space};
use crate::schedule::{
    Action, Assumption, Block, Entry, FieldSchedule, Input, Kernel, LawSchedule, Plan, Read,
    Schedule, Stage,
};

impl Kernel<Space> {
    /// The same kernel on a line, or `None` if the scheme has several space axes.
    pub fn on_line(&self) -> Option<Kernel> {
        let [_, further @ ..] = self.schedule.spatial.0;
        (!further.contains(&true)).then(|| self.clone().project())
    }
}

/// Keeps the first component of every [`PerAxis`].
trait Project<OnLine> {
    fn project(self) -> OnLine;
}

impl<T: Copy> Project<T> for PerAxis<T> {
    fn project(self) -> T {
        self.0[0]
    }
}

impl<T: Project<U>, U> Project<[U; 2]> for [T; 2] {
    fn project(self) -> [U; 2] {
        self.map(T::project)
    }
}

impl<T: Project<U>, U> Project<Vec<U>> for Vec<T> {
    fn project(self) -> Vec<U> {
        self.into_iter().map(T::project).collect()
    }
}

impl Project<Input> for Input<Space> {
    fn project(self) -> Input {
        Input(self.0, self.1.project())
    }
}

impl Project<Action> for Action<Space> {
    fn project(self) -> Action {
        match self {
            Action::Explicit(fields, pass) => Action::Explicit(fields, pass),
            Action::Implicit(block) => Action::Implicit(block.project()),
        }
    }
}

/// The fields before the semicolon are projected, and the others are moved.
macro_rules! project_structs {
    ($($type:ident { $($projected:ident),*; $($moved:ident),* })*) => {$(
        impl Project<$type> for $type<Space> {
            fn project(self) -> $type {
                $type { $($projected: self.$projected.project(),)* $($moved: self.$moved),* }
            }
        }
    )*};
}

project_structs! {
    Kernel { schedule; structure, constants, programs, bodies, arbitrary }
    Schedule { spatial, fields, reach, stages, plans, assumptions, laws; name, params, constants, check }
    FieldSchedule { position, reads; name, time, depth, equation }
    Read { shift; field, age }
    Stage { inputs, margin; outputs }
    Plan { actions; }
    Block { entries; unknowns, eliminated, linear, prepare, assemble, scale, floor, guarded, guards }
    Entry { shift; row, column }
    Assumption { reads; text, bound }
    LawSchedule { flux; name, density }
}
