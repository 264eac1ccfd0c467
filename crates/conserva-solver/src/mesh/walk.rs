//! Runs the stages of a pass on one tile after another.

use std::ops::Range;

use conserva_kernel::{Pass, Stage};

use super::{LANES, Mesh, Tile, Worker};
use crate::runtime::{Assembly, Elimination, Frame, Outputs, Summary};

/// A pass on its way through the grid.
pub(crate) struct Walk<'a> {
    mesh: &'a Mesh,
    worker: &'a mut Worker,
    pass: Pass,
    /// How many of its last stages the model runs in one loop.
    assembled: usize,
    /// The rows of the tile before, whose shared values are still in the worker's locals.
    previous: Range<usize>,
}

impl<'a> Walk<'a> {
    pub fn new(mesh: &'a Mesh, worker: &'a mut Worker, pass: &Pass) -> Self {
        Walk {
            mesh,
            worker,
            pass: pass.clone(),
            assembled: mesh.model.assembled_stages(pass.end.saturating_sub(1)),
            previous: 0..0,
        }
    }

    /// The results on some rows.
    pub fn tile(&mut self, rows: Range<usize>) -> Tile<'_> {
        let (mesh, written) = (self.mesh, self.share(&rows));
        let summary = self.finish(&rows, written, None);
        Tile {
            indices: mesh.layout.start_of(rows.start)..mesh.layout.start_of(rows.end),
            values: &mut self.worker.locals[written + mesh.layout.start_of(0)..],
            stride: mesh.stride(),
            summary,
        }
    }

    /// Writes the results on some rows to `targets`.
    pub fn store(&mut self, rows: Range<usize>, targets: Outputs) -> Option<Summary> {
        let written = self.share(&rows);
        self.finish(&rows, written, Some(targets))
    }

    /// The most rows that [`Walk::eliminate`] takes at once from `first` on. It is 0 if the model has no code for it,
    /// and on the last rows, past which that code would read.
    pub fn eliminated_rows(&self, first: usize) -> usize {
        let layout = &self.mesh.layout;
        let most = match self.assembled {
            0 => 0,
            all if all == self.pass.len() => layout.rows,
            _ => layout.tile_rows,
        };
        most.min((layout.rows - first).saturating_sub(Assembly::LOOKAHEAD.div_ceil(LANES)))
    }

    /// Feeds tridiagonal rows straight to an elimination. They must follow the rows before.
    pub fn eliminate(&mut self, rows: Range<usize>, into: &mut Elimination) {
        let written = self.share(&rows);
        self.assemble(&rows, written, None, Some(into));
        self.previous = rows;
    }

    /// Runs what [`Walk::share`] has left. Without `targets` the results follow its locals.
    #[inline(always)]
    fn finish(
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
    fn share(&mut self, rows: &Range<usize>) -> usize {
        let (mesh, mut written) = (self.mesh, 0);
        let (lanes, stride) = (mesh.layout.lanes, mesh.stride());
        for stage in self.pass.start..self.pass.end - 1 {
            let Stage {
                outputs,
                margin: [mut low, high],
                ..
            } = mesh.schedule.stages[stage];
            if self.assembled < 2 {
                // The rows in which two tiles overlap are copied, not computed again.
                if self.follows_previous(rows) {
                    let passed = self.previous.len() * lanes;
                    let [from, to] =
                        [low, high].map(|row| mesh.layout.moved(mesh.layout.start_of(0), row));
                    let locals = self.worker.locals[written..].chunks_exact_mut(stride);
                    for output in locals.take(outputs) {
                        output.copy_within(passed + from..passed + to, from);
                    }
                    low = high;
                }
                self.stage(stage, rows, [low, high], written, None);
            }
            written += outputs * stride;
        }
        written
    }

    /// Runs a stage, with the first and the last of the rows moved by its margin.
    #[inline(always)]
    fn stage(
        &mut self,
        stage: usize,
        rows: &Range<usize>,
        [low, high]: [i32; 2],
        written: usize,
        targets: Option<Outputs>,
    ) -> Option<Summary> {
        let (mesh, layout) = (self.mesh, &self.mesh.layout);
        let [index, local] = [rows.start, 0].map(|row| layout.moved(layout.start_of(row), low));
        let (earlier, own) = self.worker.locals.split_at_mut(written);
        let earlier = &*earlier;
        let frame = Frame {
            level: mesh.level,
            env: mesh.env(),
            len: layout.moved(rows.len() * layout.lanes, high - low),
            inputs: &|inputs| mesh.gather(stage, index, Some((earlier, local)), inputs),
            outputs: targets.unwrap_or(Outputs::Strided(&mut own[local..], mesh.stride())),
            registers: &mut self.worker.registers,
        };
        mesh.model.run(stage, frame)
    }

    /// Runs the assembled stages. If they are two, the first keeps only its latest row in the locals.
    fn assemble(
        &mut self,
        rows: &Range<usize>,
        written: usize,
        targets: Option<Outputs>,
        into: Option<&mut Elimination>,
    ) {
        let (mesh, layout, last) = (self.mesh, &self.mesh.layout, self.pass.end - 1);
        let (index, local) = (layout.start_of(rows.start), layout.start_of(0));
        let is_pair = self.assembled == 2;
        let lead = usize::from(is_pair && !self.follows_previous(rows)) * layout.lanes;
        let (earlier, own) = self.worker.locals.split_at_mut(written);
        let (locals, carried) = match is_pair {
            true => (None, earlier),
            false => (Some((&*earlier, local)), &mut [][..]),
        };
        let assembly = Assembly {
            frame: Frame {
                level: mesh.level,
                env: mesh.env(),
                len: rows.len() * layout.lanes,
                inputs: &|inputs| mesh.gather(last, index, locals, inputs),
                outputs: targets.unwrap_or(Outputs::Strided(&mut own[local..], mesh.stride())),
                registers: &mut [],
            },
            lag: layout.lanes,
            shared_inputs: &|inputs| {
                let [_, high] = mesh.schedule.stages[self.pass.start].margin;
                mesh.gather(
                    self.pass.start,
                    layout.moved(index, high) - lead,
                    None,
                    inputs,
                )
            },
            lead,
            carried,
            into,
        };
        mesh.model.assemble(last, assembly);
    }
}
