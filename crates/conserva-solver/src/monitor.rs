//! Follows the balance of each conservation law.
//!
//! A law is exact at the *inner* points, whose stencil holds only free values. Summed over them it says that their
//! density changes by the fluxes through the two outer faces. The *rim* between those faces and the ends also counts
//! towards the total, and what it gains beyond these fluxes has come through the boundary.

use conserva_kernel::{LawOutline, Read};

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
    /// What has come in through the ends since then.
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
struct Sum([f64; 2]);

impl Sum {
    #[inline]
    fn add(&mut self, term: f64) {
        let [sum, error] = self.0;
        let next = sum + term;
        let taken = next - sum;
        self.0 = [next, error + ((sum - (next - taken)) + (term - taken))];
    }

    fn value(self) -> f64 {
        self.0[0] + self.0[1]
    }
}

/// The densities at one time, each times the cell width.
#[derive(Clone, Copy, Default)]
struct Totals {
    all: f64,
    rim: f64,
    absolute: f64,
}

/// What a monitor has gathered, as it is saved.
pub(crate) type Record = [f64; 6];

pub(crate) struct Monitor {
    law: LawOutline,
    /// The points that have a density.
    mask: Mask,
    inner: Points,
    /// The indices of the two outer faces.
    faces: [usize; 2],
    /// The step from which the law holds and its layers exist.
    first_step: u64,
    initial: Totals,
    through_faces: Sum,
    absolute_flux: f64,
}

impl Monitor {
    /// `None` if the grid is too small to have inner points.
    pub fn new(mesh: &Mesh, law: &LawOutline) -> Option<Self> {
        let (density, flux) = (
            || mesh.outline.reads(law.density),
            || mesh.outline.reads(law.flux),
        );
        let points = mesh.within(density(), |ends| 0..ends.len);
        let free = mesh.ends.iter().fold(points.clone(), |all, ends| {
            all.start.max(ends.free.start)..all.end.min(ends.free.end)
        });
        let reads = density().chain(flux()).chain(flux().map(|read| Read {
            shift: read.shift - 1,
            ..read
        }));
        let exact = mesh.within(reads, |_| free.clone());
        let halved = isize::from(points.len() > mesh.grid.cells);
        let inner = exact.start.max(free.start).max(halved)
            ..exact.end.min(free.end).min(points.end - halved);
        (!inner.is_empty()).then(|| Monitor {
            law: law.clone(),
            mask: Mask::new(&mesh.layout, points),
            faces: [inner.start, inner.end].map(|point| mesh.layout.index(point - 1)),
            inner,
            first_step: first_step(mesh, law),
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
            let [left, right] = self
                .faces
                .map(|face| mesh.sample(worker, self.law.flux, face));
            self.through_faces
                .add(mesh.clock.step * (left[0] - right[0]));
            self.absolute_flux += mesh.clock.step * (left[1] + right[1]);
        }
    }

    pub fn balance(&self, mesh: &Mesh, worker: &mut Worker) -> Option<Balance> {
        let now = (mesh.clock.steps >= self.first_step).then(|| self.totals(mesh, worker))?;
        Some(Balance {
            name: self.law.name.clone(),
            total: now.all,
            initial: self.initial.all,
            inflow: self.through_faces.value() + (now.rim - self.initial.rim),
            scale: now.absolute.max(self.initial.absolute) + self.absolute_flux,
        })
    }

    fn totals(&self, mesh: &Mesh, worker: &mut Worker) -> Totals {
        let (points, stage) = (&self.mask.points, self.law.density);
        let (mut lanes, mut absolute) = ([Sum::default(); 8], 0.0);
        mesh.visit(worker, &(stage..stage + 1), |mut tile| {
            for values in tile.masked(0, &self.mask, 0.0).chunks(lanes.len()) {
                lanes
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| sum.add(*value));
            }
            absolute += tile.masked(1, &self.mask, 0.0).iter().sum::<f64>();
        });
        let (mut all, mut rim) = (Sum::default(), 0.0);
        lanes
            .iter()
            .flat_map(|sum| sum.0)
            .for_each(|part| all.add(part));
        for point in (points.start..self.inner.start).chain(self.inner.end..points.end) {
            // A density on the nodes is summed by the trapezoidal rule.
            let halved = points.len() > mesh.grid.cells
                && (point == points.start || point == points.end - 1);
            let [density, _] = mesh.sample(worker, stage, mesh.layout.index(point));
            let excess = if halved { density / 2.0 } else { 0.0 };
            all.add(-excess);
            rim += density - excess;
        }
        let width = mesh.grid.step();
        Totals {
            all: all.value() * width,
            rim: rim * width,
            absolute: absolute * width,
        }
    }

    pub fn name(&self) -> &str {
        &self.law.name
    }

    pub fn record(&self) -> Record {
        let (Totals { all, rim, absolute }, Sum([sum, error])) = (self.initial, self.through_faces);
        [all, rim, absolute, sum, error, self.absolute_flux]
    }

    pub fn restore(&mut self, [all, rim, absolute, sum, error, absolute_flux]: Record) {
        (self.initial, self.through_faces) = (Totals { all, rim, absolute }, Sum([sum, error]));
        self.absolute_flux = absolute_flux;
    }
}

/// A density that reaches as far back as a field's own equation rests on that equation at an earlier step,
/// which initial data need not satisfy. A flux only needs its layers to exist.
fn first_step(mesh: &Mesh, law: &LawOutline) -> u64 {
    let fields = &mesh.outline.fields;
    let own_depth = |field: usize| {
        let own = fields[field]
            .reads
            .iter()
            .filter(|read| read.field == field);
        own.map(|read| read.age).max().unwrap_or(0)
    };
    let density = mesh
        .outline
        .reads(law.density)
        .map(|read| (read.age + 1).saturating_sub(own_depth(read.field)));
    let flux = mesh
        .outline
        .reads(law.flux)
        .map(|read| read.age.saturating_sub(fields[read.field].depth.max(1)));
    density.chain(flux).max().unwrap_or(0) as u64
}
