//! One call of a stage: its inputs, its outputs and the loop over them.

use std::marker::PhantomData;

use crate::runtime::divided::divided_difference;
use crate::runtime::simd::{MAX_LANES, read, write};
use crate::runtime::table::with_table;
use crate::runtime::{InstructionSet, Real, Summary, Task};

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
        with_table(count, 0.0, |args| {
            args.iter_mut()
                .enumerate()
                .for_each(|(index, value)| *value = arg(index));
            // A function must not be able to hide a NaN.
            let defined = !args.iter().any(|arg| arg.is_nan());
            if defined {
                self.functions.call(function, orders, args, self.constants)
            } else {
                f64::NAN
            }
        })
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

/// Where the outputs of a stage go.
pub enum Outputs<'a, 'b> {
    /// Into one buffer, this far apart.
    Strided(&'a mut [f64], usize),
    /// Each into its own array, from this index on.
    Separate(&'a mut [&'b mut [f64]], usize),
}

impl Outputs<'_, '_> {
    /// Gives each output its value at one point.
    #[inline(always)]
    fn put(&mut self, point: usize, values: &[f64]) {
        for (output, value) in values.iter().enumerate() {
            match self {
                Outputs::Strided(buffer, stride) => buffer[output * *stride + point] = *value,
                Outputs::Separate(arrays, start) => arrays[output][*start + point] = *value,
            }
        }
    }

    /// The address of each output, after checking that it has `len` points to itself.
    pub(crate) fn addresses(
        &mut self,
        len: usize,
        count: usize,
        mut take: impl FnMut(usize, *mut f64),
    ) {
        match self {
            Outputs::Strided(buffer, stride) => {
                let last = count
                    .saturating_sub(1)
                    .checked_mul(*stride)
                    .and_then(|last| buffer.get(last..));
                assert!(len <= *stride && last.is_some_and(|last| last.len() >= len));
                let first = buffer.as_mut_ptr();
                (0..count).for_each(|output| take(output, first.wrapping_add(output * *stride)));
            }
            Outputs::Separate(arrays, start) => {
                for (output, array) in arrays[..count].iter_mut().enumerate() {
                    take(output, array[*start..][..len].as_mut_ptr());
                }
            }
        }
    }
}

/// Fills in each input of a stage, already shifted.
pub type Inputs<'a> = &'a dyn Fn(&mut [&'a [f64]]);

/// The points on which a stage is to run.
pub struct Frame<'a, 'b> {
    /// The instructions to use.
    pub instruction_set: InstructionSet,
    /// What is the same at every point.
    pub env: Env<'a>,
    /// How many points there are; a whole number of vectors.
    pub len: usize,
    /// Gives the inputs from the first point on.
    pub inputs: Inputs<'a>,
    /// Takes the outputs.
    pub outputs: Outputs<'a, 'b>,
    /// Scratch memory for the interpreter.
    pub registers: &'a mut [f64],
}

impl<'a> Frame<'a, '_> {
    /// Runs a compiled stage with the frame's instruction set. With `SUMMARY` it sums up the outputs on the way.
    #[inline(never)]
    pub fn run<S: Pointwise<I, O>, const I: usize, const O: usize, const SUMMARY: bool>(
        mut self,
    ) -> Option<Summary> {
        let (sources, mut outputs) = (self.sources(), [std::ptr::null_mut(); O]);
        self.bind_outputs(&mut outputs);
        self.instruction_set.run(&PointLoop::<S, I, O, SUMMARY> {
            sources,
            outputs,
            stage: PhantomData,
        })
    }

    /// Runs a compiled stage that is seldom needed. Only its arithmetic at one point adds to the user's build, not a
    /// loop for each instruction set.
    #[inline(never)]
    pub fn run_scalar<S: Pointwise<I, O>, const I: usize, const O: usize>(self) -> Option<Summary> {
        self.each_point(
            &mut [&[][..]; I],
            &mut [0.0; I],
            &mut [0.0; O],
            |env, inputs, outputs| {
                if let (Some(inputs), Some(outputs)) =
                    (inputs.first_chunk(), outputs.first_chunk_mut())
                {
                    *outputs = S::at(env, *inputs);
                }
            },
        );
        None
    }

    /// The slices are scratch memory with a place for each input, for its value, and for each result.
    #[inline(never)]
    fn each_point(
        mut self,
        inputs: &mut [&'a [f64]],
        values: &mut [f64],
        results: &mut [f64],
        stage: fn(&Env, &[f64], &mut [f64]),
    ) {
        (self.inputs)(inputs);
        for point in 0..self.len {
            for (value, input) in values.iter_mut().zip(&*inputs) {
                *value = input[point];
            }
            stage(&self.env, values, results);
            self.outputs.put(point, results);
        }
    }

    #[inline(always)]
    pub(crate) fn sources<const I: usize>(&self) -> Sources<'a, I> {
        Sources::new(self.env, self.len, self.inputs)
    }

    pub(crate) fn bind_outputs(&mut self, outputs: &mut [*mut f64]) {
        self.outputs
            .addresses(self.len, outputs.len(), |output, address| {
                outputs[output] = address
            });
    }
}

/// Checks every length once, so that the loop over the points needs no checks.
fn bind_inputs<'a>(fill: Inputs<'a>, inputs: &mut [&'a [f64]], len: usize) {
    fill(inputs);
    assert!(inputs.iter().all(|input| input.len() >= len));
}

/// What a compiled stage reads. Each input holds `len` points.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'a, const I: usize> {
    pub env: Env<'a>,
    pub len: usize,
    inputs: [&'a [f64]; I],
}

impl<'a, const I: usize> Sources<'a, I> {
    #[inline(always)]
    pub fn new(env: Env<'a>, len: usize, fill: Inputs<'a>) -> Self {
        let mut inputs = [&[][..]; I];
        bind_inputs(fill, &mut inputs, len);
        Sources { env, len, inputs }
    }

    /// # Safety
    ///
    /// The vector from `point` on must end within `len`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub unsafe fn load<V: Real>(&self, point: usize) -> [V; I] {
        let mut values = [V::splat(0.0); I];
        for (value, input) in values.iter_mut().zip(&self.inputs) {
            *value = unsafe { read(input.as_ptr().add(point)) };
        }
        values
    }
}

struct PointLoop<'a, S, const I: usize, const O: usize, const SUMMARY: bool> {
    sources: Sources<'a, I>,
    outputs: [*mut f64; O],
    stage: PhantomData<S>,
}

impl<S: Pointwise<I, O>, const I: usize, const O: usize, const SUMMARY: bool> Task
    for &PointLoop<'_, S, I, O, SUMMARY>
{
    type Output = Option<Summary>;

    #[inline(always)]
    #[allow(unsafe_code)]
    fn run<V: Real>(self) -> Option<Summary> {
        let PointLoop {
            sources, outputs, ..
        } = *self;
        assert!(sources.len.is_multiple_of(V::LANES));
        let (mut summary, mut point) = (Summary::<V>::none(), 0);
        while point < sources.len {
            // SAFETY: `bind_inputs` has checked that each input holds `len` points, a whole number of vectors.
            let results = S::at(&sources.env, unsafe { sources.load::<V>(point) });
            for output in 0..O {
                // SAFETY: each output holds as many, and the frame borrows it until the loop is over.
                unsafe { write(results[output], outputs[output].add(point)) };
                if SUMMARY {
                    summary.take(results[output]);
                }
            }
            point += V::LANES;
        }
        if SUMMARY {
            Some(summary.join_lanes())
        } else {
            None
        }
    }
}
