//! Writes the conditions of a problem as rules. The sides are taken in the order of [`FaceGhosts`](super::super::FaceGhosts).

use std::collections::{BTreeMap, HashMap};

use super::datum::Datum;
use super::{Rule, Rules, Source, Value};
use crate::SetupError;
use crate::boundary::faces::place_on_side;
use crate::boundary::ghost::{Part, ghost, prescribed};
use crate::boundary::{Boundary, Data, Kind};
use crate::grid::Node;
use crate::model::find;
use crate::problem::{Axis, Problem};

/// One side of one field.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Side {
    field: usize,
    along: usize,
    side: usize,
}

/// Points along one axis, with their weights.
type Weights = Vec<(isize, f64)>;

struct Builder<'a> {
    problem: &'a Problem,
    data: Vec<Datum>,
    /// The datum of a side's first or second condition at a point, or all along it.
    known: HashMap<(Side, usize, Option<Node>), usize>,
}

impl Rules {
    /// The rules of a problem, if one of its conditions is no plain reflection.
    pub fn new(problem: &Problem, time_step: f64) -> Result<Option<Self>, SetupError> {
        let mut ends = problem.axes.iter().flat_map(|axis| &axis.ends);
        if ends.all(|ends| ends.sides.iter().all(Boundary::is_plain)) {
            return Ok(None);
        }
        let (data, known) = (Vec::new(), HashMap::new());
        let mut builder = Builder {
            problem,
            data,
            known,
        };
        let (mut held, mut ghosts) = (BTreeMap::new(), Vec::new());
        for field in 0..problem.schedule.fields.len() {
            builder.add_prescribed(field, time_step, &mut held)?;
            builder.add_ghosts(field, &mut ghosts)?;
        }
        let mut rules = builder.in_order(&held)?;
        rules.extend(ghosts);
        let places = rules.iter().enumerate();
        Ok(Some(Rules {
            places: places.map(|(at, it)| ((it.field, it.index), at)).collect(),
            rules,
            data: builder.data,
            pass: 0,
        }))
    }
}

/// The rules of the prescribed points by their field and index, each with its side.
type Held = BTreeMap<(usize, usize), (Rule, Side)>;

impl Builder<'_> {
    /// Where sides meet, a later rule replaces an earlier one.
    fn add_prescribed(
        &mut self,
        field: usize,
        time_step: f64,
        held: &mut Held,
    ) -> Result<(), SetupError> {
        let problem = self.problem;
        for kind in [Kind::Radiation, Kind::Fixed, Kind::Dirichlet] {
            for (along, axis) in problem.axes.iter().enumerate() {
                let ends = &axis.ends[field];
                for side in (0..2).filter(|it| ends.held[*it] && ends.sides[*it].kind == kind) {
                    let parts = prescribed(axis, field, side, time_step);
                    let points = problem.points(field).section(along, ends.last(side));
                    let side = Side { field, along, side };
                    for node in points.nodes() {
                        let rule = self.rule(side, node, &parts, Some(kind))?;
                        held.insert((field, rule.index), (rule, side));
                    }
                }
            }
        }
        Ok(())
    }

    fn add_ghosts(&mut self, field: usize, rules: &mut Vec<Rule>) -> Result<(), SetupError> {
        let (problem, mut filled) = (self.problem, self.problem.points(field));
        let mut order = Vec::from_iter(problem.axes.iter().enumerate());
        order.sort_by_key(|(_, axis)| axis.grid.periodic);
        for (along, axis) in order {
            let stored = problem.layout.stored()[along].clone();
            for point in (stored.start..0).chain(axis.ends[field].len..stored.end) {
                let (parts, side) = (ghost(axis, field, point), usize::from(point >= 0));
                for node in filled.section(along, point).nodes() {
                    rules.push(self.rule(Side { field, along, side }, node, &parts, None)?);
                }
            }
            filled = filled.with(along, stored);
        }
        Ok(())
    }

    fn rule(
        &mut self,
        side: Side,
        node: Node,
        parts: &[(Part, f64)],
        held: Option<Kind>,
    ) -> Result<Rule, SetupError> {
        let (layout, field, mut terms) = (&self.problem.layout, side.field, Vec::new());
        let moved = |point| {
            Node::from_fn(|axis| {
                if axis == side.along {
                    point
                } else {
                    node[axis]
                }
            })
        };
        let value = |point, age| {
            let index = layout.index_of(moved(point));
            Source::Value(Value { field, age, index })
        };
        for &(part, weight) in parts {
            match part {
                Part::Point(point) => terms.push((value(point, 0), weight)),
                Part::Earlier(point) => terms.push((value(point, 1), weight)),
                Part::One => terms.push((Source::One, weight)),
                Part::Given(which) => {
                    let last = self.problem.axes[side.along].ends[field].last(side.side);
                    for (node, share) in self.sites(side, which, moved(last)) {
                        let datum = self.datum(side, which, node)?;
                        terms.push((Source::Datum(datum), share * weight));
                    }
                }
            }
        }
        Ok(Rule {
            field,
            index: layout.index_of(node),
            held,
            terms,
        })
    }

    fn condition(&self, Side { field, along, side }: Side, which: usize) -> &Boundary {
        let first = &self.problem.axes[along].ends[field].sides[side];
        which.checked_sub(1).map_or(first, |it| &first.others[it])
    }

    /// The points at which a condition is evaluated to give its value at `node`. Beyond a corner there is no solution to
    /// read, so the values are continued from within the box: by a mirror where the field is even, else along a line.
    fn sites(&self, side: Side, which: usize, node: Node) -> Vec<(Node, f64)> {
        match self.condition(side, which).data {
            Data::Zero => return Vec::new(),
            Data::Coupled(_) => {}
            _ => return vec![(node, 1.0)],
        }
        self.product(|along, axis| {
            let (ends, point) = (&axis.ends[side.field], node[along]);
            let beyond = &ends.sides[usize::from(point >= 0)];
            match ends.reflection(axis, point) {
                Some(mirror) if beyond.kind == Kind::Neumann && beyond.is_homogeneous() => {
                    vec![(mirror.source, 1.0)]
                }
                _ => interpolation(axis, side.field, point as f64),
            }
        })
    }

    /// The product of weights along each axis.
    fn product(&self, weights: impl Fn(usize, &Axis) -> Weights) -> Vec<(Node, f64)> {
        let mut all = vec![(Node::default(), 1.0)];
        for (along, axis) in self.problem.axes.iter().enumerate() {
            let own = weights(along, axis);
            let pairs = all
                .iter()
                .flat_map(|it| own.iter().map(move |own| (*it, *own)));
            all = Vec::from_iter(pairs.map(|((mut node, weight), (point, factor))| {
                node[along] = point;
                (node, weight * factor)
            }));
        }
        all
    }

    fn datum(&mut self, side: Side, which: usize, node: Node) -> Result<usize, SetupError> {
        let (problem, condition) = (self.problem, self.condition(side, which));
        let varies = matches!(condition.data, Data::Varying(_) | Data::Coupled(_));
        let key = (side, which, varies.then_some(node));
        if let Some(place) = self.known.get(&key) {
            return Ok(*place);
        }
        let inputs = condition.fields().iter();
        let inputs = inputs.map(|name| self.input(side, node, name));
        let datum = Datum::new(
            (
                side.field,
                problem.layout.point(problem.layout.index_of(node)),
            ),
            condition.alone(),
            place_on_side(&problem.axes, side.field, node, side.along, side.side),
            inputs.collect::<Result<_, _>>()?,
        );
        self.data.push(datum);
        self.known.insert(key, self.data.len() - 1);
        Ok(self.data.len() - 1)
    }

    /// The field with this name on the side itself, next to `node` and at the time of that node's layer.
    fn input(&self, side: Side, node: Node, name: &str) -> Result<Vec<(Value, f64)>, SetupError> {
        let (problem, fields) = (self.problem, &self.problem.schedule.fields);
        let field = find("field", name, fields.iter().map(|it| &*it.name))?;
        let ahead = fields[field].time - fields[side.field].time;
        if ahead < 0.0 {
            let own = &fields[side.field].name;
            return Err(self.refusal(side, format!(
                "reads `{name}`, which a step leaves behind `{own}` in time; give `{name}` a condition that reads `{own}` instead, or let waves leave by `radiation`"
            )));
        }
        let points = self.product(|along, axis| {
            let place = match along == side.along {
                true => [0.0, axis.grid.cells as f64][side.side],
                false => node[along] as f64 + axis.fields[side.field].position,
            };
            interpolation(axis, field, place - axis.fields[field].position)
        });
        let mut terms = Vec::new();
        for (age, share) in between(ahead.floor(), ahead) {
            terms.extend(points.iter().map(|&(node, weight)| {
                let (age, index) = (age as usize, problem.layout.index_of(node));
                (Value { field, age, index }, share * weight)
            }));
        }
        Ok(terms)
    }

    fn refusal(&self, Side { field, along, side }: Side, problem: impl Into<String>) -> SetupError {
        let axis = &self.problem.axes[along];
        axis.refusal(&axis.fields[field].name, side, problem)
    }

    /// The prescribed points, each after those that it reads.
    fn in_order(&self, held: &Held) -> Result<Vec<Rule>, SetupError> {
        let (mut rules, mut pending) = (Vec::new(), held.clone());
        while let Some((_, &(_, side))) = pending.first_key_value() {
            let is_ready = |rule: &&Rule| {
                let is_known =
                    |it: &Value| it.age > 0 || !pending.contains_key(&(it.field, it.index));
                rule.terms.iter().all(|(source, _)| match source {
                    Source::Value(value) => is_known(value),
                    Source::Datum(it) => self.data[*it].derivatives().all(|it| is_known(&it.0)),
                    Source::One => true,
                })
            };
            let ready = Vec::from_iter(pending.values().map(|it| &it.0).filter(is_ready).cloned());
            if ready.is_empty() {
                let problem = "gives a value that rests on a circle: a prescribed value must not depend on itself, directly or through other fields";
                return Err(self.refusal(side, problem));
            }
            for rule in ready {
                pending.remove(&(rule.field, rule.index));
                rules.push(rule);
            }
        }
        Ok(rules)
    }
}

/// The weights of `first` and the number after it in a linear interpolation at `at`, unless they are zero.
fn between(first: f64, at: f64) -> Weights {
    let both = [(first, 1.0 - (at - first)), (first + 1.0, at - first)];
    let counted = both.into_iter().filter(|(_, weight)| *weight != 0.0);
    counted.map(|(it, weight)| (it as isize, weight)).collect()
}

/// The value of a field so many steps from its first point, along the line through its two nearest points.
fn interpolation(axis: &Axis, field: usize, at: f64) -> Weights {
    let ends = &axis.ends[field];
    if ends.jump == Some(0.0) || ends.len == 1 {
        let wrapped = |(point, weight): (isize, f64)| (point.rem_euclid(ends.len), weight);
        return between(at.floor(), at).into_iter().map(wrapped).collect();
    }
    between(at.floor().clamp(0.0, (ends.len - 2) as f64), at)
}
