//! Continues the values in a box to the whole grid, so that assumptions hold at every point.
//!
//! Assumptions that share a field form a group, and each group needs one of these reasons:
//!
//! - Each reads one point. Then the points do not bear on each other.
//! - It is one assumption, and affine in its outermost values. Then each new point can be chosen to meet it.
//! - The fields go on as constants, or with constant slopes if only their differences are read. Then all copies of
//!   the assumptions outside the box equal a few at its edge, which become conditions on the box.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use conserva_calculus::{Condition, Graph, GridValue, Id, Node, Region, Signs};
use conserva_syntax::{MAX_AXES, Offset};
use num_rational::BigRational;
use num_traits::{One, Zero};

/// What values in `region` must meet, beyond the copies of `assumed` inside it, to continue to the whole grid. Each
/// assumption fits into the region, and the conditions read nothing outside it. `None` if no reason is known.
pub fn continuation(
    graph: &mut Graph,
    assumed: &[Condition],
    region: &Region,
) -> Option<Vec<Condition>> {
    if !functions_are_pointwise(graph, assumed) {
        return None;
    }
    let mut conditions = Vec::new();
    for group in groups(graph, assumed) {
        let is_active: [bool; MAX_AXES] = std::array::from_fn(|axis| {
            group
                .iter()
                .any(|it| graph.stencil(&[it.test]).width(axis) > 0)
        });
        let is_free = match &group[..] {
            [only] => is_affine_at_its_ends(graph, only),
            _ => false,
        };
        if is_active.contains(&true) && !is_free {
            conditions.extend(Extrapolation::new(graph, &group, region, is_active)?.edge(graph));
        }
    }
    Some(conditions)
}

fn reads_coordinates(graph: &Graph, roots: &[Id]) -> bool {
    graph.contains(roots, |node| matches!(node, Node::Coordinate { .. }))
}

/// Whether arbitrary functions of coordinates are read at one place each, and at the same one within an assumption.
fn functions_are_pointwise(graph: &Graph, assumed: &[Condition]) -> bool {
    let mut places: BTreeMap<usize, BTreeSet<&[Id]>> = BTreeMap::new();
    let each_is = assumed.iter().all(|condition| {
        let mut own = BTreeSet::new();
        for id in graph.reachable(&[condition.test]) {
            if let Node::Apply { function, args, .. } = &graph[id]
                && reads_coordinates(graph, args)
            {
                places.entry(*function).or_default().insert(args);
                own.insert(args);
            }
        }
        own.len() <= 1
    });
    each_is && places.values().all(|places| places.len() == 1)
}

/// The conditions on fields, in groups that share no field.
fn groups(graph: &Graph, assumed: &[Condition]) -> Vec<Vec<Condition>> {
    let mut groups: Vec<(BTreeSet<usize>, Vec<Condition>)> = Vec::new();
    for condition in assumed {
        let values = graph.grid_values(&[condition.test]);
        let mut fields: BTreeSet<usize> = values.iter().map(|value| value.field).collect();
        let (mut members, own) = (vec![*condition], fields.clone());
        for (others, conditions) in groups.extract_if(.., |group| !group.0.is_disjoint(&own)) {
            fields.extend(others);
            members.extend(conditions);
        }
        groups.extend((!fields.is_empty()).then_some((fields, members)));
    }
    groups.into_iter().map(|group| group.1).collect()
}

/// Whether an expression is a product or quotient of steps and numbers other than zero.
fn is_scale(graph: &Graph, id: Id) -> bool {
    match &graph[id] {
        Node::Number(number) => !number.is_zero(),
        Node::Step(_) => true,
        Node::Mul(a, b) | Node::Div(a, b) => is_scale(graph, *a) && is_scale(graph, *b),
        Node::PowInt(a, _) => is_scale(graph, *a),
        _ => false,
    }
}

/// How an expression changes when 1 is added to the values that are `moved`: by a number times some scales, each a
/// factor or a divisor. `None` if its form does not show that.
fn rate(graph: &Graph, root: Id, moved: impl Fn(&GridValue) -> bool) -> Option<BigRational> {
    type Rate = (BigRational, Vec<(Id, i8)>);
    let mut rates: HashMap<Id, Rate> = HashMap::new();
    let unchanged = || (BigRational::zero(), Vec::new());
    let sum = |a: Rate, b: Rate| match (a, b) {
        (zero, other) | (other, zero) if zero.0.is_zero() => Some(other),
        (a, b) => (a.1 == b.1).then(|| (a.0 + b.0, a.1)),
    };
    let scaled = |(number, scales): Rate, scale: Id, power: i8| match graph.as_number(scale) {
        Some(factor) => (number * factor.pow(power.into()), scales),
        None => (number, [scales, vec![(scale, power)]].concat()),
    };
    for id in graph.reachable(&[root]) {
        let of = |id: Id| rates[&id].clone();
        let opposite = |id: Id| (-of(id).0, of(id).1);
        let rate = match graph[id] {
            Node::Value(value) if moved(&value) => (BigRational::one(), Vec::new()),
            Node::Neg(a) => opposite(a),
            Node::Add(a, b) => sum(of(a), of(b))?,
            Node::Sub(a, b) => sum(of(a), opposite(b))?,
            ref node if node.operands().iter().all(|a| rates[a].0.is_zero()) => unchanged(),
            Node::Mul(a, b) | Node::Mul(b, a) if is_scale(graph, b) => scaled(of(a), b, 1),
            Node::Div(a, b) if is_scale(graph, b) => scaled(of(a), b, -1),
            Node::Derivative { value, .. } => of(value),
            _ => return None,
        };
        rates.insert(id, rate);
    }
    rates.remove(&root).map(|rate| rate.0)
}

/// Whether, at both ends of each axis that it spans, the condition is affine in a value that no earlier copy reads.
fn is_affine_at_its_ends(graph: &Graph, condition: &Condition) -> bool {
    let (values, own) = (
        graph.grid_values(&[condition.test]),
        graph.stencil(&[condition.test]),
    );
    let is_affine_in = |chosen: &GridValue| {
        rate(graph, condition.test, |value| value == chosen).is_some_and(|rate| !rate.is_zero())
    };
    let mut axes = (0..MAX_AXES).filter(|axis| own.width(*axis) > 0);
    axes.all(|axis| {
        [own.low[axis], own.high[axis]].into_iter().all(|end| {
            // A new layer is filled in ascending order, so the last value of a field in it is new to each copy.
            let layer = values.iter().filter(|value| value.shift[axis] == end);
            let last: BTreeMap<usize, _> = layer.map(|value| (value.field, value)).collect();
            last.into_values().any(is_affine_in)
        })
    })
}

/// The fields of a group outside a box.
struct Extrapolation<'a> {
    group: &'a [Condition],
    region: &'a Region,
    /// The axes that the group spans. Along the others, layers do not bear on each other.
    is_active: [bool; MAX_AXES],
    /// The fields of which only differences are read. They keep the slope at the box's first corner.
    sloped: BTreeSet<usize>,
}

impl<'a> Extrapolation<'a> {
    fn new(
        graph: &Graph,
        group: &'a [Condition],
        region: &'a Region,
        is_active: [bool; MAX_AXES],
    ) -> Option<Self> {
        let tests: Vec<Id> = group.iter().map(|condition| condition.test).collect();
        let values = graph.grid_values(&tests);
        let has_jets = values.iter().any(|value| value.jet != [0; MAX_AXES]);
        let is_sloped = |field: &usize| {
            tests.iter().all(|test| {
                rate(graph, *test, |value| value.field == *field).is_some_and(|rate| rate.is_zero())
            })
        };
        let fields = values.iter().map(|value| value.field);
        (!reads_coordinates(graph, &tests)).then(|| Self {
            group,
            region,
            is_active,
            sloped: fields.filter(|it| !has_jets && is_sloped(it)).collect(),
        })
    }

    fn value(&self, graph: &mut Graph, value: GridValue) -> Id {
        let Region { low, high } = *self.region;
        let at = |graph: &mut Graph, shift: Offset| {
            let mut moved = value;
            moved.shift = shift;
            graph.value(moved)
        };
        let nearest: Offset = std::array::from_fn(|a| value.shift[a].clamp(low[a], high[a]));
        let corner: Offset = std::array::from_fn(|a| {
            if self.is_active[a] {
                low[a]
            } else {
                nearest[a]
            }
        });
        let mut sum = at(graph, nearest);
        for axis in 0..MAX_AXES {
            let beyond = value.shift[axis] - nearest[axis];
            if beyond != 0 && self.sloped.contains(&value.field) {
                let mut next = corner;
                next[axis] += 1;
                let (next, first) = (at(graph, next), at(graph, corner));
                let (slope, steps) = (graph.sub(next, first), graph.integer(beyond.into()));
                let rise = graph.mul(steps, slope);
                sum = graph.add(sum, rise);
            }
        }
        sum
    }

    /// For a condition that orders two values of a field without a slope along one axis: that field and axis.
    fn ordered(&self, graph: &Graph, condition: &Condition) -> Option<(usize, usize)> {
        let mut test = condition.test;
        while let Node::Div(a, b) | Node::Mul(a, b) = graph[test] {
            test = [(a, b), (b, a)]
                .into_iter()
                .take(if matches!(graph[test], Node::Div(..)) {
                    1
                } else {
                    2
                })
                .find(|(_, scale)| is_scale(graph, *scale))?
                .0;
        }
        if let Node::Neg(a) = graph[test] {
            let test = a;
            return self.ordered(graph, &Condition { test, ..*condition });
        }
        let Node::Sub(a, b) = graph[test] else {
            return None;
        };
        let (&Node::Value(a), &Node::Value(b)) = (&graph[a], &graph[b]) else {
            return None;
        };
        let mut axes = (0..MAX_AXES).filter(|axis| a.shift[*axis] != b.shift[*axis]);
        let axis = axes.next().filter(|_| axes.next().is_none())?;
        (a.field == b.field && a.jet == b.jet && !self.sloped.contains(&a.field))
            .then_some((a.field, axis))
    }

    /// The copies of the group that touch the box, with the values outside it written by those inside.
    ///
    /// A strictly monotone field cannot go on as a constant, but it can stay as close to one as we like. The other
    /// conditions on it must then hold strictly.
    fn edge(&self, graph: &mut Graph) -> Vec<Condition> {
        let is_strict = |it: &&Condition| !it.signs.meets(Signs::ZERO);
        let strict = self.group.iter().filter(is_strict);
        let monotone: Vec<(usize, usize)> =
            strict.filter_map(|it| self.ordered(graph, it)).collect();
        let mut copies = Vec::new();
        for condition in self.group {
            let order = self.ordered(graph, condition);
            let values = graph.grid_values(&[condition.test]);
            let must_be_strict = order.is_none()
                && monotone
                    .iter()
                    .any(|(field, _)| values.iter().any(|value| value.field == *field));
            let own = graph.stencil(&[condition.test]);
            let reach = std::array::from_fn(|axis| own.width(axis));
            for shift in self.region.grown(reach).placements(&own).points() {
                let copy = graph.shift(condition.test, shift);
                let mut test = graph.rewrite(copy, |graph, node| match node {
                    Node::Value(value) => Some(self.value(graph, *value)),
                    _ => None,
                });
                if order.is_some() && graph.grid_values(&[test]).len() == 1 {
                    continue;
                }
                if must_be_strict {
                    test = away_from_jumps(graph, test);
                    let signs = condition.signs & Signs::NONZERO;
                    copies.push(Condition { test, signs });
                } else if test != copy {
                    copies.push(Condition { test, ..*condition });
                }
            }
        }
        copies
    }
}

/// `root`, but with no value where an `if` in it switches.
fn away_from_jumps(graph: &mut Graph, root: Id) -> Id {
    let ids = graph.reachable(&[root]).into_iter();
    ids.fold(root, |value, id| match graph[id] {
        Node::If { test, .. } => graph.select(test, Signs::NONZERO, value, Id::UNDEFINED),
        _ => value,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::witness::Sampler;

    /// Whether values in a box of 4 by 4 points are found that continue to the whole grid.
    fn continues(assumptions: &str) -> bool {
        let text = format!(
            "scheme S {{ grid t: tau, s: h; field u, v; function f(z), g(z); {assumptions} }}"
        );
        let mut graph = Graph::new(&conserva_syntax::parse_file(&text).unwrap()[0]);
        let assumed = graph.assumptions();
        let region = Region::around([[0; 4], [3, 3, 0, 0]]).unwrap();
        let Some(mut conditions) = continuation(&mut graph, &assumed, &region) else {
            return false;
        };
        for condition in &assumed {
            for shift in region
                .placements(&graph.stencil(&[condition.test]))
                .points()
            {
                conditions.push(graph.shift_condition(*condition, shift));
            }
        }
        let mut sampler = Sampler::new(&mut graph, &[], &conditions);
        (0..21).any(|number| sampler.attempt(number).is_some())
    }

    #[test]
    fn ordinary_assumptions_continue() {
        for assumptions in [
            "assume u > 0; assume 2 * v > u; assume f(s) > 0;",
            "assume Dp(u, s) > 0;",
            "assume Dm(Dp(u, s), s) > 0;",
            "assume 1 / Dp(u, s) > 0;",
            "assume Dp(u, s) > 0; assume u > 0;",
            "assume Dp(u, s) * Dp(v, t) - Dp(u, t) * Dp(v, s) > 0;",
            "assume u > v[0, 1]; assume v > 0;",
        ] {
            assert!(continues(assumptions), "{assumptions}");
        }
    }

    #[test]
    fn assumptions_that_hold_in_every_box_but_not_on_the_grid_do_not() {
        for assumptions in [
            "assume u[0, 1] > u + 1; assume u > 0;",
            "assume Dm(Dp(u, s), s) < 0; assume u > 0;",
            "assume u[0, 1] > 2 * u; assume u > 1;",
            "assume Dp(u, s) > 0; assume u[0, 1] + u > s^2;",
            "assume f(s) > f(s + h) + 1; assume f(s) > 0;",
        ] {
            assert!(!continues(assumptions), "{assumptions}");
        }
    }
}
