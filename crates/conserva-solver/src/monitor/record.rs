//! What a monitor accumulates, and its form in a saved state.

/// A sum that keeps its rounding errors (Knuth's two-sum).
#[derive(Clone, Copy, Default)]
pub(crate) struct Sum {
    pub sum: f64,
    pub error: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let next = self.sum + term;
        let taken = next - self.sum;
        self.error += (self.sum - (next - taken)) + (term - taken);
        self.sum = next;
    }

    pub fn value(self) -> f64 {
        self.sum + self.error
    }
}

/// The sums of the density at one time, each times the size of a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub all: f64,
    /// By how much that exceeds the sum over the checked points, with their weights.
    pub unchecked: f64,
    /// The size of the terms.
    pub absolute: f64,
}

/// The running sums of one law.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub initial: Totals,
    /// The time integral of the flux into the checked points.
    pub through_faces: Sum,
    /// That of the size of the flux's terms.
    pub absolute_flux: f64,
}

/// One law's entry in [`State::laws`](crate::State::laws).
pub(super) struct Record<'a> {
    pub sums: Sums,
    /// The step at which the sums began. The oldest states have neither this nor the parameters.
    pub first_step: Option<u64>,
    /// The parameters for which the sums hold.
    pub params: &'a [f64],
}

impl<'a> Record<'a> {
    pub fn to_numbers(&self) -> Vec<f64> {
        let (initial, faces) = (self.sums.initial, self.sums.through_faces);
        let mut numbers = vec![initial.all, initial.unchecked, initial.absolute];
        numbers.extend([faces.sum, faces.error, self.sums.absolute_flux]);
        numbers.extend(self.first_step.map(|step| step as f64));
        numbers.extend(self.params);
        numbers
    }

    pub fn from_numbers(numbers: &'a [f64]) -> Option<Self> {
        let (&[all, unchecked, absolute, sum, error, absolute_flux], rest) =
            numbers.split_first_chunk()?;
        Some(Record {
            sums: Sums {
                initial: Totals {
                    all,
                    unchecked,
                    absolute,
                },
                through_faces: Sum { sum, error },
                absolute_flux,
            },
            first_step: rest.first().map(|step| *step as u64),
            params: rest.get(1..).unwrap_or_default(),
        })
    }
}
