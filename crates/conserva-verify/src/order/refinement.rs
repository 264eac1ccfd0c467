//! Observed orders: a residual is evaluated on smooth functions with ever smaller steps. No series is involved.

use conserva_calculus::{Arithmetic, Enclosure, Graph, GridValue, Id, Node};
use conserva_syntax::{Offset, Order};
use fastrand::Rng;

use super::smooth::Smooth;
use super::solution::{self, Corrections};
use crate::arithmetic::{Precise, words};
use crate::witness::Point;
use crate::witness::point::tape_of;

/// Points of no special kind that are added to the given ones, for a residual without branches and with them.
const RANDOM_POINTS: [usize; 2] = [1, 6];

/// How far an observed order may be from a whole number.
const TOLERANCE: f64 = 0.2;

pub(super) const FEW_WORDS: usize = words(640);
const MANY_WORDS: usize = words(4096);

/// The attempts to observe an order: the words of a float, and `bits` for a largest step of 2^-bits. Later ones serve
/// high orders, and coefficients of very different sizes.
const ROUNDS: [(usize, i32); 3] = [(FEW_WORDS, 20), (MANY_WORDS, 20), (MANY_WORDS, 160)];

/// A solution has few words, so on it the largest step is at least 2 to the minus this.
const MAX_BITS_ON_SOLUTIONS: i32 = 48;

/// In the check of a limit, each step in turn is this power of the others, which shows a term up to `h^4 / tau`.
const LOPSIDED: i32 = 5;

/// What should fall from grid to grid.
#[derive(Clone, Copy)]
enum Observed {
    /// The change of the residual, which is the error.
    Change,
    /// The residual itself.
    Size,
}

/// Three grids. On the grid `n`, the step of an axis is 2 to the power `-(bits * depth + n * stride)`.
struct Grids {
    depths: Vec<i32>,
    strides: Vec<i32>,
    /// A change of less than 2 to the power `-bits * floor`, relative to the residual, is round-off.
    floor: i32,
    observed: Observed,
}

/// A residual, and the smooth functions on which it is evaluated.
pub struct Refinement<'a> {
    graph: &'a mut Graph,
    residual: Id,
    centre: Vec<Id>,
    points: Vec<Point>,
    /// How many of the points were given. The others are random.
    given: usize,
    /// If the functions are solutions, what makes the one at each point so.
    solutions: Option<Vec<Option<Corrections>>>,
}

fn power(order: &Option<Order>) -> Option<i32> {
    match order {
        Some(Order::Power(power)) => Some(*power as i32),
        _ => None,
    }
}

/// `residual` over the steps to the powers `scale`.
fn scaled(graph: &mut Graph, residual: Id, scale: Offset) -> Id {
    (0..graph.scheme().axes.len()).fold(residual, |scaled, axis| {
        let step = graph.step(axis);
        let factor = graph.powi(step, -scale[axis]);
        graph.mul(scaled, factor)
    })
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
        let mut variables = Vec::from_iter((0..scheme.axes.len()).map(|it| graph.coordinate(it)));
        variables.extend((0..scheme.params.len()).map(|param| graph.insert(Node::Param(param))));
        variables.extend(
            (0..scheme.fields.len())
                .map(|field| graph.value(GridValue::at(field, Offset::default()))),
        );
        let (mut rng, given) = (Rng::with_seed(1), points.len());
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
            residual: scaled(graph, residual, scale),
            graph,
            centre: centre.to_vec(),
            points,
            given,
            solutions: None,
        }
    }

    /// Like [`Self::new`] about the node, for what the scaled residual exceeds a differential expression by.
    pub fn of_gap(
        graph: &'a mut Graph,
        residual: Id,
        scale: Offset,
        limit: Id,
        points: Vec<Point>,
    ) -> Self {
        let scaled = scaled(graph, residual, scale);
        let (gap, node) = (
            graph.sub(scaled, limit),
            vec![Id::ZERO; graph.scheme().axes.len()],
        );
        Self::new(graph, gap, Offset::default(), &node, points)
    }

    /// The same on power series that solve the differential equations `limits`, as far as errors of these `orders`
    /// can tell. `None` unless there is one near each given point.
    pub fn on_solutions(mut self, limits: &[Id], orders: &[Option<Order>]) -> Option<Self> {
        let orders = Vec::from_iter(orders.iter().map(|it| power(it).unwrap_or(0) as usize));
        let points = self.points.iter().zip(0..);
        let solutions = Vec::from_iter(
            points.map(|(point, seed)| solution::near(self.graph, limits, &orders, point, seed)),
        );
        let is_complete = solutions[..self.given].iter().all(Option::is_some);
        self.solutions = Some(solutions);
        is_complete.then_some(self)
    }

    /// Whether the residual tends to zero at every point, whichever step is far smaller than the others.
    pub fn vanishes(&mut self) -> bool {
        (0..self.centre.len()).all(|axis| {
            let grids = self.lopsided(axis, LOPSIDED);
            self.shows(&grids, |rate| rate >= 1.0 - TOLERANCE, |_| true)
        })
    }

    /// Whether it tends to something else than zero at some point.
    pub fn persists(&mut self) -> bool {
        let grids = self.lopsided(0, 1);
        self.shows(&grids, |_| true, |rate| rate.abs() < TOLERANCE / 100.0)
    }

    /// Grids on which all steps fall, and one is this `power` of the others.
    fn lopsided(&self, axis: usize, power: i32) -> Grids {
        let depths = Self::along(axis, self.centre.len(), [power, 1], 0).depths;
        Grids {
            strides: depths.clone(),
            depths,
            floor: power + 3,
            observed: Observed::Size,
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
            observed: Observed::Change,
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
            observed: Observed::Change,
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
        ROUNDS.into_iter().any(|(length, mut bits)| {
            if self.solutions.is_some() {
                bits = bits.min(MAX_BITS_ON_SOLUTIONS);
            }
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

    /// The binary logarithm of the factor by which what is observed falls from grid to grid, or infinity if it
    /// is zero. `None` if the function breaks an assumption or gives the residual no value.
    fn rate<const WORDS: usize>(&mut self, index: usize, grids: &Grids, bits: i32) -> Option<f64> {
        let assumptions = self.graph.assumptions();
        let tests: Vec<Id> = assumptions.iter().map(|it| it.test).collect();
        let [mut residual, mut centre, mut tests] = [&[self.residual][..], &self.centre, &tests]
            .map(|roots| tape_of::<Precise<WORDS>>(self.graph, roots));
        let mut smooth = Smooth::through(self.graph, &self.points[index], index as u64);
        if let Some(solutions) = &self.solutions {
            for (value, amount) in solutions[index].as_ref()? {
                smooth.correct(*value, amount.resized());
            }
        }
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
        let observed = match grids.observed {
            Observed::Change => [coarse.minus(middle), middle.minus(fine)],
            Observed::Size => [middle, fine],
        };
        let [first, second] = observed.map(Precise::log2);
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

    #[test]
    fn only_a_residual_that_always_tends_to_zero_vanishes() {
        let gap = |extra| format!("equation e: Dp(u, t) - D(u, t) + {extra} = 0");
        assert!(check(&gap("h * u"), 0, |it| it.vanishes() && !it.persists()));
        assert!(check(&gap("u / 9"), 0, |it| it.persists() && !it.vanishes()));
        assert!(!check(&gap("h^2 / tau * u"), 0, |it| it.vanishes()));
    }

    /// Whether the first equation has these orders on solutions of the others.
    fn has_orders_on_solutions(statements: &str, powers: [u32; 2]) -> Option<bool> {
        let text = format!("scheme S {{ grid t: tau, s: h; field u, v; {statements}; }}");
        let graph = &mut Graph::new(&conserva_syntax::parse_file(&text).unwrap()[0]);
        let (equations, orders) = (graph.residuals(), orders(powers));
        let (scale, points) = (Offset::default(), vec![Point::fixed(graph)]);
        let refinement = Refinement::new(graph, equations[0], scale, &[Id::ZERO; 2], points);
        let mut solved = refinement.on_solutions(&equations[1..], &orders)?;
        Some(solved.has_orders(&orders) && solved.is_within(&orders))
    }

    #[test]
    fn errors_cancel_on_solutions_of_the_right_limit_alone() {
        let compact = "let w = 1 / 2 - h^2 / (12 * tau); let l = Dm(Dp(u, s), s);
            equation e: Dp(u, t) = w * l[1, 0] + (1 - w) * l; equation limit: D(u, t) =";
        let heat = format!("{compact} D(D(u, s), s)");
        assert_eq!(has_orders_on_solutions(&heat, [2, 4]), Some(true));
        assert_eq!(has_orders_on_solutions(&heat, [2, 2]), Some(false));
        assert_eq!(
            has_orders_on_solutions(&(heat + " + u"), [2, 4]),
            Some(false)
        );
    }

    #[test]
    fn a_solution_keeps_constraints_and_their_consequences() {
        let midpoint = "equation e: Dp(u, t) = sin(u + tau * v / 2);
            equation rate: D(u, t) = v; equation constraint: v = sin(u)";
        assert_eq!(has_orders_on_solutions(midpoint, [2, 0]), Some(true));
        let contradiction = "equation e: Dp(u, t) = 0;
            equation one: D(u, t) = s; equation other: D(u, s) = 0";
        assert_eq!(has_orders_on_solutions(contradiction, [1, 0]), None);
    }
}
