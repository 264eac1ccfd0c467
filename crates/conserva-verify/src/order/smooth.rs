//! Smooth fields with given derivatives at one point, and their values on a grid around it.

use conserva_calculus::{Arithmetic, Enclosure, Graph, GridValue, Id, Node, Tape};
use conserva_syntax::MAX_AXES;
use fastrand::Rng;

use crate::witness::Point;
use crate::witness::point::exact;

/// With two ridges, the mixed derivatives do not follow from the pure ones.
const RIDGES: usize = 2;

/// The order of a derivative, or the power of the coordinate, along each axis.
pub(super) type Jet = [u8; MAX_AXES];

/// The function `weight / (1 - direction · x)`, none of whose derivatives vanishes.
struct Ridge<N> {
    weight: N,
    direction: Vec<N>,
}

/// Random ridges, and the polynomial that corrects their derivatives at the origin to the given ones.
struct Field<N> {
    ridges: Vec<Ridge<N>>,
    corrections: Vec<(Jet, N)>,
}

/// Fields that have a point's values and derivatives at the origin, with its parameters and functions.
pub(crate) struct Smooth<'a, N> {
    graph: &'a Graph,
    point: &'a Point,
    fields: Vec<Field<N>>,
}

pub(super) fn converted<N: Arithmetic>(value: Enclosure) -> N {
    exact(value).unwrap_or_else(|| N::float(value.middle()))
}

fn factorial<N: Arithmetic>(n: u8) -> N {
    (2..=n).fold(N::float(1.0), |product, k| {
        product.times(N::float(k.into()))
    })
}

impl<N: Arithmetic + Copy> Field<N> {
    fn derivative(&self, jet: Jet, place: &[N]) -> N {
        let (one, order) = (
            N::float(1.0),
            jet.iter()
                .fold(0, |sum: u8, order| sum.saturating_add(*order)),
        );
        let mut sum = N::float(0.0);
        for Ridge { weight, direction } in &self.ridges {
            let (mut above, mut below) = (weight.times(factorial(order)), one);
            for ((entry, x), count) in direction.iter().zip(place).zip(jet) {
                above = (0..count).fold(above, |product, _| product.times(*entry));
                below = below.minus(entry.times(*x));
            }
            sum = sum.plus(above.over(below.powi(i32::from(order) + 1)));
        }
        // For each axis, x^k / k! as far as it has been needed.
        let mut powers = vec![vec![one]; place.len()];
        for (own, correction) in &self.corrections {
            let term = (0..place.len()).try_fold(*correction, |term, axis| {
                let (power, known) = (own[axis].checked_sub(jet[axis])?, &mut powers[axis]);
                for k in known.len()..=power.into() {
                    known.push(known[k - 1].times(place[axis]).over(N::float(k as f64)));
                }
                Some(match power {
                    0 => term,
                    _ => term.times(known[usize::from(power)]),
                })
            });
            sum = term.map_or(sum, |term| sum.plus(term));
        }
        sum
    }
}

impl<'a, N: Arithmetic + Copy> Smooth<'a, N> {
    pub(crate) fn through(graph: &'a Graph, point: &'a Point, seed: u64) -> Self {
        let (scheme, mut rng) = (graph.scheme(), Rng::with_seed(seed));
        let mut draw = || N::float((0.3 + rng.f64()) * if rng.bool() { 1.0 } else { -1.0 });
        let mut ridge = |_| Ridge {
            weight: draw(),
            direction: scheme.axes.iter().map(|_| draw()).collect(),
        };
        let field = |_| Field {
            ridges: (0..RIDGES).map(&mut ridge).collect(),
            corrections: Vec::new(),
        };
        let mut fields: Vec<Field<N>> = (0..scheme.fields.len()).map(field).collect();
        let origin = vec![N::float(0.0); scheme.axes.len()];
        for (variable, wanted) in &point.values {
            if let Node::Value(GridValue { field, jet, .. }) = graph[*variable] {
                let missing = converted::<N>(*wanted).minus(fields[field].derivative(jet, &origin));
                fields[field].corrections.push((jet, missing));
            }
        }
        Self {
            graph,
            point,
            fields,
        }
    }

    /// A derivative of a field at the origin.
    pub(crate) fn at_origin(&self, value: GridValue) -> N {
        let origin = vec![N::float(0.0); self.graph.scheme().axes.len()];
        self.fields[value.field].derivative(value.jet, &origin)
    }

    /// Adds to one derivative at the origin, and leaves the others as they are.
    pub(crate) fn correct(&mut self, value: GridValue, amount: N) {
        (self.fields[value.field].corrections).push((value.jet, amount));
    }

    /// Runs a tape on the grid with these steps, whose central node lies `centre` steps before the origin.
    pub(crate) fn run(&self, tape: &mut Tape<N>, steps: &[N], centre: &[N]) -> Vec<N> {
        let scheme = self.graph.scheme();
        let distance = |axis: usize, position: N| position.minus(centre[axis]).times(steps[axis]);
        let value = |variable: &Id| match self.graph[*variable] {
            Node::Step(axis) => steps[axis],
            Node::Coordinate { axis, .. } => {
                converted::<N>(self.point.value(*variable)).plus(distance(axis, N::float(0.0)))
            }
            Node::Value(value) => {
                let position = |axis: usize| {
                    N::number(&scheme.fields[value.field].at[axis])
                        .plus(N::float(value.shift[axis].into()))
                };
                let place: Vec<N> = (0..steps.len())
                    .map(|axis| distance(axis, position(axis)))
                    .collect();
                self.fields[value.field].derivative(value.jet, &place)
            }
            _ => converted(self.point.value(*variable)),
        };
        let values: Vec<N> = tape.variables().iter().map(value).collect();
        tape.evaluate_with(&values, |function, orders, args| {
            self.point.functions[function].evaluate(orders, args)
        })
    }
}
