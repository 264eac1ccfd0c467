//! Substitutes back through a segment, and subtracts the solution from the iterate.

use conserva_kernel::{Real, Task};

use super::sweeps::Lanes;
use crate::mesh::LANES;

pub(super) struct Backward<'a> {
    /// `upper`, `value`, and `spike` as far as it matters.
    pub rows: [&'a [f64]; 3],
    /// `left`, and the solution in the last row.
    pub ends: [&'a Lanes; 2],
    pub iterate: &'a mut [f64],
    /// The rows at each end that do not count in the result.
    pub spare: usize,
}

impl Task for Backward<'_> {
    /// The largest correction and the largest corrected value.
    type Output = [f64; 2];

    #[inline(always)]
    fn run<V: Real>(self) -> [f64; 2] {
        let iterates = self.iterate.as_chunks_mut::<LANES>().0;
        let ([uppers, values, spikes], [left, last]) = (
            self.rows.map(|array| array.as_chunks::<LANES>().0),
            self.ends,
        );
        let (rows, spare) = (iterates.len(), self.spare);
        let (uppers, values) = (&uppers[..rows], &values[..rows]);
        let mut state = State {
            x: *last,
            norms: [V::splat(0.0); 2],
        };
        state.correct(&mut iterates[rows - 1], |_, x| x);
        let (mut row, mut norms) = (rows - 1, state.norms);
        // The runs end where the spare rows begin and end. Inside a run nothing branches, which saves registers.
        for (part, start) in [rows - spare, spare, 0].into_iter().enumerate() {
            while row > start.max(spikes.len()) {
                row -= 1;
                state.correct(
                    &mut iterates[row],
                    #[inline(always)]
                    |lane, x| {
                        (-V::load(&uppers[row][lane..])).mul_add(x, V::load(&values[row][lane..]))
                    },
                );
            }
            while row > start {
                row -= 1;
                state.correct(
                    &mut iterates[row],
                    #[inline(always)]
                    |lane, x| {
                        let value = (-V::load(&spikes[row][lane..]))
                            .mul_add(V::load(&left[lane..]), V::load(&values[row][lane..]));
                        (-V::load(&uppers[row][lane..])).mul_add(x, value)
                    },
                );
            }
            match part {
                0 if spare > 0 => state.norms = [V::splat(0.0); 2],
                1 => norms = state.norms,
                _ => {}
            }
        }
        [norms[0].largest(), norms[1].largest()]
    }
}

struct State<V> {
    /// The solution in the latest row.
    x: Lanes,
    /// The largest correction and the largest corrected value so far.
    norms: [V; 2],
}

impl<V: Real> State<V> {
    /// Goes on to a row. `solve` gives its solution from a lane on, from that of the latest row.
    #[inline(always)]
    fn correct(&mut self, iterate: &mut Lanes, solve: impl Fn(usize, V) -> V) {
        let [change, size] = &mut self.norms;
        for lane in (0..LANES / V::LANES).map(|vector| vector * V::LANES) {
            let own = solve(lane, V::load(&self.x[lane..]));
            own.store(&mut self.x[lane..]);
            let corrected = V::load(&iterate[lane..]) - own;
            corrected.store(&mut iterate[lane..]);
            (*change, *size) = (change.at_least(own.abs()), size.at_least(corrected.abs()));
        }
    }
}
