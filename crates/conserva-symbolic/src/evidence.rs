//! Real points for a claim: the witness that refutes it, or the sign that it speaks of something.

use conserva_calculus::{Arithmetic, Condition, Enclosure, Graph, Id, Signs};
use conserva_protocol::Witness;
use conserva_witness::{Point, Sampler, Solver};
use num_rational::BigRational;

use crate::algebra::{Result, Stop};
use crate::surroundings::{
    self, assumed_in, assumed_tests, distinct, instances, jet_order, with_margin,
};

/// Starts that are tried before the conditions are taken to have no point.
const ATTEMPTS: usize = 70;

/// Starts from which Newton's method looks for solutions.
const SOLUTION_ATTEMPTS: usize = 30;

/// Elimination is dense, so its time grows as the cube of this.
const MAX_EQUATIONS: usize = 1_200;

const MAX_DENOMINATOR: i64 = 720;

/// What sampling showed of an expression that is claimed to be zero.
pub enum Evidence {
    /// It is certainly not zero at this point.
    Against(Witness),
    /// Points exist, and none shows it to be other than zero.
    Consistent,
    /// No point was found at which the claim even applies.
    NoPoint,
}

/// Whether a value is certainly not zero.
pub fn is_nonzero(value: Enclosure) -> bool {
    value.signs() != Signs::NONE && value.signs().within(Signs::NONZERO)
}

/// Points at which `roots` have values and the assumptions hold over their stencil and its margin.
pub fn sampler(graph: &mut Graph, roots: &[Id], further: &[Condition]) -> Result<Sampler> {
    let tests = assumed_tests(graph);
    let region = with_margin(graph, roots, &tests);
    let mut conditions = assumed_in(graph, &region)?;
    conditions.extend(
        roots
            .iter()
            .flat_map(|root| graph.conditions(*root))
            .chain(further.iter().copied()),
    );
    Ok(Sampler::new(graph, roots, &distinct(conditions)))
}

/// Some points of no special kind at which `roots` have values and the assumptions hold.
pub fn generic_points(graph: &mut Graph, roots: &[Id], count: usize) -> Result<Vec<Point>> {
    let mut sampler = sampler(graph, roots, &[])?;
    Ok((0..ATTEMPTS + count)
        .filter_map(|number| sampler.generic_attempt(number))
        .take(count)
        .collect())
}

fn witness(
    graph: &mut Graph,
    point: &Point,
    difference: Id,
    value: Enclosure,
    on_solutions: bool,
) -> Witness {
    let [values, margin] = point.describe(graph, &[difference]);
    Witness {
        values,
        margin,
        difference: Point::text(value),
        on_solutions,
    }
}

/// Looks at up to `wanted` points in the case `branches`, where `difference` is known to equal `equal`.
pub fn sample(
    graph: &mut Graph,
    [difference, equal]: [Id; 2],
    branches: &[Condition],
    wanted: usize,
) -> Result<Evidence> {
    let mut sampler = sampler(graph, &[difference], branches)?;
    let mut evidence = Evidence::NoPoint;
    for point in (0..ATTEMPTS.max(wanted))
        .filter_map(|number| sampler.attempt(number))
        .take(wanted)
    {
        if let Some(value) = point
            .evaluate(graph, &[difference, equal])
            .into_iter()
            .find(|value| is_nonzero(*value))
        {
            return Ok(Evidence::Against(witness(
                graph, &point, difference, value, false,
            )));
        }
        evidence = Evidence::Consistent;
    }
    Ok(evidence)
}

/// `root`, but with no value on its switches, where the derivative of a branch says nothing.
pub fn off_switches(graph: &mut Graph, root: Id) -> Id {
    let switches: Vec<Condition> = graph
        .reachable(&[root])
        .into_iter()
        .filter_map(|id| graph.switch(id))
        .collect();
    let orderings = switches
        .into_iter()
        .filter(|switch| ![Signs::ZERO, Signs::NONZERO].contains(&switch.signs));
    orderings.fold(root, |value, switch| {
        graph.select(switch.test, Signs::NONZERO, value, Id::UNDEFINED)
    })
}

/// Looks at up to `wanted` points that meet `conditions` and lie on no switch and no boundary of an assumption.
pub fn sample_interior(
    graph: &mut Graph,
    root: Id,
    conditions: &[Condition],
    wanted: usize,
) -> Result<Evidence> {
    let region = surroundings::stencil(graph, &[root]);
    let mut strict = [&assumed_in(graph, &region)?, conditions].concat();
    strict
        .iter_mut()
        .filter(|condition| condition.signs != Signs::ZERO)
        .for_each(|condition| condition.signs = condition.signs & Signs::NONZERO);
    let root = off_switches(graph, root);
    sample(graph, [root; 2], &strict, wanted)
}

/// The fraction with a small denominator that a float is, up to round-off.
pub fn simple_fraction(value: f64) -> Option<BigRational> {
    (1..=MAX_DENOMINATOR).find_map(|denominator| {
        let scaled = value * denominator as f64;
        (scaled.abs() < 1e5 && (scaled - scaled.round()).abs() < 1e-7)
            .then(|| BigRational::new((scaled.round() as i64).into(), denominator.into()))
    })
}

/// A source of points that satisfy the scheme around some expressions.
pub struct Solutions {
    sampler: Sampler,
    solver: Solver,
    attempts: std::ops::Range<usize>,
}

impl Solutions {
    /// Solutions over the stencil of `roots` and its margin; about `wanted` of them will be asked for.
    pub fn around(graph: &mut Graph, roots: &[Id], wanted: usize) -> Result<Self> {
        let mut members = surroundings::residuals(graph);
        let equation_order = jet_order(graph, &members);
        members.extend(assumed_tests(graph));
        let region = with_margin(graph, roots, &members);
        let order = jet_order(graph, roots).max(equation_order) + 1;
        let residuals: Vec<Id> = instances(graph, roots, &region, order)?
            .iter()
            .map(|found| found.residual)
            .collect();
        if residuals.len() > MAX_EQUATIONS {
            return Err(Stop::Limit(format!(
                "a solution around it must satisfy more than {MAX_EQUATIONS} equations"
            )));
        }
        let reads = [roots, &residuals].concat();
        let mut conditions = assumed_in(graph, &region)?;
        conditions.extend(reads.iter().flat_map(|root| graph.conditions(*root)));
        let sampler = Sampler::new(graph, &reads, &distinct(conditions));
        Ok(Self {
            sampler,
            solver: Solver::new(graph, &residuals),
            attempts: 0..SOLUTION_ATTEMPTS + 3 * wanted,
        })
    }

    /// The next point that satisfies the scheme to round-off, with the constants and functions of `like` if given.
    pub fn next_approximate(&mut self, graph: &Graph, like: Option<&Point>) -> Option<Point> {
        self.attempts.find_map(|number| {
            let mut start = self.sampler.generic_attempt(number)?;
            like.inspect(|like| start.adopt_constants(graph, like));
            self.solver
                .solve(start)
                .filter(|near| self.sampler.accepts(near))
        })
    }

    fn verified(&mut self, near: &Point) -> Option<Point> {
        self.solver
            .verify(near)
            .filter(|point| self.sampler.accepts(point))
    }
}

/// Whether a value at an approximate solution is too large to be round-off, or may be.
pub fn is_suspect(value: Enclosure) -> bool {
    value
        .bounds()
        .is_none_or(|(low, high)| value.middle().abs() > 1e4 * (high - low))
}

/// Looks at up to `wanted` solutions of the scheme.
pub fn sample_solutions(graph: &mut Graph, difference: Id, wanted: usize) -> Result<Evidence> {
    let mut solutions = Solutions::around(graph, &[difference], wanted)?;
    // A differential equation ties together points along its axis, which values and derivatives at those cannot show.
    let equations = surroundings::residuals(graph);
    let (in_equations, read) = (
        graph.grid_values(&equations),
        graph.grid_values(&[&equations[..], &[difference]].concat()),
    );
    let is_local = (0..graph.scheme().axes.len()).all(|axis| {
        in_equations.iter().all(|value| value.jet[axis] == 0)
            || read
                .iter()
                .all(|value| value.shift[axis] == read[0].shift[axis])
    });
    let mut evidence = Evidence::NoPoint;
    for _ in 0..wanted {
        let Some(near) = solutions.next_approximate(graph, None) else {
            break;
        };
        evidence = Evidence::Consistent;
        if is_local
            && is_suspect(near.evaluate(graph, &[difference])[0])
            && let Some(point) = solutions.verified(&near)
            && let value = point.evaluate(graph, &[difference])[0]
            && is_nonzero(value)
        {
            return Ok(Evidence::Against(witness(
                graph, &point, difference, value, true,
            )));
        }
    }
    Ok(evidence)
}
