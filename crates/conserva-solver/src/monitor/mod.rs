//! Follows the balance of each conservation law.
//!
//! The total is the density summed over the whole grid. Summed over the *checked* points, the law says that their
//! density changes by the flux through the two outer faces; the drift is what that fails by. Those are all points but
//! the ones at which a boundary condition takes the place of an equation, and what those gain is the boundary's reaction.

mod record;
mod region;

use conserva_kernel::{LawSchedule, Read};

use crate::mesh::{Mask, Mesh, Points, Worker};

/// The balance of one law since its monitor began.
#[derive(Clone, Debug, PartialEq)]
pub struct Balance {
    /// The law's name.
    pub name: String,
    /// The density summed over the grid, times the cell width.
    pub total: f64,
    /// The total at the beginning.
    pub initial: f64,
    /// What has come in since then: the flux through the ends, and the reaction at prescribed values.
    pub inflow: f64,
    /// The size of the terms: those of the density over the grid, and those of the fluxes so far.
    pub scale: f64,
}

impl Balance {
    /// What the law fails by: round-off alone, if the scheme's equations were solved to round-off.
    pub fn drift(&self) -> f64 {
        self.total - self.initial - self.inflow
    }

    /// The drift as a share of the size of the terms.
    pub fn relative_drift(&self) -> f64 {
        if self.drift() == 0.0 {
            0.0
        } else {
            self.drift() / self.scale
        }
    }
}

/// A sum that keeps its rounding errors (Knuth's two-sum).
#[derive(Clone, Copy, Default)]
struct Sum {
    sum: f64,
    error: f64,
}

impl Sum {
    #[inline]
    fn add(&mut self, term: f64) {
        let next = self.sum + term;
        let taken = next - self.sum;
        self.error += (self.sum - (next - taken)) + (term - taken);
        self.sum = next;
    }

    fn value(self) -> f64 {
        self.sum + self.error
    }
}

/// The sums of the density at one time, each times the cell width.
#[derive(Clone, Copy, Default)]
struct Totals {
    all: f64,
    /// By how much that exceeds the plain sum over the checked points.
    unchecked: f64,
    /// The size of the terms.
    absolute: f64,
}

/// The terms of a density that are centred at one place, such as the nodes or the cells.
struct Part {
    stage: usize,
    /// The points at which it is summed.
    mask: Mask,
    /// Those that lie on an end, and count half.
    on_ends: Vec<isize>,
}

impl Part {
    fn new(mesh: &Mesh, stage: usize) -> Self {
        let reads: Vec<Read> = mesh.schedule.reads(stage).collect();
        let (centred, mut on_ends) = region::centred_inside(mesh, &reads);
        let points = region::readable(mesh, &reads, centred);
        on_ends.retain(|point| points.contains(point));
        let mask = Mask::new(&mesh.layout, points);
        Part {
            stage,
            mask,
            on_ends,
        }
    }
}

pub(crate) struct Monitor {
    pub name: String,
    parts: Vec<Part>,
    flux: usize,
    checked: Points,
    /// The indices of the two faces around the checked points.
    faces: [usize; 2],
    /// The step from which the law holds and its layers exist.
    first_step: u64,
    initial: Totals,
    through_faces: Sum,
    absolute_flux: f64,
}

impl Monitor {
    /// A monitor for each law, unless the grid is too small to check it at any point. `equations` holds the points at
    /// which each field's equation is imposed, and `start` is the step from which they are.
    pub fn all(mesh: &Mesh, equations: &[Mask], start: u64) -> Vec<Self> {
        let laws = mesh
            .schedule
            .laws
            .chunk_by(|a, b| a.flux == b.flux && a.name == b.name);
        laws.filter_map(|parts| Monitor::new(mesh, parts, equations, start))
            .collect()
    }

    fn new(mesh: &Mesh, parts: &[LawSchedule], equations: &[Mask], start: u64) -> Option<Self> {
        let (law, stages) = (&parts[0], parts.iter().map(|part| part.density));
        let density: Vec<Read> = stages
            .clone()
            .flat_map(|stage| mesh.schedule.reads(stage))
            .collect();
        let flux: Vec<Read> = mesh.schedule.reads(law.flux).collect();
        let checked = region::checked(mesh, equations, &density, &flux);
        (!checked.is_empty()).then(|| Monitor {
            name: law.name.clone(),
            parts: stages.map(|stage| Part::new(mesh, stage)).collect(),
            flux: law.flux,
            faces: [checked.start, checked.end].map(|point| mesh.layout.index(point - 1)),
            checked,
            first_step: start + delay(mesh, &density, &flux),
            initial: Totals::default(),
            through_faces: Sum::default(),
            absolute_flux: 0.0,
        })
    }

    /// Takes in the newest layers.
    pub fn observe(&mut self, mesh: &Mesh, worker: &mut Worker) {
        if mesh.clock.steps == self.first_step {
            self.initial = self.totals(mesh, worker);
        } else if mesh.clock.steps > self.first_step && mesh.grid.spatial {
            // On a ring both faces are the seam, and nothing crosses it from outside.
            let faces = if mesh.has_ends() {
                self.faces
            } else {
                [self.faces[1]; 2]
            };
            let [[left, left_size], [right, right_size]] =
                faces.map(|face| mesh.sample(worker, self.flux, face));
            self.through_faces.add(mesh.clock.step * (left - right));
            self.absolute_flux += mesh.clock.step * (left_size + right_size);
        }
    }

    pub fn balance(&self, mesh: &Mesh, worker: &mut Worker) -> Option<Balance> {
        let now = (mesh.clock.steps >= self.first_step).then(|| self.totals(mesh, worker))?;
        Some(Balance {
            name: self.name.clone(),
            total: now.all,
            initial: self.initial.all,
            inflow: self.through_faces.value() + (now.unchecked - self.initial.unchecked),
            scale: now.absolute.max(self.initial.absolute) + self.absolute_flux,
        })
    }

    fn totals(&self, mesh: &Mesh, worker: &mut Worker) -> Totals {
        let (mut lanes, mut absolute) = ([Sum::default(); 8], 0.0);
        for Part {
            stage,
            mask,
            on_ends,
        } in &self.parts
        {
            mesh.visit(worker, &(*stage..stage + 1), |mut tile| {
                for values in tile.masked(0, mask, 0.0).chunks(lanes.len()) {
                    lanes
                        .iter_mut()
                        .zip(values)
                        .for_each(|(sum, value)| sum.add(*value));
                }
                absolute += tile.masked(1, mask, 0.0).iter().sum::<f64>();
            });
            for &point in on_ends {
                let [density, _] = mesh.sample(worker, *stage, mesh.layout.index(point));
                lanes[0].add(-density / 2.0);
            }
        }
        let mut all = Sum::default();
        for lane in lanes {
            all.add(lane.sum);
            all.add(lane.error);
        }
        Totals {
            all: all.value() * mesh.grid.step(),
            unchecked: self.outside(mesh, worker, &self.checked),
            absolute: absolute * mesh.grid.step(),
        }
    }

    /// By how much the total exceeds the plain sum over `points`. They differ only near the ends.
    fn outside(&self, mesh: &Mesh, worker: &mut Worker, points: &Points) -> f64 {
        let mut sum = 0.0;
        for Part {
            stage,
            mask,
            on_ends,
        } in &self.parts
        {
            let mut density =
                |point: isize| mesh.sample(worker, *stage, mesh.layout.index(point))[0];
            sum += beyond(&mask.points, points).map(&mut density).sum::<f64>();
            sum -= beyond(points, &mask.points).map(&mut density).sum::<f64>();
            sum -= on_ends.iter().copied().map(density).sum::<f64>() / 2.0;
        }
        sum * mesh.grid.step()
    }
}

/// The points that are not among `others`.
fn beyond(points: &Points, others: &Points) -> impl Iterator<Item = isize> + use<> {
    let after = points.start.max(others.end).max(others.start)..points.end;
    (points.start..points.end.min(others.start)).chain(after)
}

/// How many steps pass before a law holds.
///
/// A density that reaches as far back as a field's own equation rests on that equation at an earlier step,
/// which initial data need not satisfy. A flux only needs its layers to exist.
fn delay(mesh: &Mesh, density: &[Read], flux: &[Read]) -> u64 {
    let fields = &mesh.schedule.fields;
    let own_depth = |field: usize| {
        let own = fields[field]
            .reads
            .iter()
            .filter(|read| read.field == field);
        own.map(|read| read.age).max().unwrap_or(0)
    };
    let density = density
        .iter()
        .map(|read| (read.age + 1).saturating_sub(own_depth(read.field)));
    let flux = flux
        .iter()
        .map(|read| read.age.saturating_sub(fields[read.field].depth.max(1)));
    density.chain(flux).max().unwrap_or(0) as u64
}
