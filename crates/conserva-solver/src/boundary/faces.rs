//! The ghosts of a field in a box, side by side.
//!
//! The sides are filled axis by axis, and each extends over the ghosts of those before it, which gives the corners.
//! Periodic axes come last, so that the ghosts repeat exactly whatever the other sides' data do beyond the period.
//!
//! The halos of a slab count as its own points here. Those across a periodic seam gain their jump in the first axis's
//! turn, so every ghost comes from the same operations as in an undivided box.

use conserva_kernel::Shift;

use super::condition::{Boundary, Data, Kind};
use super::ends::Reflection;
use crate::grid::{Node, Place, Points, Region};
use crate::problem::Axis;
use crate::ranks::halo::Slab;
use crate::storage::Layout;

/// A [`Reflection`] for all points of a side, with distances in memory from the side's own points.
struct Ghost {
    distance: isize,
    source: isize,
    sign: f64,
    weight: f64,
}

/// Where the value, derivative or jump of a side comes from.
#[derive(Clone, Copy)]
enum Given<'a> {
    Uniform(f64),
    /// One for each point of the side.
    Each(&'a [f64]),
    /// The layer's own value on the side.
    Layer,
}

struct Face {
    condition: Boundary,
    jump: Option<f64>,
    /// The field's last points on this side, if the condition prescribes them.
    held: Option<Region>,
    /// Those points, with the ghosts of earlier axes.
    extended: Region,
    ghosts: Vec<Ghost>,
    /// For a condition that varies along the side: the place of each point, and the nearest place within the box.
    places: Vec<[Place; 2]>,
    /// What it gave there at `time`, or the initial values of a `fixed` side.
    values: Vec<f64>,
    time: f64,
}

pub(crate) struct FaceGhosts(Vec<Face>);

impl FaceGhosts {
    pub fn new(axes: &[Axis], field: usize, layout: &Layout, slab: Option<&Slab>) -> Self {
        let all: Region = axes.iter().map(|axis| 0..axis.ends[field].len).collect();
        let own = layout.own(&all);
        let present = |points: &Points| slab.map_or(points.clone(), |slab| slab.with_halos(points));
        let mut order: Vec<usize> = (0..axes.len()).collect();
        order.sort_by_key(|along| axes[*along].grid.periodic);
        let (mut filled, mut faces) = (all.with(0, present(&all[0])), Vec::new());
        for along in order {
            let (axis, mut stored) = (&axes[along], layout.stored()[along].clone());
            let is_cut = along == 0 && slab.is_some();
            if is_cut {
                stored = present(&stored);
            }
            let ends = &axis.ends[field];
            for (side, beyond) in [stored.start..0, ends.len..stored.end]
                .into_iter()
                .enumerate()
            {
                let last = ends.last(side);
                if is_cut && beyond.is_empty() {
                    continue;
                }
                let distance = |to: isize| layout.distance(Shift::along(along, (to - last) as i32));
                let ghost = |point| {
                    // A point that nothing depends on gets the last value, which is harmless.
                    let reflection = ends.reflection(axis, point).unwrap_or(Reflection {
                        source: last,
                        sign: 1.0,
                        weight: 0.0,
                    });
                    let is_received = is_cut && axis.grid.periodic;
                    Ghost {
                        distance: distance(point),
                        source: distance(if is_received {
                            point
                        } else {
                            reflection.source
                        }),
                        sign: reflection.sign,
                        weight: reflection.weight,
                    }
                };
                let mut face = Face {
                    condition: ends.sides[side].clone(),
                    jump: ends.jump,
                    held: ends.held[side].then(|| own.section(along, last)),
                    extended: filled.section(along, last),
                    ghosts: beyond.map(ghost).collect(),
                    places: Vec::new(),
                    values: Vec::new(),
                    time: f64::NAN,
                };
                if let Data::Varying(_) = face.condition.data {
                    let place = |mut node: Node| {
                        if axes[0].grid.periodic {
                            node[0] = node[0].rem_euclid(all[0].end);
                        }
                        place_on_side(axes, field, node, along, side)
                    };
                    face.places = face.points().nodes().map(place).collect();
                }
                if !face.places.is_empty() || face.condition.kind == Kind::Fixed {
                    face.values.reserve(face.points().count());
                }
                faces.push(face);
            }
            filled = filled.with(along, stored);
        }
        FaceGhosts(faces)
    }

    pub fn set_initial(&mut self, layout: &Layout, layer: &[f64]) {
        for face in &mut self.0 {
            if face.condition.kind == Kind::Fixed {
                let indices = layout.indices(face.points());
                face.values.clear();
                face.values.extend(indices.map(|it| layer[it]));
            }
        }
    }

    /// A Dirichlet side is written after a `fixed` one, so its value holds where they meet.
    pub fn prescribe(
        &mut self,
        layout: &Layout,
        layer: &mut [f64],
        time: f64,
    ) -> Result<(), isize> {
        for kind in [Kind::Fixed, Kind::Dirichlet] {
            for face in &mut self.0 {
                let Some(held) = face.held.clone().filter(|_| face.condition.kind == kind) else {
                    continue;
                };
                let indices = layout.indices(&held);
                match face.sample(layout, time)? {
                    Some(value) => indices.for_each(|index| layer[index] = value),
                    None => (indices.zip(&face.values)).for_each(|(at, value)| layer[at] = *value),
                }
            }
        }
        Ok(())
    }

    pub fn fill(&mut self, layout: &Layout, layer: &mut [f64], time: f64) -> Result<(), isize> {
        for face in &mut self.0 {
            let given = match (face.jump, &face.held) {
                (Some(jump), _) => Given::Uniform(jump),
                (None, Some(_)) => Given::Layer,
                (None, None) => match face.sample(layout, time)? {
                    Some(value) => Given::Uniform(value),
                    None => Given::Each(&face.values),
                },
            };
            face.reflect(layout, layer, given);
        }
        Ok(())
    }

    /// Fills in the ghosts of a change to a layer. It must be zero at the prescribed points.
    #[cfg(feature = "krylov")]
    pub fn fill_change(&self, layout: &Layout, change: &mut [f64]) {
        for face in &self.0 {
            face.reflect(layout, change, Given::Uniform(0.0));
        }
    }
}

impl Face {
    /// The points at which the condition's data are needed.
    fn points(&self) -> &Region {
        self.held.as_ref().unwrap_or(&self.extended)
    }

    /// The condition's data at a time, if they are uniform. Otherwise it leaves them in `values`.
    fn sample(&mut self, layout: &Layout, time: f64) -> Result<Option<f64>, isize> {
        let fault = |face: &Face, at| layout.point(layout.index_of(face.points().node(at)));
        let Data::Varying(varying) = &self.condition.data else {
            return match self.condition.value(time) {
                _ if self.condition.kind == Kind::Fixed => Ok(None),
                value if value.is_finite() => Ok(Some(value)),
                _ => Err(fault(self, 0)),
            };
        };
        let time = if varying.steady { 0.0 } else { time };
        if time != self.time {
            let value = |&[place, inside]: &[Place; 2]| varying.near(time, place, inside);
            self.values.clear();
            self.values.extend(self.places.iter().map(value));
            self.time = f64::NAN;
            if let Some(at) = self.values.iter().position(|value| !value.is_finite()) {
                return Err(fault(self, at));
            }
            self.time = time;
        }
        Ok(None)
    }

    fn reflect(&self, layout: &Layout, layer: &mut [f64], given: Given) {
        let mut passed = 0;
        for run in layout.runs(&self.extended) {
            let given = |layer: &[f64], place: usize, index: usize| match given {
                Given::Uniform(value) => value,
                Given::Each(values) => values[place],
                Given::Layer => layer[index],
            };
            // Memory is visited in its order: the ghosts of a point lie side by side if the points do not.
            for ghosts in self
                .ghosts
                .chunks(if run.step == 1 { 1 } else { usize::MAX })
            {
                for (place, index) in (passed..).zip(run.indices()) {
                    let given = given(layer, place, index);
                    for ghost in ghosts {
                        let source = layer[index.wrapping_add_signed(ghost.source)];
                        layer[index.wrapping_add_signed(ghost.distance)] =
                            ghost.sign * source + ghost.weight * given;
                    }
                }
            }
            passed += run.len;
        }
    }
}

/// For a point of a field next to a side: its place on the side itself, and the nearest place within the box.
pub(super) fn place_on_side(
    axes: &[Axis],
    field: usize,
    node: Node,
    along: usize,
    side: usize,
) -> [Place; 2] {
    let (mut place, mut inside) = (Place::default(), Place::default());
    for (index, Axis { grid, fields, .. }) in axes.iter().enumerate() {
        place[index] = match index == along {
            true => [grid.start, grid.end][side],
            false => grid.at(node[index] as f64 + fields[field].position),
        };
        inside[index] = place[index].clamp(grid.start, grid.end);
    }
    [place, inside]
}
