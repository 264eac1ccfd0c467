//! The problems, which every contestant gets in the same numbers.

use std::f64::consts::PI;

/// Steps before the clock starts, which touch the memory and give the first guess its history.
pub const UNTIMED_STEPS: usize = 5;

/// Newton stops when the error left in the unknowns is below this share of the largest: Conserva's default.
const TOLERANCE: f64 = f64::EPSILON;

pub struct Job {
    pub cells: usize,
    pub steps: usize,
    pub h: f64,
    pub tau: f64,
    /// The three slots of the peers' input: `alpha2`, `nu` and `mu` for the dam break, and `kappa` first for NLS.
    pub params: [f64; 3],
    /// The initial data, as the peer's source describes them.
    pub data: Vec<f64>,
}

impl Job {
    /// The paper's dam break with a smoothed dam, mirrored every 100 cells so that all of a large grid moves.
    pub fn dam_break(cells: usize) -> Self {
        let h = 0.04;
        let volume =
            |cell| 1.0 / (0.75 + 0.25 * (12.0 * (PI * (cell as f64 + 0.5) / 100.0).cos()).tanh());
        Self {
            cells,
            steps: (4_600_000 / cells).clamp(8, 460),
            h,
            tau: 0.002,
            params: [1.6, 1.5, 1.5 * (3.5 / PI).powi(2)],
            data: (0..cells).map(volume).collect(),
        }
    }

    pub fn kdv() -> Self {
        Self::solitons(|envelope, _| vec![3.0 * envelope * envelope])
    }

    pub fn nls() -> Self {
        Self::solitons(|envelope, s| vec![envelope * s.cos(), envelope * s.sin()])
    }

    /// A soliton every 500 cells, with the fields interleaved.
    fn solitons(fields: fn(f64, f64) -> Vec<f64>) -> Self {
        let (cells, h) = (10_000, 0.1);
        let at_node = |node| {
            let s = node as f64 * h;
            let envelope = 1.0 / ((s % 50.0 - 25.0) / 2.0).cosh();
            fields(if node % cells == 0 { 0.0 } else { envelope }, s)
        };
        Self {
            cells,
            steps: 20,
            h,
            tau: 0.01,
            params: [2.0, 0.0, 0.0],
            data: (0..=cells).flat_map(at_node).collect(),
        }
    }

    /// The input file of a peer.
    pub fn to_bytes(&self) -> Vec<u8> {
        let counts = [self.cells, UNTIMED_STEPS, self.steps].map(|count| count as f64);
        let parts = [
            &counts[..],
            &[self.h, self.tau, TOLERANCE],
            &self.params,
            &self.data,
        ];
        parts
            .into_iter()
            .flatten()
            .flat_map(|value| value.to_ne_bytes())
            .collect()
    }
}
