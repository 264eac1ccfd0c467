//! Why a scheme has no kernel.

use conserva_calculus::TooLarge;

/// Why a scheme cannot be stepped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message is its variant's description.
pub enum LowerError {
    #[error("it has no equation")]
    NoEquation,
    #[error(
        "the equation `{0}` holds an exact derivative `D`; write it with differences such as `Dp`"
    )]
    DerivativeInEquation(String),
    #[error(
        "the equation `{0}` holds `D` along a space axis; write it with differences such as `Dp`"
    )]
    DerivativeInSpace(String),
    #[error("the equation `{0}` holds `D` in time, so it needs a method, such as `method rk4;`")]
    NoMethod(String),
    #[error("it has a method, but no equation holds `D` in time")]
    MethodWithoutDerivative,
    #[error("it is of third or higher order in time; declare the rate of `{0}` as a field")]
    ThirdOrder(String),
    #[error("it holds both `D` in time and shifts in time")]
    DelayedDerivative,
    #[error("an assumption holds an exact derivative `D`, which has no value on a grid")]
    DerivativeInAssumption,
    #[error("it needs one equation for each field, but has {equations} for {fields}")]
    NotSquare { equations: usize, fields: usize },
    #[error("the field `{0}` is in no equation")]
    UnusedField(String),
    #[error("the equation `{0}` holds no field")]
    EquationWithoutField(String),
    #[error(
        "some of its equations hold fewer fields than there are of them, so another field is left undetermined"
    )]
    StructurallySingular,
    #[error(
        "the equation `{equation}` cannot be for `{field}`: then the equations would not give the new layer of every field"
    )]
    ImpossiblePairing { equation: String, field: String },
    #[error("the closure `{0}` lies on the first axis, which a run in time takes for the time")]
    ClosureInTime(String),
    #[error("the closure `{0}` does not hold the new layer of its equation's field")]
    ClosureWithoutField(String),
    #[error("its closures, with those of the corners, are more than {0}")]
    TooManyClosures(usize),
    #[error("it has closures, which only a stepper imposes")]
    ClosureInOperator,
    #[error("the field `{0}` lives too far from its node")]
    FieldTooFar(String),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error(
        "its optimised code does not equal its equations; this is a fault in Conserva, please report it"
    )]
    Miscompiled,
}
