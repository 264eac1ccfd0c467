//! One loop that computes fluxes, makes tridiagonal rows of them and eliminates those, without storing either.
//!
//! The loop has three parts: the first divisions of a flux, the rest of it, and the row. Each works one vector ahead
//! of the next, so that none waits for the divisions of another.

use std::marker::PhantomData;

use crate::runtime::frame::{Inputs, Sources};
use crate::runtime::simd::{MAX_LANES, read, write};
use crate::runtime::{Elimination, Env, Frame, Growth, Real, Task};

/// The compiled end of a pass that gives the rows `[r, a, b, c]`.
///
/// It turns `I` inputs, by way of `E` early values, into `S` values that two neighbouring rows share. A row has `J`
/// further inputs.
pub trait Tridiagonal<const I: usize, const E: usize, const S: usize, const J: usize> {
    /// How many entries of the table of constants it reads, counted from the first.
    const CONSTANTS: usize;
    /// The first divisions of `shared`.
    fn start<V: Real>(env: &Env, inputs: [V; I]) -> [V; E];
    /// What a row shares with the next.
    fn shared<V: Real>(env: &Env, inputs: [V; I], early: [V; E]) -> [V; S];
    /// A row, from what it shares with the row before and with the next.
    fn row<V: Real>(env: &Env, shared: [[V; S]; 2], inputs: [V; J]) -> [V; 4];
}

/// The points whose rows are to be assembled.
pub struct Assembly<'a, 'b, 'c> {
    /// The rows' own inputs, and where the rows go unless they are eliminated.
    pub frame: Frame<'a, 'b>,
    /// How many points before a row the one that precedes it lies: a power of two, and a whole number of vectors.
    pub lag: usize,
    /// Fills in the inputs of the shared values, from `lead` points before the frame's first.
    pub shared_inputs: Inputs<'a>,
    /// `lag` if `carried` is to be computed first, and 0 if the call before has left it.
    pub lead: usize,
    /// The shared values of the latest `lag` points.
    pub carried: &'a mut [f64],
    /// Eliminates the rows, if it is given. Then `lead` must be 0, and the inputs of the shared values must go on for
    /// [`Assembly::LOOKAHEAD`] points past the frame.
    pub into: Option<&'a mut Elimination<'c>>,
}

impl<'a, 'c: 'a> Assembly<'a, '_, 'c> {
    /// How many points beyond its rows an elimination reads.
    pub const LOOKAHEAD: usize = 2 * MAX_LANES;

    /// Runs compiled code with the frame's instruction set.
    #[inline(never)]
    pub fn run<
        T: Tridiagonal<I, E, S, J>,
        const I: usize,
        const E: usize,
        const S: usize,
        const J: usize,
    >(
        mut self,
    ) {
        let growth = self
            .frame
            .instruction_set
            .run(&self.bind::<T, I, E, S, J>());
        self.report(growth);
    }

    /// Runs it one point at a time, which takes less time to compile.
    #[inline(never)]
    pub fn run_scalar<
        T: Tridiagonal<I, E, S, J>,
        const I: usize,
        const E: usize,
        const S: usize,
        const J: usize,
    >(
        mut self,
    ) {
        let growth = (&self.bind::<T, I, E, S, J>()).run::<f64>();
        self.report(growth);
    }

    #[inline(always)]
    fn bind<T, const I: usize, const E: usize, const S: usize, const J: usize>(
        &mut self,
    ) -> Loop<'a, T, I, E, S, J> {
        let Frame { env, len, .. } = self.frame;
        let beyond = self.into.as_ref().map_or(0, |_| Self::LOOKAHEAD);
        Loop {
            targets: self.targets(S),
            shared: Sources::new(env, self.lead + len + beyond, self.shared_inputs),
            own: self.frame.sources(),
            code: PhantomData,
        }
    }

    /// Checks every length once, so that the loop needs no checks.
    fn targets(&mut self, shared: usize) -> Targets {
        let (len, lag) = (self.frame.len, self.lag);
        assert!(lag.is_power_of_two() && [0, lag].contains(&self.lead));
        assert!(self.carried.len() / lag >= shared);
        let mut outputs = [std::ptr::null_mut(); 4];
        match &mut self.into {
            None => self.frame.bind_outputs(&mut outputs),
            Some(into) => {
                assert!(self.lead == 0);
                for (output, array) in outputs.iter_mut().zip(&mut into.arrays) {
                    assert!(array.len().checked_sub(lag) >= Some(len));
                    *output = array.as_mut_ptr();
                }
            }
        }
        Targets {
            outputs,
            eliminates: self.into.is_some(),
            carried: self.carried.as_mut_ptr(),
            lag,
            lead: self.lead,
        }
    }

    fn report(&mut self, growth: Growth) {
        if let Some(into) = &mut self.into {
            growth.add_to(into.growth);
        }
    }
}

#[derive(Clone, Copy)]
struct Targets {
    /// `[r, a, b, c]`, or the two arrays of an elimination.
    outputs: [*mut f64; 4],
    eliminates: bool,
    carried: *mut f64,
    lag: usize,
    lead: usize,
}

impl Targets {
    /// Leaves the shared values of a point for the next row, and gives those of the row before.
    ///
    /// # Safety
    ///
    /// `point` and `lag` must be whole numbers of vectors, and `carried` must hold `lag` points of each value.
    #[inline(always)]
    #[allow(unsafe_code)]
    unsafe fn exchange<V: Real, const S: usize>(&self, point: usize, mut values: [V; S]) -> [V; S] {
        let first = (point & (self.lag - 1)) * S;
        for (place, value) in values.iter_mut().enumerate() {
            unsafe {
                let slot = self.carried.add(first + place * V::LANES);
                write(std::mem::replace(value, read(slot)), slot);
            }
        }
        values
    }
}

struct Loop<'a, T, const I: usize, const E: usize, const S: usize, const J: usize> {
    shared: Sources<'a, I>,
    own: Sources<'a, J>,
    targets: Targets,
    code: PhantomData<T>,
}

impl<T: Tridiagonal<I, E, S, J>, const I: usize, const E: usize, const S: usize, const J: usize>
    Task for &Loop<'_, T, I, E, S, J>
{
    type Output = Growth;

    #[inline(always)]
    #[allow(unsafe_code)]
    fn run<V: Real>(self) -> Growth {
        let Loop {
            shared,
            own,
            targets,
            ..
        } = *self;
        let Targets {
            outputs, lag, lead, ..
        } = targets;
        assert!((own.len | lag).is_multiple_of(V::LANES));
        // One check here spares one for each constant in the loops.
        let env = &own.env;
        assert!(env.constants.len() >= T::CONSTANTS);
        let (mut early, mut here) = ([V::splat(0.0); E], [V::splat(0.0); S]);
        let (mut next, mut growth) = (0, Growth::<V>::none());
        // SAFETY: `bind` has checked that the inputs and the rows hold their points, a whole number of vectors, and
        // for an elimination that the shared inputs hold two vectors more and its arrays `lag` points more.
        unsafe {
            // This loop stores rows. For an elimination it only starts the parts, as a further copy of them would add
            // to the user's build.
            let stored = if targets.eliminates { 0 } else { shared.len };
            while next < stored + 2 * V::LANES {
                if let Some(current) = next.checked_sub(2 * V::LANES) {
                    let before = targets.exchange(current, here);
                    if let Some(point) = current.checked_sub(lead) {
                        let row = T::row(env, [before, here], own.load(point));
                        for output in 0..4 {
                            write(row[output], outputs[output].add(point));
                        }
                    }
                }
                let started = next.wrapping_sub(V::LANES);
                if started < shared.len {
                    here = T::shared(env, shared.load(started), early);
                }
                if next < shared.len {
                    early = T::start(env, shared.load(next));
                }
                next += V::LANES;
            }
            if !targets.eliminates {
                return Growth::default();
            }
            // Most of a step is spent here. Any branch would cost registers, and so a good part of the speed.
            let mut point = 0;
            while point < own.len {
                let row = T::row(env, [targets.exchange(point, here), here], own.load(point));
                let (uppers, values) = (outputs[0].add(point), outputs[1].add(point));
                let [upper, value, _] = growth.eliminate(row, [read(uppers), read(values)]);
                write(upper, uppers.add(lag));
                write(value, values.add(lag));
                here = T::shared(env, shared.load(point + V::LANES), early);
                early = T::start(env, shared.load(point + 2 * V::LANES));
                point += V::LANES;
            }
        }
        let mut total = Growth::default();
        growth.add_to(&mut total);
        total
    }
}
