//! One loop that computes fluxes, makes tridiagonal rows of them and eliminates those, without storing either.

use std::marker::PhantomData;

use crate::frame::{Inputs, Sources};
use crate::simd::{read, write};
use crate::{Elimination, Env, Frame, Growth, Real, Task};

/// The compiled end of a pass that gives the rows `[r, a, b, c]`.
///
/// Its first part turns `I` inputs into `S` values that two neighbouring rows share. A row has `J` further inputs.
pub trait Tridiagonal<const I: usize, const S: usize, const J: usize> {
    /// What a row shares with the next.
    fn shared<V: Real>(env: &Env, inputs: [V; I]) -> [V; S];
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
    /// Eliminates the rows, if it is given.
    pub into: Option<&'a mut Elimination<'c>>,
}

impl<'a, 'c: 'a> Assembly<'a, '_, 'c> {
    /// Runs compiled code with the frame's level.
    #[inline(never)]
    pub fn run<T: Tridiagonal<I, S, J>, const I: usize, const S: usize, const J: usize>(mut self) {
        let growth = self.frame.level.run(&self.bind::<T, I, S, J>());
        self.report(growth);
    }

    /// Runs it one point at a time, which takes less time to compile.
    #[inline(never)]
    pub fn run_scalar<T: Tridiagonal<I, S, J>, const I: usize, const S: usize, const J: usize>(
        mut self,
    ) {
        let growth = (&self.bind::<T, I, S, J>()).run::<f64>();
        self.report(growth);
    }

    #[inline(always)]
    fn bind<T, const I: usize, const S: usize, const J: usize>(&mut self) -> Loop<'a, T, I, S, J> {
        let Frame { env, len, .. } = self.frame;
        Loop {
            targets: self.targets(S),
            shared: Sources::new(env, self.lead + len, self.shared_inputs),
            own: self.frame.sources(),
            upcoming: self
                .into
                .as_ref()
                .map_or((&[], 0), |into| (into.upcoming, into.fetched)),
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

struct Loop<'a, T, const I: usize, const S: usize, const J: usize> {
    shared: Sources<'a, I>,
    own: Sources<'a, J>,
    targets: Targets,
    upcoming: (&'a [usize], usize),
    code: PhantomData<T>,
}

impl<T: Tridiagonal<I, S, J>, const I: usize, const S: usize, const J: usize> Task
    for &Loop<'_, T, I, S, J>
{
    type Output = Growth;

    // The loop branches instead of having a copy for each case, since every copy adds to the user's build.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn run<V: Real>(self) -> Growth {
        let Loop {
            shared,
            own,
            upcoming: (upcoming, fetched),
            ..
        } = *self;
        let Targets {
            outputs,
            eliminates,
            carried,
            lag,
            lead,
        } = self.targets;
        assert!((own.len | lag).is_multiple_of(V::LANES));
        let (mut growth, mut next) = (Growth::<V>::none(), 0);
        let mut ahead = [V::splat(0.0); S];
        while next <= shared.len {
            // SAFETY: `bind` has checked that the inputs and the rows hold their points, a whole number of vectors,
            // the arrays of an elimination `lag` more, and `carried` `lag` points of each shared value.
            unsafe {
                // The shared values run one vector ahead, so that a row does not wait for their divisions.
                let here = ahead;
                if next < shared.len {
                    ahead = T::shared(&own.env, shared.load::<V>(next));
                }
                next += V::LANES;
                let Some(current) = next.checked_sub(2 * V::LANES) else {
                    continue;
                };
                let (mut before, carried) = (here, carried.add((current & (lag - 1)) * S));
                for value in 0..S {
                    before[value] = read(carried.add(value * V::LANES));
                    write(here[value], carried.add(value * V::LANES));
                }
                if let Some(point) = current.checked_sub(lead) {
                    let row = T::row(&own.env, [before, here], own.load(point));
                    if eliminates {
                        let (uppers, values) = (outputs[0].add(point), outputs[1].add(point));
                        let [upper, value, _] = growth.eliminate(row, [read(uppers), read(values)]);
                        write(upper, uppers.add(lag));
                        write(value, values.add(lag));
                        for address in upcoming {
                            V::prefetch(address.wrapping_add((fetched + point) * size_of::<f64>()));
                        }
                    } else {
                        for output in 0..4 {
                            write(row[output], outputs[output].add(point));
                        }
                    }
                }
            }
        }
        let mut total = Growth::default();
        growth.add_to(&mut total);
        total
    }
}
