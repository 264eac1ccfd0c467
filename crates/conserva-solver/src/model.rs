//! What the solver needs from a scheme, and the scheme that is interpreted instead of compiled.

use std::sync::Arc;

use conserva_kernel::{Body, Kernel, Schedule, Space, Structure};

use crate::SetupError;
use crate::error::refuse;
use crate::runtime::evaluate;
use crate::runtime::{Assembly, Env, Frame, Functions, Interpreter, Summary};

/// A scheme with values for its parameters and functions, ready to be stepped.
///
/// The macros implement it for every scheme that can be stepped. Its methods are for the solver alone.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stepped",
    note = "a scheme needs one equation for each field, and no `D`; the last line of its `FORMULAS` gives the reason"
)]
pub trait Model: Functions + Send + 'static {
    /// What a step runs.
    #[doc(hidden)]
    fn schedule(&self) -> Schedule<Space> {
        self.outline().into()
    }
    /// Files written by `conserva gen` 0.1.0 implement this in place of `schedule`.
    #[doc(hidden)]
    fn outline(&self) -> Schedule {
        unreachable!("every model implements `schedule` or `outline`")
    }

    /// By default a Dirichlet condition replaces its field's own equation, and the order of the start-up follows from
    /// the number of layers.
    #[doc(hidden)]
    fn structure(&self) -> Structure {
        Structure::default()
    }

    #[doc(hidden)]
    fn params(&self) -> Result<Vec<f64>, SetupError>;

    /// Computes the derived constants from the parameters, the steps and the time.
    #[doc(hidden)]
    fn derive_constants(&self, env: &Env, derived: &mut [f64]);

    /// Runs a stage, and summarises its outputs if the solver checks them all.
    #[doc(hidden)]
    fn run(&self, stage: usize, frame: Frame) -> Option<Summary>;

    /// How many stages up to this one, at most two, run in `assemble` instead of `run`.
    #[doc(hidden)]
    fn assembled_stages(&self, _stage: usize) -> usize {
        0
    }

    /// Gives tridiagonal rows in one loop, or eliminates them.
    #[doc(hidden)]
    fn assemble(&self, _stage: usize, _assembly: Assembly) {}

    /// How long `Frame::registers` must be.
    #[doc(hidden)]
    fn scratch(&self) -> usize {
        0
    }
}

impl<F: Functions + ?Sized> Functions for Box<F> {
    fn call(&self, function: usize, orders: &[u8], args: &[f64], constants: &[f64]) -> f64 {
        F::call(self, function, orders, args, constants)
    }
}

/// A program can choose its scheme at run time, as a `Box<dyn Model>`.
impl<M: Model + ?Sized> Model for Box<M> {
    fn schedule(&self) -> Schedule<Space> {
        M::schedule(self)
    }

    fn structure(&self) -> Structure {
        M::structure(self)
    }

    fn params(&self) -> Result<Vec<f64>, SetupError> {
        M::params(self)
    }

    fn derive_constants(&self, env: &Env, derived: &mut [f64]) {
        M::derive_constants(self, env, derived);
    }

    fn run(&self, stage: usize, frame: Frame) -> Option<Summary> {
        M::run(self, stage, frame)
    }

    fn assembled_stages(&self, stage: usize) -> usize {
        M::assembled_stages(self, stage)
    }

    fn assemble(&self, stage: usize, assembly: Assembly) {
        M::assemble(self, stage, assembly);
    }

    fn scratch(&self) -> usize {
        M::scratch(self)
    }
}

type Function = dyn Fn(&[u8], &[f64]) -> f64 + Send + Sync;

/// A scheme that runs without a compiler.
#[derive(Clone)]
pub struct Interpreted {
    kernel: Arc<Kernel>,
    stages: Arc<[Interpreter]>,
    params: Vec<Option<f64>>,
    /// One for each of the kernel's arbitrary functions.
    functions: Vec<Option<Arc<Function>>>,
}

impl Interpreted {
    /// A model of a kernel from `conserva-lower`, with each parameter at its default.
    pub fn new(kernel: Kernel) -> Self {
        let params = kernel.schedule.params.iter();
        let stage = |(stage, program)| Interpreter::new(program, kernel.schedule.is_checked(stage));
        Interpreted {
            stages: kernel.programs.iter().enumerate().map(stage).collect(),
            params: params.map(|param| param.default).collect(),
            functions: vec![None; kernel.arbitrary.len()],
            kernel: Arc::new(kernel),
        }
    }

    /// Gives a parameter its value.
    pub fn set_param(&mut self, name: &str, value: f64) -> Result<(), SetupError> {
        let names = self.kernel.schedule.params.iter().map(|param| &*param.name);
        self.params[find("parameter", name, names)?] = Some(value);
        Ok(())
    }

    /// Supplies an arbitrary function. It gets the order of the derivative by each argument, and the arguments.
    pub fn set_function(
        &mut self,
        name: &str,
        function: impl Fn(&[u8], &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Result<(), SetupError> {
        let names = self.kernel.arbitrary.iter().map(|(_, name)| &**name);
        self.functions[find("arbitrary function", name, names)?] = Some(Arc::new(function));
        Ok(())
    }
}

/// The position of a name, or an error that lists the names there are.
pub(crate) fn find<'a>(
    kind: &str,
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, SetupError> {
    names
        .clone()
        .position(|known| known == name)
        .ok_or_else(|| {
            let known: Vec<String> = names.map(|known| format!("`{known}`")).collect();
            let known = if known.is_empty() {
                "none".into()
            } else {
                known.join(", ")
            };
            SetupError::Invalid(format!(
                "the scheme uses no {kind} `{name}`; it has {known}"
            ))
        })
}

impl Functions for Interpreted {
    fn call(&self, function: usize, orders: &[u8], args: &[f64], constants: &[f64]) -> f64 {
        let is_called = |body: &&Body| body.function == function && [body.order] == orders;
        if let Some(body) = self.kernel.bodies.iter().find(is_called) {
            let env = Env {
                constants,
                functions: self,
            };
            let mut value = [f64::NAN];
            evaluate(&body.program, &env, args, &mut value);
            return value[0];
        }
        let mut supplied = self.kernel.arbitrary.iter().zip(&self.functions);
        match supplied.find(|((own, _), _)| *own == function) {
            Some((_, Some(supplied))) => supplied(orders, args),
            _ => f64::NAN,
        }
    }
}

impl Model for Interpreted {
    fn schedule(&self) -> Schedule<Space> {
        self.kernel.schedule.clone()
    }

    fn structure(&self) -> Structure {
        self.kernel.structure.clone()
    }

    fn params(&self) -> Result<Vec<f64>, SetupError> {
        if let Some(missing) = self.functions.iter().position(Option::is_none) {
            refuse!(
                "the arbitrary function `{}` is not given",
                self.kernel.arbitrary[missing].1
            );
        }
        if let Some(missing) = self.params.iter().position(Option::is_none) {
            refuse!(
                "the parameter `{}` has no value",
                self.kernel.schedule.params[missing].name
            );
        }
        Ok(self.params.iter().flatten().copied().collect())
    }

    fn derive_constants(&self, env: &Env, derived: &mut [f64]) {
        evaluate(&self.kernel.constants, env, &[], derived);
    }

    fn run(&self, stage: usize, frame: Frame) -> Option<Summary> {
        self.stages[stage].run(frame)
    }

    fn scratch(&self) -> usize {
        let lengths = self.stages.iter().map(Interpreter::scratch);
        lengths.max().unwrap_or(0)
    }
}
