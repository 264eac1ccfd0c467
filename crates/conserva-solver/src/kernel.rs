//! The names that files written by `conserva gen` 0.1.0 use. Newer files use `__private`.

pub use crate::__private::{
    FieldSchedule as FieldOutline, InstructionSet as Level, LawSchedule as LawOutline,
    Schedule as Outline, *,
};

/// The variants of [`conserva_kernel::Array`] under their old names.
#[allow(non_snake_case, non_upper_case_globals)]
pub mod Array {
    pub use conserva_kernel::Array::{Hoisted as Kept, Layer, Local};

    /// The coordinate along the only space axis.
    pub const Position: conserva_kernel::Array = conserva_kernel::Array::Coordinate(0);
}
