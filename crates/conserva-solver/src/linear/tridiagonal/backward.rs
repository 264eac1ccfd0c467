//! Substitutes back through a segment, and subtracts the solution from the iterate.

use crate::linear::solver::Norms;
use crate::runtime::{Real, Task};
use crate::storage::{LANES, Lanes};

pub(super) struct Backward<'a> {
    /// `upper`, `value`, and `spike` as far as it matters.
    pub rows: [&'a [f64]; 3],
    /// The solution before each subdomain, and in its last row.
    pub left: &'a Lanes,
    pub last: &'a Lanes,
    pub iterate: &'a mut [f64],
}

impl Task for Backward<'_> {
    type Output = Norms;

    #[inline(always)]
    fn run<V: Real>(self) -> Norms {
        let iterates = self.iterate.as_chunks_mut::<LANES>().0;
        let [uppers, values, spikes] = self.rows.map(|array| array.as_chunks::<LANES>().0);
        let (rows, left) = (iterates.len(), self.left);
        let (uppers, values) = (&uppers[..rows], &values[..rows]);
        let mut state = Substitution {
            x: *self.last,
            norms: Norms::<V>::none(),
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
        state.norms.join_lanes()
    }
}

struct Substitution<V> {
    /// The solution in the latest row.
    x: Lanes,
    norms: Norms<V>,
}

impl<V: Real> Substitution<V> {
    /// Goes on to a row. `solve` gives its solution from a lane on, from that of the latest row.
    #[inline(always)]
    fn correct(&mut self, iterate: &mut Lanes, solve: impl Fn(usize, V) -> V) {
        for lane in (0..LANES / V::LANES).map(|vector| vector * V::LANES) {
            let own = solve(lane, V::load(&self.x[lane..]));
            own.store(&mut self.x[lane..]);
            let corrected = V::load(&iterate[lane..]) - own;
            corrected.store(&mut iterate[lane..]);
            self.norms.include(own, corrected);
        }
    }
}
