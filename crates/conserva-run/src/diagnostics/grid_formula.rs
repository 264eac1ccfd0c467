//! A formula in grid values, at every point of the grid.
//!
//! A pointwise formula lives where the first profile that it reads does, and the others are interpolated in space and time. Any other
//! means what it would in an equation, and lives at the middle of what it reads.

use std::borrow::Cow;
use std::cell::RefCell;

use conserva_calculus::{GridValue, Id, Node, Tape};
use conserva_kernel::MAX_SPACE_AXES;
use conserva_syntax::Scheme;
use num_traits::ToPrimitive;

use super::Solution;
use super::vocabulary::{Parsed, Vocabulary};
use crate::input::calls::Calls;
use crate::profile::{Place, indices_in};
use crate::{Entry, Points, Profile, Result, SpaceGrid};

/// Beyond an end a field is continued by the polynomial through so many points.
const CONTINUATION: usize = 4;

/// A profile that a formula reads.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layer {
    /// One of the simulation's, as it is.
    Field(usize),
    /// One of those, so many steps after the time reached.
    At(usize, f64),
    /// One of those, moved by a share of the way to its next layer, which lies so many steps after the time reached.
    Towards(usize, f64, f64),
    Derived(usize),
}

/// What a variable of the tape stands for.
enum Input {
    Number(f64),
    /// The time, so many steps on.
    Time(f64),
    /// The coordinate along an axis, so many steps from the point.
    Coordinate(usize, f64),
    Total(usize),
    /// A layer, interpolated to the point.
    Interpolated(usize),
    /// A layer at the point's indices plus these.
    Shifted(usize, [isize; MAX_SPACE_AXES]),
}

pub(super) struct GridFormula {
    tape: RefCell<Tape<f64>>,
    calls: Calls,
    inputs: Vec<Input>,
    pub layers: Vec<Layer>,
    /// Where it lives.
    pub points: Vec<Points>,
    /// When it holds, in steps after the time reached.
    time: f64,
}

impl GridFormula {
    pub fn new(
        entry: &Entry<'_>,
        root: Id,
        parsed: &mut Parsed,
        names: &Vocabulary,
        solution: &mut Solution,
    ) -> Result<Self> {
        let (calls, root) = Calls::new(&mut parsed.graph, root, &names.scope);
        let (tape, settings) = (Tape::new(&mut parsed.graph, &[root]), solution.settings);
        let (graph, scheme) = (&parsed.graph, parsed.graph.scheme());
        let values = graph.grid_values(&[root]);
        let fields = solution.fields.len();
        for value in &values {
            check(value, &scheme, names.stepped, fields).map_err(|problem| entry.error(problem))?;
        }
        let first = values.iter().map(|it| it.field).min().unwrap_or(0);
        let mut centre =
            Vec::from_iter((0..scheme.axes.len()).map(|it| offset(&scheme, first, it)));
        if !parsed.is_pointwise {
            for (axis, centre) in centre.iter_mut().enumerate() {
                // Around a periodic axis all terms of a total are summed over the same period.
                let is_periodic = axis > 0 && settings.axes[axis - 1].periodic;
                let nodes = graph.reachable(&[if is_periodic { parsed.root } else { root }]);
                let nodes = Vec::from_iter(nodes.iter().map(|it| &graph[*it]));
                *centre = middle(&nodes, &scheme, axis, *centre);
            }
        } else if let Some(field) = solution.fields.get(first) {
            centre[0] = (field.time - solution.time) / settings.step;
        }
        // The distance of the central node from the point. A pointwise formula takes the point's own coordinates.
        let node = |axis: usize| {
            if parsed.is_pointwise {
                0.0
            } else {
                -centre[axis]
            }
        };
        let (mut layers, mut inputs) = (Vec::new(), Vec::new());
        for id in tape.variables() {
            inputs.push(match graph[*id] {
                Node::Step(0) => Input::Number(settings.step),
                Node::Step(axis) => Input::Number(settings.axes[axis - 1].step()),
                Node::Coordinate { axis: 0, shift } => {
                    Input::Time(centre[0] + node(0) + f64::from(shift))
                }
                Node::Coordinate { axis, shift } => {
                    Input::Coordinate(axis - 1, node(axis) + f64::from(shift))
                }
                Node::Param(param) => Input::Total(param + names.totals - scheme.params.len()),
                Node::Value(value) => {
                    let time = f64::from(value.shift[0]) + offset(&scheme, value.field, 0);
                    let layer = match value.field.checked_sub(fields) {
                        Some(derived) => Layer::Derived(derived),
                        None if parsed.is_pointwise && value.field < names.stepped => {
                            let own =
                                (solution.fields[value.field].time - solution.time) / settings.step;
                            match centre[0] - own {
                                gap if gap.abs() < 1e-3 => Layer::Field(value.field),
                                gap => Layer::Towards(value.field, own + 1.0, gap),
                            }
                        }
                        None if parsed.is_pointwise || time == 0.0 => Layer::Field(value.field),
                        None => Layer::At(value.field, time),
                    };
                    layers.extend((!layers.contains(&layer)).then_some(layer));
                    let layer = layers.iter().position(|it| *it == layer).unwrap_or(0);
                    let distance = |axis: usize| {
                        let whole = |it: f64| it.floor() as isize;
                        let gap = |it| whole(offset(&scheme, value.field, axis)) - whole(it);
                        centre
                            .get(axis)
                            .map_or(0, |it| value.shift[axis] as isize + gap(*it))
                    };
                    match parsed.is_pointwise {
                        true => Input::Interpolated(layer),
                        false => Input::Shifted(layer, std::array::from_fn(|it| distance(it + 1))),
                    }
                }
                _ => Input::Number(f64::NAN),
            });
        }
        let points = match solution.fields.get(first) {
            Some(field) if parsed.is_pointwise => field.axes.clone(),
            _ if settings.axes.is_empty() => solution.fields[0].axes.clone(),
            _ => (settings.axes.iter().zip(&centre[1..]))
                .map(points_at)
                .collect(),
        };
        let formula = Self {
            tape: RefCell::new(tape),
            calls,
            inputs,
            layers,
            points,
            time: centre[0],
        };
        let missing = (formula.wanted().zip(formula.other_times(solution)))
            .find(|((_, time), it)| it.is_none() && *time < 0.0);
        match missing {
            Some(((field, _), _)) => Err(entry.error(format!(
                "it reads an earlier layer of `{}` than the run keeps; write it forward in time, as with `Dp`",
                scheme.fields[field].name
            ))),
            None => Ok(formula),
        }
    }

    /// The totals that it reads.
    pub fn totals(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().filter_map(|input| match input {
            Input::Total(index) => Some(*index),
            _ => None,
        })
    }

    fn wanted(&self) -> impl Iterator<Item = (usize, f64)> {
        self.layers.iter().filter_map(|layer| match *layer {
            Layer::At(field, time) | Layer::Towards(field, time, _) => Some((field, time)),
            _ => None,
        })
    }

    /// The layers that it reads at other times.
    pub fn other_times(&self, solution: &mut Solution) -> Vec<Option<Profile>> {
        solution.simulation.layers(&Vec::from_iter(self.wanted()))
    }

    /// Its values, given its [`GridFormula::layers`] and [`GridFormula::totals`].
    pub fn evaluate(&self, layers: &[&Profile], totals: &[f64], solution: &Solution) -> Profile {
        let (settings, tape) = (solution.settings, &mut *self.tape.borrow_mut());
        let jumps = Vec::from_iter(layers.iter().map(|it| solution.simulation.jumps(&it.name)));
        let planes = settings.slabs.planes(&self.points[0]);
        let is_pointwise = (self.inputs.iter()).any(|it| matches!(it, Input::Interpolated(_)));
        let widened = |index: usize| {
            let layer = layers[index];
            let mut wide = match self.reach(index, layer) {
                0 => return Cow::Borrowed(layer),
                reach => settings.slabs.widened(layer, reach, true),
            };
            for (axis, grid) in settings.axes.iter().enumerate() {
                if grid.periodic && is_pointwise {
                    wide.to_mut().wrap(axis, jumps[index][axis]);
                }
            }
            wide
        };
        let wide = Vec::from_iter((0..layers.len()).map(widened));
        let mut variables = Vec::new();
        let value = |(point, own): (usize, [usize; MAX_SPACE_AXES])| {
            let place =
                std::array::from_fn(|it| self.points.get(it).map_or(0.0, |p| p.at(own[it])));
            let (place, mut totals): (Place, _) = (place, totals.iter());
            variables.clear();
            variables.extend(self.inputs.iter().map(|input| match *input {
                Input::Number(number) => number,
                Input::Time(steps) => solution.time + steps * settings.step,
                Input::Coordinate(axis, steps) => place[axis] + steps * self.points[axis].step,
                Input::Total(_) => totals.next().copied().unwrap_or(f64::NAN),
                Input::Interpolated(layer) if layers[layer].axes == self.points => {
                    layers[layer].values[point]
                }
                Input::Interpolated(layer) => wide[layer].interpolate(&place, 2),
                Input::Shifted(layer, by) => {
                    let indices = std::array::from_fn(|axis| own[axis] as isize + by[axis]);
                    continued(&wide[layer], indices, &settings.axes, jumps[layer])
                }
            }));
            tape.evaluate_with(&variables, |f, orders, args| {
                self.calls.value(f, orders, args)
            })[0]
        };
        Profile {
            name: String::new(),
            time: solution.time + self.time * settings.step,
            axes: self.points.clone(),
            first_plane: planes.start,
            values: indices_in(&self.points, planes)
                .enumerate()
                .map(value)
                .collect(),
        }
    }

    /// How many planes beyond a rank's slab it may read of a layer.
    fn reach(&self, layer: usize, profile: &Profile) -> usize {
        let each = self.inputs.iter().map(|input| match *input {
            Input::Interpolated(own) if own == layer && profile.axes != self.points => 2,
            Input::Shifted(own, by) if own == layer => by[0].unsigned_abs() + CONTINUATION,
            _ => 0,
        });
        each.max().unwrap_or(0)
    }
}

/// Refuses a value that a run does not have. The first `stepped` fields are the scheme's, and the derived profiles
/// follow the first `fields`.
fn check(value: &GridValue, scheme: &Scheme, stepped: usize, fields: usize) -> Result<(), String> {
    let name = &scheme.fields[value.field].name;
    if value.order() > 0 {
        Err(format!(
            "the run does not hold this exact derivative of `{name}`; write a difference such as `Dp`"
        ))
    } else if value.field >= fields && value.shift != [0; 4] {
        Err(format!(
            "the derived output `{name}` cannot be shifted or differenced; write out its formula"
        ))
    } else if value.field >= stepped && value.shift[0] != 0 {
        Err(format!("`{name}` is known at the time of the frame alone"))
    } else {
        Ok(())
    }
}

/// Where a field lives along an axis, in steps from its node.
fn offset(scheme: &Scheme, field: usize, axis: usize) -> f64 {
    scheme.fields[field].at[axis].to_f64().unwrap_or(0.0)
}

/// The middle of the grid values, or else of the coordinates. In space it is a node, a cell's centre, or the nearest
/// point like `own`.
fn middle(variables: &[&Node], scheme: &Scheme, along: usize, own: f64) -> f64 {
    let has_values = variables.iter().any(|it| matches!(it, Node::Value(_)));
    let places = variables.iter().filter_map(|node| match **node {
        Node::Value(it) => Some(f64::from(it.shift[along]) + offset(scheme, it.field, along)),
        Node::Coordinate { axis, shift } if axis == along && !has_values => Some(shift.into()),
        _ => None,
    });
    let ends = places.clone().reduce(f64::min).zip(places.reduce(f64::max));
    match ends.map_or(0.0, |(low, high)| (low + high) / 2.0) {
        middle if along == 0 || (2.0 * middle).fract() == 0.0 => middle,
        middle => own + (middle - own).round(),
    }
}

/// The points that lie so many steps from the nodes.
fn points_at((grid, centre): (&SpaceGrid, &f64)) -> Points {
    let (nodes, part) = (grid.nodes(), centre - centre.floor());
    Points {
        first: nodes.first + part * nodes.step,
        count: if part == 0.0 { nodes.count } else { grid.cells },
        ..nodes
    }
}

/// A profile at indices that may lie beyond the grid. Along a periodic axis it gains its jump in each period.
fn continued(
    profile: &Profile,
    mut indices: [isize; MAX_SPACE_AXES],
    grids: &[SpaceGrid],
    jumps: Place,
) -> f64 {
    let mut gain = 0.0;
    for (axis, grid) in grids.iter().enumerate().filter(|it| it.1.periodic) {
        gain += jumps[axis] * indices[axis].div_euclid(grid.cells as isize) as f64;
        indices[axis] = indices[axis].rem_euclid(grid.cells as isize);
    }
    let inside = profile.get(&indices.map(|it| usize::try_from(it).unwrap_or(usize::MAX)));
    gain + inside.unwrap_or_else(|| {
        let pairs = profile.axes.iter().zip(indices);
        let place = Vec::from_iter(pairs.map(|(it, index)| it.first + index as f64 * it.step));
        profile.interpolate(&place, CONTINUATION)
    })
}
