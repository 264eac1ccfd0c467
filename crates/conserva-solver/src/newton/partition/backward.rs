//! Substitutes back through a segment, and subtracts the solution from the iterate.

use super::sweeps::Lanes;
use crate::mesh::LANES;
use crate::runtime::{Real, Task};

pub(super) struct Backward<'a> {
    /// `upper`, `value`, and `spike` as far as it matters.
    pub rows: [&'a [f64]; 3],
    /// `left`, and the solution in the last row.
    pub ends: [&'a Lanes; 2],
    pub iterate: &'a mut [f64],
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
        let rows = iterates.len();
        let (uppers, values) = (&uppers[..rows], &values[..rows]);
        let mut state = State {
            x: *last,
            norms: [V::splat(0.0); 2],
        };
        state.correct(&mut iterates[rows - 1], |_, x| x);
        // Inside each loop nothing branches, which saves registers.
        let coupled = spikes.len().min(rows - 1);
        for row in (coupled..rows - 1).rev() {
            state.correct(
                &mut iterates[row],
                #[inline(always)]
                |lane, x| {
                    (-V::load(&uppers[row][lane..])).mul_add(x, V::load(&values[row][lane..]))
                },
            );
        }
        for row in (0..coupled).rev() {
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
        [state.norms[0].largest(), state.norms[1].largest()]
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
