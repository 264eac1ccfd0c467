//! One call of a stage: its inputs, its outputs and the loop over them.

use std::marker::PhantomData;

use crate::divided::divided_difference;
use crate::simd::MAX_LANES;
use crate::{Level, Real, Task};

/// The functions of a scheme that its stages cannot write out.
pub trait Functions: Sync {
    /// A function, differentiated `orders` times by each argument. `constants` starts with the parameters and steps.
    fn call(&self, function: usize, orders: &[u8], args: &[f64], constants: &[f64]) -> f64;
}

/// What is the same at every point.
#[derive(Clone, Copy)]
pub struct Env<'a> {
    /// The parameters, the steps, the time, and what is derived from them.
    pub constants: &'a [f64],
    /// The scheme's functions.
    pub functions: &'a dyn Functions,
}

impl Env<'_> {
    /// A function or a derivative of it, lane by lane.
    #[inline(always)]
    pub fn call<V: Real, const N: usize>(
        &self,
        function: usize,
        orders: [u8; N],
        args: [V; N],
    ) -> V {
        let mut lanes = [[0.0; MAX_LANES]; N];
        for (lanes, arg) in lanes.iter_mut().zip(args) {
            arg.store(lanes);
        }
        let mut values = [0.0; MAX_LANES];
        self.call_lanes(function, &orders, &lanes, &mut values[..V::LANES]);
        V::load(&values)
    }

    #[inline(never)]
    fn call_lanes(
        &self,
        function: usize,
        orders: &[u8],
        args: &[[f64; MAX_LANES]],
        values: &mut [f64],
    ) {
        for (lane, value) in values.iter_mut().enumerate() {
            *value = self.call_with(function, orders, args.len(), |arg| args[arg][lane]);
        }
    }

    pub(crate) fn call_with(
        &self,
        function: usize,
        orders: &[u8],
        count: usize,
        arg: impl Fn(usize) -> f64,
    ) -> f64 {
        let (mut few, mut many) = ([0.0; 8], Vec::new());
        let args = few.get_mut(..count).unwrap_or_else(|| {
            many.resize(count, 0.0);
            &mut many
        });
        args.iter_mut()
            .enumerate()
            .for_each(|(index, value)| *value = arg(index));
        // A function must not be able to hide a NaN.
        if args.iter().any(|arg| arg.is_nan()) {
            return f64::NAN;
        }
        self.functions.call(function, orders, args, self.constants)
    }

    /// The divided difference of a function at `p` and `q`, repeated `counts` times. It is accurate down to `p = q`.
    #[inline(always)]
    pub fn divided<V: Real>(&self, function: usize, counts: [u8; 2], p: V, q: V) -> V {
        let mut lanes = p.lanes();
        self.divided_lanes(function, counts, &mut lanes[..V::LANES], &q.lanes());
        V::load(&lanes)
    }

    #[inline(never)]
    fn divided_lanes(&self, function: usize, counts: [u8; 2], p: &mut [f64], q: &[f64]) {
        let derivative = |order, z| {
            self.functions
                .call(function, &[order], &[z], self.constants)
        };
        for (p, q) in p.iter_mut().zip(q) {
            *p = divided_difference(&derivative, counts, *p, *q);
        }
    }
}

/// A compiled stage with `I` inputs and `O` outputs.
pub trait Pointwise<const I: usize, const O: usize> {
    /// The outputs at one point, or at one vector of points.
    fn at<V: Real>(env: &Env, inputs: [V; I]) -> [V; O];
}

/// The points on which a stage is to run.
pub struct Frame<'a> {
    /// The instructions to use.
    pub level: Level,
    /// What is the same at every point.
    pub env: Env<'a>,
    /// How many points there are; a multiple of the level's lanes.
    pub len: usize,
    /// Gives each input, already shifted, from the first point on.
    pub inputs: &'a dyn Fn(usize) -> &'a [f64],
    /// Takes the outputs.
    pub outputs: &'a mut [f64],
    /// The distance from the start of one output to the next.
    pub stride: usize,
    /// Scratch memory for the interpreter.
    pub registers: &'a mut [f64],
}

impl Frame<'_> {
    /// Runs a compiled stage with the frame's level.
    pub fn run<S: Pointwise<I, O>, const I: usize, const O: usize>(self) {
        self.level.run(Sweep::<S, I, O>(self, PhantomData));
    }

    /// Runs a compiled stage that is seldom needed. It is compiled once instead of once for each level.
    pub fn run_scalar<S: Pointwise<I, O>, const I: usize, const O: usize>(self) {
        Sweep::<S, I, O>(self, PhantomData).run::<f64>();
    }

    /// Checks every length once, so that the loop over the points needs no checks.
    #[inline(never)]
    fn addresses(&mut self, lanes: usize, inputs: &mut [*const f64], outputs: usize) -> *mut f64 {
        assert!(self.len.is_multiple_of(lanes) && self.len <= self.stride);
        for (index, address) in inputs.iter_mut().enumerate() {
            *address = (self.inputs)(index)[..self.len].as_ptr();
        }
        let last = outputs.saturating_sub(1).checked_mul(self.stride);
        assert!(
            last.and_then(|last| self.outputs.get(last..))
                .is_some_and(|rest| rest.len() >= self.len)
        );
        self.outputs.as_mut_ptr()
    }
}

struct Sweep<'a, S, const I: usize, const O: usize>(Frame<'a>, PhantomData<S>);

impl<S: Pointwise<I, O>, const I: usize, const O: usize> Task for Sweep<'_, S, I, O> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(mut self) {
        let mut inputs = [std::ptr::null(); I];
        let outputs = self.0.addresses(V::LANES, &mut inputs, O);
        let Frame {
            env, len, stride, ..
        } = self.0;
        sweep::<S, V, I, O>(env.constants, env.functions, inputs, outputs, stride, len);
    }
}

/// With `constants` as an argument, the compiler knows that the stores leave it alone and keeps it in registers.
#[inline(always)]
#[allow(unsafe_code)]
fn sweep<S: Pointwise<I, O>, V: Real, const I: usize, const O: usize>(
    constants: &[f64],
    functions: &dyn Functions,
    inputs: [*const f64; I],
    outputs: *mut f64,
    stride: usize,
    len: usize,
) {
    use std::slice::{from_raw_parts, from_raw_parts_mut};
    let env = Env {
        constants,
        functions,
    };
    let mut point = 0;
    while point < len {
        let mut values = [V::splat(0.0); I];
        for input in 0..I {
            // SAFETY: `Frame::addresses` has checked that each input holds `len` points, a whole number of vectors.
            values[input] = V::load(unsafe { from_raw_parts(inputs[input].add(point), V::LANES) });
        }
        let results = S::at(&env, values);
        for (output, result) in results.iter().enumerate() {
            // SAFETY: it has checked the same of each output, and the frame borrows them exclusively.
            result.store(unsafe {
                from_raw_parts_mut(outputs.add(output * stride + point), V::LANES)
            });
        }
        point += V::LANES;
    }
}
