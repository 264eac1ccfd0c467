//! Runs the stages of a pass on one tile after another.

use std::ops::Range;

use conserva_kernel::{Elimination, Frame, Outputs, Pass, Stage};

use super::{Mesh, Tile, Worker};

/// A pass on its way through the grid.
pub(crate) struct Walk<'a> {
    mesh: &'a Mesh,
    worker: &'a mut Worker,
    pass: Pass,
    /// The rows of the tile before, whose shared values are still in the worker's locals.
    previous: Range<usize>,
}

impl<'a> Walk<'a> {
    pub fn new(mesh: &'a Mesh, worker: &'a mut Worker, pass: &Pass) -> Self {
        Walk {
            mesh,
            worker,
            pass: pass.clone(),
            previous: 0..0,
        }
    }

    /// The results on some rows.
    pub fn tile(&mut self, rows: Range<usize>) -> Tile<'_> {
        let written = self.share(&rows);
        self.last_stage(&rows, written, None, |mesh, stage, frame| {
            mesh.model.run(stage, frame)
        });
        self.results(&rows, written)
    }

    /// Writes the results on some rows to `targets`, from the index `start` on.
    pub fn store(&mut self, rows: Range<usize>, targets: &mut [&mut [f64]], start: usize) {
        let written = self.share(&rows);
        self.last_stage(
            &rows,
            written,
            Some((targets, start)),
            |mesh, stage, frame| mesh.model.run(stage, frame),
        );
    }

    /// Feeds tridiagonal rows straight to an elimination if there is one and the model can. Otherwise it gives them.
    pub fn eliminate_or_store(
        &mut self,
        rows: Range<usize>,
        into: Option<&mut Elimination>,
    ) -> Option<Tile<'_>> {
        let written = self.share(&rows);
        let stored = self.last_stage(&rows, written, None, |mesh, stage, frame| {
            let eliminated = into.is_some_and(|into| mesh.model.eliminate(stage, &frame, into));
            if !eliminated {
                mesh.model.run(stage, frame);
            }
            !eliminated
        });
        stored.then(|| self.results(&rows, written))
    }

    fn results(&mut self, rows: &Range<usize>, written: usize) -> Tile<'_> {
        let layout = &self.mesh.layout;
        Tile {
            indices: layout.start_of(rows.start)..layout.start_of(rows.end),
            values: &mut self.worker.locals[written + layout.start_of(0)..],
            stride: self.mesh.stride(),
        }
    }

    /// Runs all stages but the last, and gives the length of the locals that they fill.
    #[inline(always)]
    fn share(&mut self, rows: &Range<usize>) -> usize {
        let (mesh, mut written) = (self.mesh, 0);
        let (lanes, stride) = (mesh.layout.lanes, mesh.stride());
        let passed = if self.previous.end == rows.start {
            self.previous.len() * lanes
        } else {
            0
        };
        for stage in self.pass.start..self.pass.end - 1 {
            let Stage {
                outputs,
                margin: [low, high],
                ..
            } = mesh.outline.stages[stage];
            let mut first = low;
            // The rows in which two tiles overlap are copied, not computed again.
            if passed > 0 {
                let [from, to] =
                    [low, high].map(|row| mesh.layout.moved(mesh.layout.start_of(0), row));
                for output in self.worker.locals[written..]
                    .chunks_exact_mut(stride)
                    .take(outputs)
                {
                    output.copy_within(passed + from..passed + to, from);
                }
                first = high;
            }
            self.stage(
                stage,
                rows,
                [first, high],
                written,
                None,
                |mesh, stage, frame| mesh.model.run(stage, frame),
            );
            written += outputs * stride;
        }
        self.previous = rows.clone();
        written
    }

    #[inline(always)]
    fn last_stage<T>(
        &mut self,
        rows: &Range<usize>,
        written: usize,
        targets: Option<(&mut [&mut [f64]], usize)>,
        run: impl FnOnce(&Mesh, usize, Frame) -> T,
    ) -> T {
        self.stage(self.pass.end - 1, rows, [0, 0], written, targets, run)
    }

    /// Lets `run` work on the frame of a stage, with the first and the last of the rows moved by `margin`.
    #[inline(always)]
    fn stage<T>(
        &mut self,
        stage: usize,
        rows: &Range<usize>,
        [low, high]: [i32; 2],
        written: usize,
        targets: Option<(&mut [&mut [f64]], usize)>,
        run: impl FnOnce(&Mesh, usize, Frame) -> T,
    ) -> T {
        let (mesh, layout) = (self.mesh, &self.mesh.layout);
        let [index, local] = [rows.start, 0].map(|row| layout.moved(layout.start_of(row), low));
        let (earlier, own) = self.worker.locals.split_at_mut(written);
        let earlier = &*earlier;
        let frame = Frame {
            level: mesh.level,
            env: mesh.env(),
            len: layout.moved(rows.len() * layout.lanes, high - low),
            inputs: &|inputs| mesh.gather(stage, index, (earlier, local), inputs),
            outputs: match targets {
                Some((arrays, start)) => Outputs::Separate(arrays, start),
                None => Outputs::Strided(&mut own[local..], mesh.stride()),
            },
            registers: &mut self.worker.registers,
        };
        run(mesh, stage, frame)
    }
}
