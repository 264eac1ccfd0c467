//! Runs the stages of a pass on one tile after another.

use std::ops::Range;

use conserva_kernel::{Array, Input, Pass, Stage};

use super::closures;
use super::scratch::Scratch;
use super::tile::Tile;
use crate::runtime::{Assembly, Elimination, Frame, Outputs, Summary};
use crate::storage::LANES;
use crate::system::System;

/// The loop of one pass over the tiles. It reuses what neighbouring tiles have in common.
pub(crate) struct TileLoop<'a> {
    system: &'a System,
    scratch: &'a mut Scratch,
    pass: Pass,
    /// How many of its last stages the model runs in one loop.
    assembled: usize,
    /// The rows of the tile before, whose shared values are still in the locals.
    previous: Range<usize>,
    /// How many rows from their start they lie there.
    slid: usize,
}

impl<'a> TileLoop<'a> {
    pub fn new(system: &'a System, scratch: &'a mut Scratch, pass: &Pass) -> Self {
        let last = pass.end.saturating_sub(1);
        TileLoop {
            system,
            scratch,
            pass: pass.clone(),
            assembled: system.evaluator.model.assembled_stages(last),
            previous: 0..0,
            slid: 0,
        }
    }

    /// Runs on one tile of the grid after another, until `look` finds something.
    pub fn find_map<T>(mut self, mut look: impl FnMut(Tile) -> Option<T>) -> Option<T> {
        let layout = &self.system.problem.layout;
        let rows = if self.pass.is_empty() { 0 } else { layout.rows };
        layout.tiles(0..rows).find_map(|rows| look(self.tile(rows)))
    }

    /// Runs on every tile of the grid in turn.
    pub fn for_each(self, mut visit: impl FnMut(Tile)) {
        self.find_map(|tile| {
            visit(tile);
            None::<()>
        });
    }

    /// The results on some rows.
    pub fn tile(&mut self, rows: Range<usize>) -> Tile<'_> {
        let (layout, written) = (&self.system.problem.layout, self.run_leading(&rows));
        let summary = self.run_last(&rows, written, None);
        let indices = layout.start_of(rows.start)..layout.start_of(rows.end);
        let (first, stride) = (written + layout.start_of(0), layout.tile_len());
        self.replace(&indices, |scratch, output, index, value| {
            scratch.locals[first + output * stride + index - indices.start] = value;
        });
        Tile {
            indices,
            values: &mut self.scratch.locals[first..],
            stride,
            summary,
        }
    }

    /// See [`closures::replace`]. It tells whether the problem has closures.
    #[inline(always)]
    pub fn replace(
        &mut self,
        indices: &Range<usize>,
        put: impl FnMut(&mut Scratch, usize, usize, f64),
    ) -> bool {
        let has_closures = !self.system.problem.replacements.is_empty();
        if has_closures {
            closures::replace(self.system, self.scratch, (&self.pass, indices), put);
        }
        has_closures
    }

    /// Writes the results on some rows to `targets`, without those of the closures.
    pub fn store(&mut self, rows: Range<usize>, targets: Outputs) -> Option<Summary> {
        let written = self.run_leading(&rows);
        self.run_last(&rows, written, Some(targets))
    }

    /// The most rows that [`TileLoop::eliminate`] takes at once from `first` on. It is 0 if the model has no code for
    /// it, and on the last rows, past which that code would read.
    pub fn eliminated_rows(&self, first: usize) -> usize {
        let layout = &self.system.problem.layout;
        let most = match self.assembled {
            0 => 0,
            all if all == self.pass.len() => layout.rows,
            _ => layout.tile_rows,
        };
        most.min((layout.rows - first).saturating_sub(Assembly::LOOKAHEAD.div_ceil(LANES)))
    }

    /// Feeds tridiagonal rows straight to an elimination. They must follow the rows before.
    pub fn eliminate(&mut self, rows: Range<usize>, into: &mut Elimination) {
        let written = self.run_leading(&rows);
        self.assemble(&rows, written, None, Some(into));
        self.previous = rows;
    }

    /// Runs the rest of the pass. Without `targets` the results go into the locals, after the `written` ones.
    #[inline(always)]
    fn run_last(
        &mut self,
        rows: &Range<usize>,
        written: usize,
        targets: Option<Outputs>,
    ) -> Option<Summary> {
        let summary = if self.assembled > 0 {
            self.assemble(rows, written, targets, None);
            None
        } else {
            self.stage(self.pass.end - 1, rows, [0, 0], written, targets)
        };
        self.previous = rows.clone();
        summary
    }

    fn follows_previous(&self, rows: &Range<usize>) -> bool {
        self.previous.end == rows.start && !self.previous.is_empty()
    }

    /// Runs all stages but the last, unless they are assembled with it, and gives the length of their locals.
    #[inline(always)]
    fn run_leading(&mut self, rows: &Range<usize>) -> usize {
        let (problem, mut written) = (&self.system.problem, 0);
        let (layout, stride) = (&problem.layout, problem.layout.tile_len());
        let (follows, passed) = (self.follows_previous(rows), self.slid + self.previous.len());
        let slides = follows && passed <= layout.slide;
        self.slid = if slides { passed } else { 0 };
        for stage in self.pass.start..self.pass.end - 1 {
            let Stage {
                outputs, margin, ..
            } = problem.schedule.stages[stage];
            if self.assembled < 2 {
                // The values in which two tiles overlap are kept, not computed again.
                let [low, high] = margin.map(|corner| layout.distance(corner));
                if follows && !slides {
                    let [from, to] = [low, high].map(|it| moved(layout.start_of(passed), it));
                    let locals = self.scratch.locals[written..].chunks_exact_mut(stride);
                    for output in locals.take(outputs) {
                        output.copy_within(from..to, moved(layout.start_of(0), low));
                    }
                }
                let overlap = if follows { 0 } else { (high - low) as usize };
                let low = high - overlap.next_multiple_of(layout.lanes) as isize;
                self.stage(stage, rows, [low, high], written, None);
            }
            written += outputs * stride;
        }
        written
    }

    /// Runs a stage, with the start and the end of the rows moved by these distances.
    #[inline(always)]
    fn stage(
        &mut self,
        stage: usize,
        rows: &Range<usize>,
        [low, high]: [isize; 2],
        written: usize,
        targets: Option<Outputs>,
    ) -> Option<Summary> {
        let (system, layout) = (self.system, &self.system.problem.layout);
        let [index, local] = [rows.start, self.slid].map(|row| moved(layout.start_of(row), low));
        // The results of the last stage do not slide, so that they stay in the nearest cache.
        let first = match stage + 1 == self.pass.end {
            true => layout.start_of(0),
            false => local,
        };
        let (earlier, own) = self.scratch.locals.split_at_mut(written);
        let earlier = &*earlier;
        let frame = Frame {
            instruction_set: system.evaluator.instruction_set,
            env: system.evaluator.env(),
            len: moved(rows.len() * layout.lanes, high - low),
            inputs: &|inputs| gather(system, stage, index, Some((earlier, local)), inputs),
            outputs: targets.unwrap_or(Outputs::Strided(&mut own[first..], layout.tile_len())),
            registers: &mut self.scratch.registers,
        };
        system.evaluator.model.run(stage, frame)
    }

    /// Runs the assembled stages. If they are two, the first keeps only its latest row in the locals.
    fn assemble(
        &mut self,
        rows: &Range<usize>,
        written: usize,
        targets: Option<Outputs>,
        into: Option<&mut Elimination>,
    ) {
        let (system, layout, last) = (self.system, &self.system.problem.layout, self.pass.end - 1);
        let (index, local) = (layout.start_of(rows.start), layout.start_of(0));
        let is_pair = self.assembled == 2;
        let lead = usize::from(is_pair && !self.follows_previous(rows)) * layout.lanes;
        let (earlier, own) = self.scratch.locals.split_at_mut(written);
        let (locals, carried) = match is_pair {
            true => (None, earlier),
            false => (Some((&*earlier, local)), &mut [][..]),
        };
        let assembly = Assembly {
            frame: Frame {
                instruction_set: system.evaluator.instruction_set,
                env: system.evaluator.env(),
                len: rows.len() * layout.lanes,
                inputs: &|inputs| gather(system, last, index, locals, inputs),
                outputs: targets.unwrap_or(Outputs::Strided(&mut own[local..], layout.tile_len())),
                registers: &mut [],
            },
            lag: layout.lanes,
            shared_inputs: &|inputs| {
                let (first, schedule) = (self.pass.start, &system.problem.schedule);
                let [_, high] = schedule.stages[first].margin;
                let start = moved(index, layout.distance(high)) - lead;
                gather(system, first, start, None, inputs)
            },
            lead,
            carried,
            into,
        };
        system.evaluator.model.assemble(last, assembly);
    }
}

#[inline(always)]
fn moved(index: usize, distance: isize) -> usize {
    index.wrapping_add_signed(distance)
}

/// Fills in the inputs of a stage whose first point is at `index` in the arrays. `locals` has its own such index;
/// without it, the inputs that it would give are left out.
#[inline(always)]
pub(super) fn gather<'a>(
    system: &'a System,
    stage: usize,
    index: usize,
    locals: Option<(&'a [f64], usize)>,
    inputs: &mut [&'a [f64]],
) {
    let (layout, storage) = (&system.problem.layout, &system.storage);
    let mut inputs = inputs.iter_mut();
    for &Input(array, shift) in &system.problem.schedule.stages[stage].inputs {
        let (array, start): (&[f64], usize) = match (array, locals) {
            (Array::Layer(field, age), _) => (&storage.layers[field][age], index),
            (Array::Hoisted(invariant), _) => (&storage.invariants[invariant], index),
            (Array::Steady(value), _) => (&storage.steady[value], index),
            (Array::Coordinate(axis), _) => (&storage.coordinates[axis], index),
            (Array::Local(output), Some((locals, at))) => (locals, output * layout.tile_len() + at),
            (Array::Local(_), None) => continue,
        };
        if let Some(input) = inputs.next() {
            *input = &array[moved(start, layout.distance(shift))..];
        }
    }
}
