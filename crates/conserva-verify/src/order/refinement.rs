//! Observed orders: a residual is evaluated on smooth functions with ever smaller steps. No series is involved.

use conserva_calculus::{Arithmetic, Enclosure, Graph, GridValue, Id, Node};
use conserva_syntax::{Offset, Order};
use fastrand::Rng;

use super::smooth::Smooth;
use crate::arithmetic::{Precise, words};
use crate::witness::Point;
use crate::witness::point::tape_of;

/// Points of no special kind that are added to the given ones, for a residual without branches and with them.
const RANDOM_POINTS: [usize; 2] = [1, 6];

/// How far an observed order may be from a whole number.
const TOLERANCE: f64 = 0.2;

const FEW_WORDS: usize = words(640);
const MANY_WORDS: usize = words(4096);

/// The attempts to observe an order: the words of a float, and `bits` for a largest step of 2^-bits. Later ones serve
/// high orders, and coefficients of very different sizes.
const ROUNDS: [(usize, i32); 3] = [(FEW_WORDS, 20), (MANY_WORDS, 20), (MANY_WORDS, 160)];

/// Three grids. On the grid `n`, the step of an axis is 2 to the power `-(bits * depth + n * stride)`.
struct Grids {
    depths: Vec<i32>,
    strides: Vec<i32>,
    /// A change of less than 2 to the power `-bits * floor`, relative to the residual, is round-off.
    floor: i32,
}

/// A residual, and the smooth functions on which it is evaluated.
pub struct Refinement<'a> {
    graph: &'a mut Graph,
    residual: Id,
    centre: Vec<Id>,
    points: Vec<Point>,
}

fn power(order: &Option<Order>) -> Option<i32> {
    match order {
        Some(Order::Power(power)) => Some(*power as i32),
        _ => None,
    }
}

impl<'a> Refinement<'a> {
    /// `residual` over the steps to the powers `scale`, about the point that lies `centre` steps from the node.
    /// Each of `points` gives some derivatives of the fields there. Random points are added, to meet any branch that
    /// these leave out.
    pub fn new(
        graph: &'a mut Graph,
        residual: Id,
        scale: Offset,
        centre: &[Id],
        mut points: Vec<Point>,
    ) -> Self {
        let scheme = graph.scheme();
        let (mut scaled, mut variables) = (residual, Vec::new());
        for (axis, power) in scale.into_iter().enumerate().take(scheme.axes.len()) {
            let step = graph.step(axis);
            let factor = graph.powi(step, -power);
            scaled = graph.mul(scaled, factor);
            variables.push(graph.coordinate(axis));
        }
        variables.extend((0..scheme.params.len()).map(|param| graph.insert(Node::Param(param))));
        variables.extend(
            (0..scheme.fields.len())
                .map(|field| graph.value(GridValue::at(field, Offset::default()))),
        );
        let mut rng = Rng::with_seed(1);
        for number in 0..RANDOM_POINTS[usize::from(graph.has_branches(residual))] {
            let mut point = Point::fixed(graph);
            for variable in &variables {
                // Most assumptions admit positive values.
                let sign = if number == 0 || (number > 1 && rng.bool()) {
                    1
                } else {
                    -1
                };
                point.values.insert(
                    *variable,
                    Enclosure::fraction(sign * rng.i64(100_000..3_000_000), 1_000_003),
                );
            }
            points.push(point);
        }
        Self {
            graph,
            residual: scaled,
            centre: centre.to_vec(),
            points,
        }
    }

    /// Whether, with the other steps far smaller, the error falls at least with the order of each axis at every
    /// point, and with just that order at one. An axis without an order is passed over.
    pub fn has_orders(&mut self, orders: &[Option<Order>]) -> bool {
        orders.iter().enumerate().all(|(axis, order)| {
            let depth = power(order).unwrap_or(1) + 1;
            let grids = Self::along(axis, orders.len(), [1, depth], depth + 2);
            let expected = power(order).map_or(f64::INFINITY, f64::from);
            order.is_none()
                || self.shows(
                    &grids,
                    |rate| rate >= expected - TOLERANCE,
                    |rate| rate <= expected + TOLERANCE,
                )
        })
    }

    /// Whether the error is nowhere larger than those along the axes, when the steps keep these equal.
    pub fn is_within(&mut self, orders: &[Option<Order>]) -> bool {
        Self::balanced(orders).is_none_or(|(grids, expected)| {
            self.shows(&grids, |rate| rate >= expected - TOLERANCE, |_| true)
        })
    }

    /// Whether it is larger somewhere.
    pub fn exceeds(&mut self, orders: &[Option<Order>]) -> bool {
        Self::balanced(orders).is_some_and(|(grids, expected)| {
            self.shows(&grids, |_| true, |rate| rate < expected - TOLERANCE)
        })
    }

    /// Whether the residual grows somewhere as one step falls, as it does with an error term of these `powers`.
    pub fn diverges(&mut self, powers: Offset) -> bool {
        let depth = 2 + powers.iter().map(|power| power.max(&0)).sum::<i32>();
        powers
            .iter()
            .position(|power| *power < 0)
            .is_some_and(|axis| {
                let grids = Self::along(axis, self.centre.len(), [depth, 1], 1);
                self.shows(&grids, |_| true, |rate| rate < -TOLERANCE)
            })
    }

    /// Halves the step of one axis.
    fn along(axis: usize, axes: usize, [own, others]: [i32; 2], floor: i32) -> Grids {
        Grids {
            depths: (0..axes)
                .map(|other| if other == axis { own } else { others })
                .collect(),
            strides: (0..axes).map(|other| i32::from(other == axis)).collect(),
            floor,
        }
    }

    /// Grids on which the errors along all axes fall at one rate, and that rate. `None` if no two axes have errors.
    fn balanced(orders: &[Option<Order>]) -> Option<(Grids, f64)> {
        let powers: Vec<i32> = orders.iter().filter_map(power).collect();
        let rate = (1..).find(|rate| powers.iter().all(|power| rate % power == 0))?;
        let shares = |absent| {
            orders
                .iter()
                .map(|order| power(order).map_or(absent, |power| rate / power))
                .collect()
        };
        let grids = Grids {
            depths: shares(rate + 1),
            strides: shares(0),
            floor: rate + 3,
        };
        (powers.len() > 1).then_some((grids, rate.into()))
    }

    /// Whether the observed rate passes `everywhere` at each point that has one, and `somewhere` too at one of them.
    fn shows(
        &mut self,
        grids: &Grids,
        everywhere: impl Fn(f64) -> bool,
        somewhere: impl Fn(f64) -> bool,
    ) -> bool {
        let (mut passed, mut is_attained) = (vec![false; self.points.len()], false);
        ROUNDS.into_iter().any(|(length, bits)| {
            for (index, passed) in passed.iter_mut().enumerate() {
                if *passed && is_attained {
                    continue;
                }
                let rate = match length {
                    FEW_WORDS => self.rate::<FEW_WORDS>(index, grids, bits),
                    _ => self.rate::<MANY_WORDS>(index, grids, bits),
                };
                *passed |= rate.is_none_or(&everywhere);
                is_attained |= rate.is_some_and(|rate| everywhere(rate) && somewhere(rate));
            }
            is_attained && !passed.contains(&false)
        })
    }

    /// The binary logarithm of the factor by which the residual's change falls from grid to grid, or infinity if it
    /// does not change. `None` if the function breaks an assumption or gives the residual no value.
    fn rate<const WORDS: usize>(&mut self, index: usize, grids: &Grids, bits: i32) -> Option<f64> {
        let assumptions = self.graph.assumptions();
        let tests: Vec<Id> = assumptions.iter().map(|it| it.test).collect();
        let [mut residual, mut centre, mut tests] = [&[self.residual][..], &self.centre, &tests]
            .map(|roots| tape_of::<Precise<WORDS>>(self.graph, roots));
        let smooth = Smooth::through(self.graph, &self.points[index], index as u64);
        let steps = |grids: &Grids, level: i32| -> Vec<_> {
            let axes = grids.depths.iter().zip(&grids.strides);
            axes.map(|(depth, stride)| Precise::power_of_two(-bits * depth - level * stride))
                .collect()
        };
        let axes = self.centre.len();
        let centre = smooth.run(
            &mut centre,
            &steps(grids, 0),
            &vec![Precise::float(0.0); axes],
        );
        // An assumption may bound a ratio of steps, so the function need meet it only with one of them the smallest.
        let mut ratios = (0..axes)
            .flat_map(|axis| [[3, 1], [1, 3]].map(|depths| Self::along(axis, axes, depths, 0)));
        ratios.find(|ratio| {
            let values = smooth
                .run(&mut tests, &steps(ratio, 0), &centre)
                .into_iter();
            values
                .zip(&assumptions)
                .all(|(value, assumed)| value.signs().meets(assumed.signs))
        })?;
        let [coarse, middle, fine]: [Precise<WORDS>; 3] =
            [0, 1, 2].map(|level| smooth.run(&mut residual, &steps(grids, level), &centre)[0]);
        let [first, second] = [(coarse, middle), (middle, fine)].map(|(a, b)| a.minus(b).log2());
        // A residual may be zero on a whole branch, so that only round-off is left of it.
        let size = fine.log2().max(f64::from(-bits));
        if first.is_nan() || second.is_nan() {
            None
        } else if first.max(second) <= size - f64::from(bits * grids.floor) {
            Some(f64::INFINITY)
        } else {
            Some(first - second)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(
        statements: &str,
        time_centre: i64,
        test: impl FnOnce(&mut Refinement) -> bool,
    ) -> bool {
        let text = format!("scheme S {{ grid t: tau, s: h; field u; {statements}; }}");
        let mut graph = Graph::new(&conserva_syntax::parse_file(&text).unwrap()[0]);
        let (residual, halves, two) = (
            graph.equation(0),
            graph.integer(time_centre),
            graph.integer(2),
        );
        let centre = [graph.div(halves, two), Id::ZERO];
        test(&mut Refinement::new(
            &mut graph,
            residual,
            Offset::default(),
            &centre,
            Vec::new(),
        ))
    }

    fn orders(powers: [u32; 2]) -> [Option<Order>; 2] {
        powers.map(|power| {
            Some(if power == 0 {
                Order::Exact
            } else {
                Order::Power(power)
            })
        })
    }

    #[test]
    fn only_the_right_orders_and_centre_pass() {
        let heat = "equation e: Dp(u, t) = Ap(Dm(Dp(u, s), s) + sin(u) + t, t)";
        assert!(check(heat, 1, |heat| heat.has_orders(&orders([2, 2]))));
        assert!(!check(heat, 0, |heat| heat.has_orders(&orders([2, 2]))));
        let still = "equation e: Dp(u, t) = 0";
        assert!(check(still, 1, |still| still.has_orders(&orders([2, 0]))));
        for wrong in [[1, 0], [3, 0], [0, 0], [2, 2]] {
            assert!(
                !check(still, 1, |still| still.has_orders(&orders(wrong))),
                "{wrong:?}"
            );
        }
    }

    #[test]
    fn a_lost_branch_fails() {
        let euler = "equation e: Dp(u, t) = Ap(max(u, 0)^2, t) + min(u, 0)";
        assert!(check(euler, 1, |euler| euler.has_orders(&orders([1, 0]))));
        assert!(!check(euler, 1, |euler| euler.has_orders(&orders([2, 0]))));
    }

    #[test]
    fn a_branch_outside_the_domain_or_the_assumptions_does_not_count() {
        let switched = "D0(u, t) + if u > 0 { D0(u, s) } else { Dp(u, s) }";
        for statements in [
            format!("equation e: {switched} = sqrt(u)"),
            format!("assume u > 0; equation e: {switched} = 0"),
        ] {
            assert!(check(&statements, 0, |central| central
                .has_orders(&orders([2, 2]))));
            assert!(!check(&statements, 0, |central| central
                .has_orders(&orders([2, 1]))));
        }
    }

    #[test]
    fn mixed_and_growing_terms_are_told_from_others() {
        let second = orders([2, 4]);
        let plain = "equation e: D0(u, t) + h^4 * u + tau * h^2 * u = 0";
        let mixed = "equation e: D0(u, t) + h^4 * u + tau * h * u = 0";
        assert!(check(plain, 0, |plain| plain.is_within(&second)
            && !plain.exceeds(&second)));
        assert!(check(mixed, 0, |mixed| !mixed.is_within(&second)
            && mixed.exceeds(&second)));
        let growing = "equation e: D0(u, t) + h^2 / tau * u = 0";
        assert!(check(growing, 0, |growing| growing.diverges([-1, 2, 0, 0])));
        assert!(!check(plain, 0, |plain| plain.diverges([-1, 2, 0, 0])));
    }
}
