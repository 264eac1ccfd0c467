//! What an operator needs from a scheme.

use conserva_kernel::{Schedule, Space, Structure};

use crate::runtime::{Env, Frame, Functions, Summary};
use crate::{Interpreted, Model, SetupError};

/// A scheme with values for its parameters and functions, from which an [`Operator`](crate::Operator) is built.
///
/// The macros implement it for every scheme that has one equation for each field. Its method is for the solver alone.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no residual on a grid",
    note = "a scheme needs one equation for each field, and no `D` in space",
    note = "if it has arbitrary functions, the type whose name ends in `Full` takes the derivatives that this needs"
)]
pub trait Residuals {
    /// The model whose kernel has a signature, and if possible so many space axes.
    #[doc(hidden)]
    fn model(self: Box<Self>, space_axes: usize) -> Box<dyn Model>;
}

/// Its kernel must come from `conserva_lower::lower_residuals`.
impl Residuals for Interpreted {
    fn model(self: Box<Self>, _: usize) -> Box<dyn Model> {
        self
    }
}

impl<R: Residuals + ?Sized> Residuals for Box<R> {
    fn model(self: Box<Self>, space_axes: usize) -> Box<dyn Model> {
        R::model(*self, space_axes)
    }
}

/// Gives a derivative of a function at its arguments, unless the function is arbitrary.
type Defined = fn(&Env, usize, &[u8], &[f64]) -> Option<f64>;

/// A compiled kernel, as the functions behind the methods of [`Model`].
#[allow(missing_docs)]
pub struct Code {
    pub schedule: fn() -> Schedule<Space>,
    pub structure: fn() -> Structure,
    pub constants: fn(&Env, &mut [f64]),
    pub run: fn(usize, Frame) -> Option<Summary>,
    pub defined: Defined,
}

impl Code {
    /// Its model with these parameters and arbitrary functions.
    pub fn model(self, params: Vec<f64>, arbitrary: Box<dyn Functions + Send>) -> Box<dyn Model> {
        Box::new(Compiled {
            code: self,
            params,
            arbitrary,
        })
    }
}

struct Compiled {
    code: Code,
    params: Vec<f64>,
    arbitrary: Box<dyn Functions + Send>,
}

impl Functions for Compiled {
    fn call(&self, function: usize, orders: &[u8], args: &[f64], constants: &[f64]) -> f64 {
        let env = Env {
            constants,
            functions: self,
        };
        let defined = (self.code.defined)(&env, function, orders, args);
        defined.unwrap_or_else(|| self.arbitrary.call(function, orders, args, constants))
    }
}

impl Model for Compiled {
    fn schedule(&self) -> Schedule<Space> {
        (self.code.schedule)()
    }

    fn structure(&self) -> Structure {
        (self.code.structure)()
    }

    fn params(&self) -> Result<Vec<f64>, SetupError> {
        Ok(self.params.clone())
    }

    fn derive_constants(&self, env: &Env, derived: &mut [f64]) {
        (self.code.constants)(env, derived);
    }

    fn run(&self, stage: usize, frame: Frame) -> Option<Summary> {
        (self.code.run)(stage, frame)
    }
}
