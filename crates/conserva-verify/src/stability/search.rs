//! Minimises over the modes the time step at which a mode begins to grow.
//!
//! That step varies smoothly even where the growth itself fades, as it does for long waves. Steps are handled as
//! octaves, their binary logarithms.

use super::amplification::Amplification;
use super::mode::{Mode, distance, tuples};
use super::routh::{ModeTest, Routh};

/// Octaves tried beyond the polynomial's own scales, besides the length of its longest exact coefficient.
const DEPTH: f64 = 64.0;

/// The most trial steps between the polynomial's own scales.
const MAX_TRIALS: f64 = 48.0;

/// By the number of axes, how many neighbours of each multiple of π/2 the grid has, and how far apart they are.
const GRIDS: [(i32, f64); 4] = [(0, 0.0), (26, 1.0 / 64.0), (6, 1.0 / 16.0), (1, 0.25)];

/// The tangent of a long wave.
const LONG: f64 = 1.0 / 16_384.0;

/// The octaves to which the scan locates a crossing, and by which one may exceed the lowest to be refined.
const COARSE: f64 = 1.0 / 64.0;
const NEAR_LOWEST: f64 = 0.5;

/// The pattern search starts from this many modes of the grid, this many radians apart, and half as many long waves.
const STARTS: usize = 6;
const APART: f64 = 0.6;

/// It halves its stride this often, with at most so many sweeps each time.
const LEVELS: i32 = 16;
const SWEEPS: usize = 60;

/// A search that stops moving at this level has five digits.
const SETTLING_LEVEL: i32 = 13;

/// A mode, and a step just beyond the one at which it begins to grow.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub mode: Mode,
    pub octave: f64,
    /// Whether the mode is so close to a multiple of π that only its direction from there matters.
    is_long: bool,
}

pub struct Minimiser<'a> {
    routh: Routh<'a>,
    axes: usize,
    /// The lowest and highest octave at which terms of the polynomial balance.
    scales: [f64; 2],
    depth: f64,
    /// The octaves that every mode is tried at, ascending.
    trials: Vec<f64>,
}

impl<'a> Minimiser<'a> {
    pub fn new(amplification: &'a Amplification) -> Result<Self, String> {
        let routh = Routh::new(amplification);
        let mut scales: Vec<f64> = routh.scales().collect();
        if scales.is_empty() || amplification.functions.is_some() {
            scales.extend([-20.0, 20.0]);
        }
        let [low, high] =
            [f64::min, f64::max].map(|end| scales.iter().copied().fold(scales[0], end).round());
        let longest = amplification.highest(|term| term.coefficient.bits() as usize);
        let depth = DEPTH
            + amplification
                .rounding
                .map_or(longest.min(200) as f64, |_| 0.0);
        if (depth - low).max(high + depth) > 1000.0 {
            return Err("its time scales pass the range of floats".into());
        }
        let stride = ((high - low + 8.0) / MAX_TRIALS).ceil();
        let mut trials = vec![low - depth, low - 32.0, low - 16.0, low - 8.0];
        let between = (0..).map(|trial| low - 4.0 + f64::from(trial) * stride);
        trials.extend(between.take_while(|octave| *octave <= high + 4.0));
        trials.extend([6.0, 8.0, 12.0, 16.0, 32.0, depth].map(|beyond| high + beyond));
        let defined = trials.iter().take_while(|it| routh.has_value(it.exp2()));
        trials.truncate(defined.count());
        if trials.len() < 2 {
            return Err("the polynomial has no value at short steps".into());
        }
        Ok(Self {
            routh,
            axes: amplification.axes,
            scales: [low, high],
            depth,
            trials,
        })
    }

    /// Whether the mode grows at the shortest step tried.
    pub fn is_at_floor(&self, crossing: &Crossing) -> bool {
        crossing.octave <= self.trials[0]
    }

    /// Two steps at which the scheme is neither all explicit nor all implicit.
    pub fn typical_steps(&self) -> [f64; 2] {
        let top = self.trials[self.trials.len() - 1];
        [self.scales[0] + 0.5, self.scales[1] + 3.5].map(|octave| octave.min(top).exp2())
    }

    /// The lowest crossing, or `None` if no mode grows at any step tried.
    pub fn lowest(&self) -> Result<Option<Crossing>, String> {
        let mut crossings = self.scan();
        crossings.sort_by(|a, b| a.octave.total_cmp(&b.octave));
        let mut starts: Vec<Crossing> = Vec::new();
        for crossing in &crossings {
            let alike = starts.iter().filter(|it| it.is_long == crossing.is_long);
            let angles: Vec<_> = alike.map(|start| start.mode.angles()).collect();
            if crossing.octave <= crossings[0].octave + NEAR_LOWEST
                && angles.len() < STARTS >> u8::from(crossing.is_long)
                && angles
                    .iter()
                    .all(|it| distance(*it, crossing.mode.angles()) > APART)
            {
                starts.push(*crossing);
            }
        }
        (!starts.is_empty())
            .then(|| self.refine(starts))
            .transpose()
    }

    /// The lowest crossing near a mode that is said to grow at `step`.
    pub fn resume(&self, mode: Mode, step: f64) -> Result<Crossing, String> {
        if !self.routh.for_mode(mode).grows(step) {
            return Err(format!(
                "two tests disagree on a mode at the step {step:.4e}"
            ));
        }
        self.refine(vec![Crossing {
            mode,
            octave: step.log2(),
            is_long: (f64::MIN_POSITIVE..1.0 / 64.0).contains(&size(&mode)),
        }])
    }

    /// Modes close to each multiple of π, in many directions from it.
    fn long_waves(&self) -> Vec<Mode> {
        let mut modes = Vec::new();
        for quarters in tuples(self.axes, &[0, 2]) {
            let reach = if quarters == [0; 3] { 2 } else { 1 };
            let offsets: Vec<i32> = (-reach..=reach).collect();
            let directions = tuples(self.axes, &offsets).into_iter();
            let outer = directions.filter(|it| *it > [0; 3] && it.iter().any(|n| n.abs() == reach));
            modes.extend(outer.map(|direction| Mode {
                quarters,
                tangents: direction.map(|offset| f64::from(offset) * LONG),
            }));
        }
        modes
    }

    /// Rough crossings of those sampled modes that come close to the lowest.
    fn scan(&self) -> Vec<Crossing> {
        let (reach, spacing) = GRIDS[self.axes];
        let mut modes = Mode::grid(self.axes, reach, spacing);
        let on_grid = modes.len();
        modes.extend(self.long_waves());
        let mut ceiling = self.trials[self.trials.len() - 1];
        // Floats test every trial step, so that the costly exact tests can keep to the steps that matter.
        let scanned = modes.iter().map(|mode| {
            let test = self.routh.for_mode(*mode);
            let mut trials = self.trials.iter().take_while(|trial| **trial <= ceiling);
            let trial = trials
                .find(|trial| test.grows_in_floats(trial.exp2()))
                .copied();
            ceiling = trial.map_or(ceiling, |trial| ceiling.min(trial + NEAR_LOWEST));
            (test, trial)
        });
        let scanned: Vec<_> = scanned.collect();
        let mut crossings = Vec::new();
        for (index, (test, trial)) in scanned.iter().enumerate() {
            // Growth too weak for floats may also be confined to short steps.
            let short = (index % 37 == 0).then_some(self.scales[0] - 24.0);
            let mut tried = [short, *trial, Some(ceiling)].into_iter().flatten();
            if let Some(octave) = tried.find(|it| *it <= ceiling && test.grows(it.exp2())) {
                let crossing = Crossing {
                    mode: modes[index],
                    octave: self.descend(test, octave, [0.25, COARSE]),
                    is_long: index >= on_grid,
                };
                if self.is_at_floor(&crossing) {
                    return vec![crossing];
                }
                ceiling = ceiling.min(crossing.octave + NEAR_LOWEST);
                crossings.push(crossing);
            }
        }
        crossings
    }

    /// From an octave at which a mode grows, down to one within `tolerance` of where it does not, or to the floor.
    fn descend(&self, test: &ModeTest, mut octave: f64, [mut stride, tolerance]: [f64; 2]) -> f64 {
        let floor = self.trials[0];
        while octave > floor && test.grows((octave - stride).max(floor).exp2()) {
            octave = (octave - stride).max(floor);
            stride *= 2.0;
        }
        while octave > floor && stride > tolerance {
            stride /= 2.0;
            if octave - stride > floor && test.grows((octave - stride).exp2()) {
                octave -= stride;
            }
        }
        octave
    }

    fn tighten(&self, crossing: &mut Crossing, tolerance: f64) {
        let test = self.routh.for_mode(crossing.mode);
        crossing.octave = self.descend(&test, crossing.octave, [4.0 * tolerance, tolerance]);
    }

    /// Moves to other tangents if the mode there begins to grow earlier by more than `tolerance`.
    fn try_move(&self, crossing: &mut Crossing, tangents: [f64; 3], tolerance: f64) -> bool {
        let (mode, octave) = (
            crossing.mode.with(tangents),
            crossing.octave - 2.0 * tolerance,
        );
        if self.is_at_floor(crossing) || !(1e-200..1e3).contains(&size(&mode)) {
            return false;
        }
        let test = self.routh.for_mode(mode);
        let is_better = test.grows(octave.exp2());
        if is_better {
            crossing.mode = mode;
            crossing.octave = self.descend(&test, octave, [16.0 * tolerance, tolerance]);
        }
        is_better
    }

    /// A pattern search from each start, with ever shorter strides.
    /// Starts that are clearly worse than the best are dropped.
    fn refine(&self, mut crossings: Vec<Crossing>) -> Result<Crossing, String> {
        let mut is_settled = true;
        for level in 1..=LEVELS {
            let stride = 0.5_f64.powi(level);
            let tolerance = stride * stride / 64.0;
            for crossing in &mut crossings {
                if level == 1 && crossing.is_long {
                    self.rescale(crossing);
                }
                self.tighten(crossing, tolerance);
                let rests = (0..SWEEPS).any(|_| !self.sweep(crossing, stride, tolerance));
                is_settled &= rests || level != SETTLING_LEVEL;
                if self.is_at_floor(crossing) {
                    return Ok(*crossing);
                }
            }
            crossings.sort_by(|a, b| a.octave.total_cmp(&b.octave));
            let near_lowest = crossings[0].octave + 4.0 * stride;
            crossings.retain(|crossing| crossing.octave <= near_lowest);
            crossings.truncate(if level < 9 { usize::MAX } else { 3 });
        }
        self.tighten(&mut crossings[0], 0.5_f64.powi(40));
        is_settled
            .then_some(crossings[0])
            .ok_or_else(|| "the search over the angles did not settle".into())
    }

    /// Tries a long wave at other orders of magnitude, as a whole and along each axis. Axes may differ widely in their
    /// steps, and a small term may take over only for the longest waves.
    fn rescale(&self, crossing: &mut Crossing) {
        let tolerance = 0.5_f64.powi(20);
        self.tighten(crossing, tolerance);
        for octaves in [16.0, (self.depth / 2.0).round()] {
            let tangents = crossing.mode.tangents.map(|it| it / f64::exp2(octaves));
            self.try_move(crossing, tangents, tolerance);
        }
        for axis in (0..self.axes).filter(|_| self.axes > 1) {
            let start = crossing.mode;
            for ratio in (1..=7).map(|count| 0.5_f64.powi(6 * count)) {
                for [own, others] in [[ratio, 1.0], [-ratio, 1.0], [1.0, ratio], [-1.0, ratio]] {
                    let mut tangents = start.tangents.map(|tangent| tangent * others);
                    tangents[axis] = own * size(&start);
                    self.try_move(crossing, tangents, tolerance);
                }
            }
        }
    }

    /// Tries a stride along each axis and then goes on in the direction that lowered the step. Tells whether it moved.
    fn sweep(&self, crossing: &mut Crossing, stride: f64, tolerance: f64) -> bool {
        let octave_of = |value: f64| value.abs().log2().floor().exp2();
        let start = crossing.mode;
        let unit = if crossing.is_long {
            octave_of(size(&start))
        } else {
            0.5
        };
        for axis in 0..self.axes {
            let own = octave_of(crossing.mode.tangents[axis]);
            let small = (own > 0.0 && own < unit / 4.0).then_some(own);
            for change in [unit].into_iter().chain(small).flat_map(|it| [it, -it]) {
                let mut tangents = crossing.mode.tangents;
                tangents[axis] += change * stride;
                if self.try_move(crossing, tangents, tolerance) {
                    break;
                }
            }
        }
        let mut has_moved = crossing.mode != start;
        while has_moved {
            let ahead = [0, 1, 2].map(|it| 2.0 * crossing.mode.tangents[it] - start.tangents[it]);
            has_moved = self.try_move(crossing, ahead, tolerance);
        }
        let mut shrinking = 0.25;
        while crossing.is_long
            && self.try_move(
                crossing,
                crossing.mode.tangents.map(|it| it * shrinking),
                tolerance,
            )
        {
            shrinking *= shrinking;
        }
        crossing.mode != start
    }
}

/// How far a mode is from its multiples of π/2.
fn size(mode: &Mode) -> f64 {
    mode.tangents
        .iter()
        .fold(0.0, |size, it| it.abs().max(size))
}
