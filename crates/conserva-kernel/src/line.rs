//! Between the two forms of a schedule: with plain shifts, and with a shift along each space axis.

use crate::axes::{PerAxis, Space};
use crate::schedule::{
    Action, Assumption, Block, Entry, FieldSchedule, Input, LawSchedule, Plan, Read, Schedule,
    Stage,
};

impl From<Schedule> for Schedule<Space> {
    fn from(schedule: Schedule) -> Self {
        schedule.lift()
    }
}

impl Read<Space> {
    /// Its part along one axis.
    pub fn along(self, axis: usize) -> Read {
        Read {
            field: self.field,
            age: self.age,
            shift: self.shift[axis],
        }
    }
}

impl Entry<Space> {
    /// Its part along one axis.
    pub fn along(self, axis: usize) -> Entry {
        Entry {
            row: self.row,
            column: self.column,
            shift: self.shift[axis],
        }
    }
}

impl FieldSchedule<Space> {
    /// Its part along one axis.
    pub fn along(&self, axis: usize) -> FieldSchedule {
        FieldSchedule {
            name: self.name.clone(),
            position: self.position[axis],
            time: self.time,
            depth: self.depth,
            equation: self.equation.clone(),
            reads: self.reads.iter().map(|read| read.along(axis)).collect(),
        }
    }
}

/// Makes every plain value the first component of a [`PerAxis`].
trait Lift<InSpace> {
    fn lift(self) -> InSpace;
}

impl<T: Copy + Default> Lift<PerAxis<T>> for T {
    fn lift(self) -> PerAxis<T> {
        PerAxis([self, T::default(), T::default()])
    }
}

impl<T: Lift<U>, U> Lift<[U; 2]> for [T; 2] {
    fn lift(self) -> [U; 2] {
        self.map(T::lift)
    }
}

impl<T: Lift<U>, U> Lift<Vec<U>> for Vec<T> {
    fn lift(self) -> Vec<U> {
        self.into_iter().map(T::lift).collect()
    }
}

impl Lift<Input<Space>> for Input {
    fn lift(self) -> Input<Space> {
        Input(self.0, self.1.lift())
    }
}

impl Lift<Action<Space>> for Action {
    fn lift(self) -> Action<Space> {
        match self {
            Action::Explicit(fields, pass) => Action::Explicit(fields, pass),
            Action::Implicit(block) => Action::Implicit(block.lift()),
        }
    }
}

/// The fields before the semicolon are lifted, and the others are moved.
macro_rules! lift_structs {
    ($($type:ident { $($lifted:ident),*; $($moved:ident),* })*) => {$(
        impl Lift<$type<Space>> for $type {
            fn lift(self) -> $type<Space> {
                $type { $($lifted: self.$lifted.lift(),)* $($moved: self.$moved),* }
            }
        }
    )*};
}

lift_structs! {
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
