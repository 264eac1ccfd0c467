//! Takes a step on a large grid one window of rows at a time, so that each array crosses the memory bus only once.
//!
//! In a diagonally dominant system the influence of a point dies away within a few cells. A window therefore takes
//! the whole step on its own rows and an overlap around them, with the outermost rows held at their first guess.
//! The step stands only if every window agrees with its neighbours to round-off just beyond its own rows, for then the
//! joined layers solve the equations there too. Otherwise it is taken again on the whole grid.

use std::mem::{replace, take};
use std::ops::Range;

use conserva_kernel::{MAX_STORED, Real, Task};

use crate::mesh::{Buffer, Crew, LANES, Layout, Mesh, Share, Team, buffers, stored_layers};
use crate::plan::Plan;
use crate::{Newton, SetupError};

/// Smaller grids stay in the last cache as they are.
const LEAST_CELLS: usize = 250_000;
/// The most rows that a window owns. With their overlap, a dozen arrays of them fit in a cache of one megabyte.
const OWN_ROWS: usize = 576;
/// The further rows on each side.
pub(crate) const OVERLAP: usize = 16;
/// A wider stencil would leave too little of the overlap.
const MAX_REACH: usize = 2;
/// How far two windows may disagree, in units of Newton's tolerance.
const AGREEMENT: f64 = 4.0;
/// The size of an unknown is taken from one row in so many. If that misses a peak, the step is only solved more finely.
const SAMPLED_ROWS: usize = 8;
/// The steps that give the first guess its layers.
const FIRST_STEPS: u64 = 2;
/// After a disagreement, so many steps go straight to the whole grid.
const PAUSE: u64 = 16;

/// A window with all that a step needs.
struct Window {
    mesh: Mesh,
    plan: Plan,
    crew: Crew,
    /// For each array that a step reads, its own memory while a view of the whole grid stands in for it.
    set_aside: Vec<Option<Buffer>>,
}

/// What a window reports.
#[derive(Clone)]
struct Report {
    /// `None` if its step failed.
    iterations: Option<usize>,
    /// For each unknown, the row before the window's own and the row after them.
    seams: Vec<[[f64; LANES]; 2]>,
}

pub(crate) struct Windows {
    /// The grid's layout, with a segment for the own rows of each window.
    layout: Layout,
    /// The first window and the last hold the ends; one for all between.
    team: Team<[Window; 3]>,
    reports: Vec<Report>,
    unknowns: Vec<usize>,
    scales: Vec<f64>,
    /// The largest value of one unknown in each segment.
    largest: Vec<f64>,
    /// The new layers, which are out of the mesh while the windows read it.
    targets: Vec<Buffer>,
}

impl Windows {
    /// `None` unless the grid is large and has ends, and every block is tridiagonal.
    pub fn new(mesh: &Mesh, plan: &Plan, threads: usize) -> Result<Option<Self>, SetupError> {
        let unknowns: Vec<usize> = plan
            .blocks()
            .map(|implicit| implicit.block.unknowns[0])
            .collect();
        let fits = mesh.grid.cells >= LEAST_CELLS
            && mesh.layout.halo <= MAX_REACH
            && mesh.layers.len() <= MAX_STORED;
        if !fits
            || mesh.grid.periodic
            || unknowns.is_empty()
            || !plan.blocks().all(|implicit| implicit.is_partitioned())
        {
            return Ok(None);
        }
        let mut layout = mesh.layout;
        layout.segments = layout.rows.div_ceil(OWN_ROWS);
        let window = |segment| Window::new(mesh, &layout, segment);
        let workers =
            (0..threads).map(|_| Ok([window(0)?, window(1)?, window(layout.segments - 1)?]));
        let report = Report {
            iterations: None,
            seams: vec![[[0.0; LANES]; 2]; unknowns.len()],
        };
        Ok(Some(Windows {
            team: Team::new(workers.collect::<Result<_, SetupError>>()?),
            reports: vec![report; layout.segments],
            scales: mesh.scales.clone(),
            largest: vec![0.0; layout.segments],
            targets: Vec::with_capacity(mesh.layers.len()),
            layout,
            unknowns,
        }))
    }

    /// Tries to compute the newest layers, and tells whether it has.
    pub fn step(&mut self, mesh: &mut Mesh, newton: Newton, iterations: &mut usize) -> bool {
        // What has to die away in the overlap is the error of the first guess, so that must be a good one.
        if mesh.clock.rough || mesh.clock.steps <= mesh.clock.whole_until.max(FIRST_STEPS) {
            return false;
        }
        self.measure(mesh);
        self.targets
            .extend(mesh.layers.iter_mut().map(|layers| take(&mut layers[0])));
        let (whole, unknowns, scales) = (&*mesh, &self.unknowns, &self.scales);
        self.team.sweep(
            &self.layout,
            &mut self.reports,
            &mut self.targets,
            &|Share {
                  worker,
                  rows,
                  item,
                  arrays,
                  backwards,
              }| {
                let window = &mut worker
                    [usize::from(rows.start > 0) + usize::from(rows.end == whole.layout.rows)];
                window.load(whole, scales, rows.start);
                window.look_ahead(whole, &rows, backwards);
                item.iterations = window.step(newton);
                window.unload(rows.len(), arrays, unknowns, item);
                window.release();
            },
        );
        mesh.layers
            .iter_mut()
            .zip(self.targets.drain(..))
            .for_each(|(layers, new)| layers[0] = new);
        let most = self
            .reports
            .iter()
            .try_fold(0, |most, report| Some(report.iterations?.max(most)));
        let imposed = (0..mesh.layers.len()).all(|field| mesh.impose(field).is_ok());
        match most.filter(|_| imposed && self.agree(mesh, newton)) {
            Some(most) => *iterations = most,
            None => mesh.clock.whole_until = mesh.clock.steps + PAUSE,
        }
        mesh.clock.steps > mesh.clock.whole_until
    }

    /// Estimates the size of each unknown, so that a window in which it is small is solved no more finely than the rest.
    fn measure(&mut self, mesh: &Mesh) {
        for &field in &self.unknowns {
            self.team.sweep(
                &self.layout,
                &mut self.largest,
                &mut [],
                &|Share { rows, item, .. }| {
                    *item = mesh
                        .level
                        .run(Largest(&mesh.layers[field][1][indices(&mesh.layout, rows)]));
                },
            );
            self.scales[field] = self.largest.iter().copied().fold(0.0, f64::max);
        }
    }

    fn agree(&self, mesh: &Mesh, newton: Newton) -> bool {
        let layout = &self.layout;
        self.reports.iter().enumerate().all(|(segment, report)| {
            let own = indices(layout, layout.segment(segment));
            self.unknowns
                .iter()
                .zip(&report.seams)
                .all(|(&field, seams)| {
                    let layer = &mesh.layers[field][0];
                    let allowed = |value: f64| {
                        AGREEMENT
                            * newton.tolerance.max(f64::EPSILON)
                            * self.scales[field].max(value.abs())
                    };
                    let places = (own.start - LANES..own.start).chain(own.end..own.end + LANES);
                    // The outer halos hold no point.
                    let outer = |index: usize| {
                        index == layout.start_of(0) - LANES
                            || index == layout.start_of(layout.rows + 1) - 1
                    };

                    places.zip(seams.as_flattened()).all(|(index, seen)| {
                        (layer[index] - seen).abs() <= allowed(*seen) || outer(index)
                    })
                })
        })
    }
}

fn indices(layout: &Layout, rows: Range<usize>) -> Range<usize> {
    layout.start_of(rows.start)..layout.start_of(rows.end)
}

impl Window {
    fn new(whole: &Mesh, segments: &Layout, segment: usize) -> Result<Self, SetupError> {
        let rows = segments.rows.div_ceil(segments.segments) + 2 * OVERLAP;
        let layout = whole.layout.window(
            segments.segment(segment).start as isize - OVERLAP as isize,
            rows,
        );
        let (outline, fields) = (whole.outline.clone(), &whole.outline.fields);
        let layers = (0..fields.len())
            .map(|field| buffers(layout.len(), stored_layers(&outline, field, false) + 1));
        let mut mesh = Mesh {
            model: whole.model.clone(),
            constants: whole.constants.clone(),
            ends: whole
                .ends
                .iter()
                .zip(fields)
                .map(|(ends, field)| ends.in_window(&layout, &whole.grid, field.position))
                .collect(),
            layers: layers.collect::<Result<_, _>>()?,
            kept: Vec::new(),
            position: Buffer::new(if whole.position.is_empty() {
                0
            } else {
                layout.len()
            })?,
            scales: whole.scales.clone(),
            upcoming: Vec::with_capacity(whole.layers.iter().map(Vec::len).sum()),
            outline,
            layout,
            ..*whole
        };
        let plan = Plan::new(&mesh)?;
        plan.equip(&mut mesh)?;
        Ok(Window {
            crew: Crew::new(&mesh, 1)?,
            set_aside: Vec::with_capacity(mesh.layers.iter().map(Vec::len).sum::<usize>() + 1),
            mesh,
            plan,
        })
    }

    /// Takes in all that the step reads, for own rows from `first` on.
    fn load(&mut self, whole: &Mesh, scales: &[f64], first: usize) {
        let mesh = &mut self.mesh;
        mesh.clock = whole.clock;
        mesh.constants.copy_from_slice(&whole.constants);
        mesh.scales.copy_from_slice(scales);
        let (layout, first) = (
            &whole.layout,
            first as isize - (OVERLAP + whole.layout.halo) as isize,
        );
        let is_inside =
            first >= 0 && first as usize + mesh.layout.rows + 2 * layout.halo <= layout.rows;
        let layers = mesh.layers.iter_mut().zip(&whole.layers);
        let arrays = layers.flat_map(|(own, whole)| own.iter_mut().zip(whole).skip(1));
        for (own, array) in arrays.chain([(&mut mesh.position, &whole.position)]) {
            match is_inside
                .then(|| array.view(layout.start_of(first as usize)))
                .flatten()
            {
                Some(view) => self.set_aside.push(Some(replace(own, view))),
                None => {
                    copy_rows(layout, array, first, own);
                    self.set_aside.push(None);
                }
            }
        }
    }

    /// Notes where the window after the one with these own rows will read.
    fn look_ahead(&mut self, whole: &Mesh, rows: &Range<usize>, backwards: bool) {
        let first = match backwards {
            true => rows.start.saturating_sub(self.mesh.layout.rows),
            false => rows.end,
        };
        let layers = self.mesh.layers.iter().zip(&whole.layers);
        let read = layers.flat_map(|(own, whole)| &whole[1..own.len()]);
        self.mesh.upcoming.clear();
        self.mesh
            .upcoming
            .extend(read.map(|layer| layer[whole.layout.start_of(first)..].as_ptr().addr()));
    }

    /// Gives up its views of the whole grid.
    fn release(&mut self) {
        let arrays = self
            .mesh
            .layers
            .iter_mut()
            .flat_map(|layers| &mut layers[1..]);
        for (array, own) in arrays
            .chain([&mut self.mesh.position])
            .zip(self.set_aside.drain(..))
        {
            if let Some(own) = own {
                *array = own;
            }
        }
    }

    fn step(&mut self, newton: Newton) -> Option<usize> {
        let mut iterations = 0;
        self.plan
            .run(
                &mut self.mesh,
                &mut self.crew,
                newton,
                false,
                &mut iterations,
            )
            .ok()?;
        Some(iterations)
    }

    /// Copies out the new layers on its own rows, and the unknowns just beyond them.
    fn unload(
        &self,
        rows: usize,
        targets: &mut [&mut [f64]],
        unknowns: &[usize],
        report: &mut Report,
    ) {
        let (layers, own) = (
            &self.mesh.layers,
            indices(&self.mesh.layout, OVERLAP..OVERLAP + rows),
        );
        for (target, layers) in targets.iter_mut().zip(layers) {
            self.mesh.level.stream(&layers[0][own.clone()], target);
        }
        for (seams, &field) in report.seams.iter_mut().zip(unknowns) {
            for (seam, start) in seams.iter_mut().zip([own.start - LANES, own.end]) {
                seam.copy_from_slice(&layers[field][0][start..start + LANES]);
            }
        }
    }
}

/// Fills `to` with the rows of an array from `first` on. Past either end a lane continues in its neighbour, which is
/// the row at the other end moved by one place.
fn copy_rows(layout: &Layout, array: &[f64], first: isize, to: &mut [f64]) {
    if to.is_empty() {
        return;
    }
    let (before, rest) = to.split_at_mut(first.min(0).unsigned_abs() * layout.lanes);
    let (start, all) = (
        layout.start_of(first.max(0) as usize),
        indices(layout, 0..layout.rows),
    );
    let (inside, after) = rest.split_at_mut(rest.len().min(all.end - start));
    before.copy_from_slice(&array[all.end - 1 - before.len()..all.end - 1]);
    inside.copy_from_slice(&array[start..start + inside.len()]);
    after.copy_from_slice(&array[all.start + 1..][..after.len()]);
}

struct Largest<'a>(&'a [f64]);

impl Task for Largest<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<V: Real>(self) -> f64 {
        let mut largest = V::splat(0.0);
        for row in self.0.chunks_exact(LANES).step_by(SAMPLED_ROWS) {
            for values in row.chunks_exact(V::LANES) {
                largest = largest.at_least(V::load(values).abs());
            }
        }
        largest.largest()
    }
}
