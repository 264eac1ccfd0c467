//! Real points for a claim: the witness that refutes it, or the sign that it speaks of something.

use conserva_calculus::{Condition, Enclosure, Graph, Id, Node, Signs};

use super::extension::{Place, Window, equations_may_extend, whole_grid_conditions};
use super::newton::Newton;
use super::point::Point;
use super::sampler::Sampler;
use crate::Witness;
use crate::stencil_context::{
    ContextTooLarge, Result, assumed_in, assumed_tests, distinct, instances, with_margin,
};

/// Starts that are tried before the conditions are taken to have no point.
const ATTEMPTS: usize = 70;

/// Starts from which Newton's method looks for solutions.
const SOLUTION_ATTEMPTS: usize = 30;

/// Elimination is dense, so its time grows as the cube of this.
const MAX_EQUATIONS: usize = 1_200;

/// How often a window is widened before its solutions are taken not to extend.
const MAX_WIDENINGS: usize = 24;

/// Points at which a claim is evaluated with many digits, which is slow.
const PRECISE_POINTS: usize = 3;

/// Starts from which a point that fails a claim is moved to meet the assumptions on the whole grid.
const EXTENSION_ATTEMPTS: usize = 3;

/// What sampling showed of an expression that is claimed to be zero.
pub enum Evidence {
    /// It is certainly not zero at this point, which extends to the whole grid.
    Against(Witness),
    /// It is not zero at some point, but none such was shown to extend.
    Local,
    /// Points exist, and none shows it to be other than zero.
    Consistent,
    /// No point was found at which the claim even applies.
    NoPoint,
}

/// Points at which `roots` have values and the assumptions hold over their stencil and its margin.
pub(super) fn sampler(graph: &mut Graph, roots: &[Id], further: &[Condition]) -> Result<Sampler> {
    let tests = assumed_tests(graph);
    let region = with_margin(graph, roots, &tests);
    let mut conditions = assumed_in(graph, &region)?;
    conditions.extend(graph.domain(roots));
    conditions.extend(further);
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

/// The left side of a claim minus its right. The algebra's remainder only shows where more digits are worth their time.
struct Defect {
    difference: Id,
    remainder: Id,
    precise_points: usize,
}

impl Defect {
    fn new(difference: Id, remainder: Option<Id>) -> Self {
        Self {
            difference,
            remainder: remainder.unwrap_or(difference),
            precise_points: PRECISE_POINTS,
        }
    }

    /// The value of the claim's own difference, if that is certainly not zero.
    fn failure(&mut self, graph: &mut Graph, point: &Point) -> Option<Enclosure> {
        let values = point.evaluate(graph, &[self.difference, self.remainder]);
        if values[0].is_nonzero() {
            return Some(values[0]);
        }
        if !values[1].is_nonzero() || self.precise_points == 0 {
            return None;
        }
        let value = point.evaluate_precisely(graph, self.difference);
        self.precise_points -= usize::from(!value.is_nonzero());
        value.is_nonzero().then_some(value)
    }
}

pub(super) fn points(sampler: &mut Sampler, wanted: usize) -> impl Iterator<Item = Point> {
    (0..ATTEMPTS.max(wanted))
        .filter_map(|number| sampler.attempt(number))
        .take(wanted)
}

/// Looks at up to `wanted` points in the case `branches`, where the algebra may have reduced `difference` to a
/// `remainder`.
pub fn sample(
    graph: &mut Graph,
    difference: Id,
    remainder: Option<Id>,
    branches: &[Condition],
    wanted: usize,
) -> Result<Evidence> {
    let defect = Defect::new(difference, remainder);
    sample_in(graph, defect, branches, wanted, Place::Anywhere)
}

fn sample_in(
    graph: &mut Graph,
    mut defect: Defect,
    branches: &[Condition],
    wanted: usize,
    place: Place,
) -> Result<Evidence> {
    let difference = defect.difference;
    let mut evidence = Evidence::NoPoint;
    let failure = points(&mut sampler(graph, &[difference], branches)?, wanted).find_map(|point| {
        evidence = Evidence::Consistent;
        defect.failure(graph, &point).map(|value| (point, value))
    });
    let Some((local, value)) = failure else {
        return Ok(evidence);
    };
    let tests = assumed_tests(graph);
    let region = with_margin(graph, &[difference], &tests);
    let found = match whole_grid_conditions(graph, difference, &region, place)? {
        None => None,
        Some(further) if further.is_empty() => Some((local, value)),
        Some(further) => {
            let mut whole = sampler(graph, &[difference], &[branches, &further].concat())?;
            let mut fails =
                |point: Point| defect.failure(graph, &point).map(|value| (point, value));
            (0..EXTENSION_ATTEMPTS)
                .filter_map(|number| whole.extended(&local, number))
                .find_map(&mut fails)
                .or_else(|| points(&mut whole, wanted).find_map(fails))
        }
    };
    Ok(found.map_or(Evidence::Local, |(point, value)| {
        Evidence::Against(point.witness(graph, difference, value))
    }))
}

/// The witness that a given point is, if it meets all that [`sample`] asks of its own.
pub(super) fn confirm_in(
    graph: &mut Graph,
    difference: Id,
    branches: &[Condition],
    place: Place,
    point: &Point,
) -> Result<Option<Witness>> {
    let tests = assumed_tests(graph);
    let region = with_margin(graph, &[difference], &tests);
    let Some(further) = whole_grid_conditions(graph, difference, &region, place)? else {
        return Ok(None);
    };
    let mut value = point.evaluate(graph, &[difference])[0];
    if !value.is_nonzero() {
        value = point.evaluate_precisely(graph, difference);
    }
    let conditions = [branches, &further].concat();
    let is_witness =
        value.is_nonzero() && sampler(graph, &[difference], &conditions)?.accepts(point);
    Ok(is_witness.then(|| point.witness(graph, difference, value)))
}

/// `root`, but with no value on its switches, where the derivative of a branch says nothing.
pub fn off_switches(graph: &mut Graph, root: Id) -> Id {
    let ids = graph.reachable(&[root]).into_iter();
    let switches: Vec<Condition> = ids.filter_map(|id| graph.switch(id)).collect();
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
    let (root, strict) = interior(graph, root, conditions)?;
    let defect = Defect::new(root, None);
    sample_in(graph, defect, &strict, wanted, Place::Interior)
}

/// `root` off its switches, and the conditions with the assumptions, made strict.
pub(super) fn interior(
    graph: &mut Graph,
    root: Id,
    conditions: &[Condition],
) -> Result<(Id, Vec<Condition>)> {
    let region = graph.stencil(&[root]);
    let mut strict = [&assumed_in(graph, &region)?, conditions].concat();
    strict
        .iter_mut()
        .filter(|condition| condition.signs != Signs::ZERO)
        .for_each(|condition| condition.signs = condition.signs & Signs::NONZERO);
    Ok((off_switches(graph, root), strict))
}

/// A source of points that satisfy the scheme around some expressions.
pub struct Solutions {
    sampler: Sampler,
    solver: Newton,
    residuals: Vec<Id>,
    attempts: std::ops::Range<usize>,
}

impl Solutions {
    /// Solutions over the stencil of `roots` and its margin; about `wanted` of them will be asked for.
    pub fn around(graph: &mut Graph, roots: &[Id], wanted: usize) -> Result<Self> {
        let window = Window::around(graph, roots);
        Self::within(graph, roots, &window, &[], wanted)
    }

    fn within(
        graph: &mut Graph,
        roots: &[Id],
        window: &Window,
        further: &[Condition],
        wanted: usize,
    ) -> Result<Self> {
        let residuals: Vec<Id> = instances(graph, roots, &window.region, window.order)?
            .iter()
            .map(|found| found.residual)
            .collect();
        if residuals.len() > MAX_EQUATIONS {
            return Err(ContextTooLarge::Equations(MAX_EQUATIONS));
        }
        let reads = [roots, &residuals].concat();
        let mut conditions = assumed_in(graph, &window.region)?;
        conditions.extend(further);
        conditions.extend(graph.domain(&reads));
        let sampler = Sampler::new(graph, &reads, &distinct(conditions));
        Ok(Self {
            sampler,
            solver: Newton::new(graph, &residuals),
            residuals,
            attempts: 0..SOLUTION_ATTEMPTS + 3 * wanted,
        })
    }

    /// The next point that satisfies the scheme to round-off.
    pub fn next_approximate(&mut self) -> Option<Point> {
        self.attempts.find_map(|number| {
            let start = self.sampler.generic_attempt(number)?;
            self.solver
                .solve(start)
                .filter(|near| self.sampler.accepts(near))
        })
    }

    /// The solution that Newton's method reaches from a given point.
    fn near(&mut self, start: &Point) -> Option<Point> {
        let near = self.solver.solve(start.clone());
        near.filter(|near| self.sampler.accepts(near))
    }

    fn verified(&mut self, near: &Point) -> Option<Point> {
        self.solver
            .verify(near)
            .filter(|point| self.sampler.accepts(point))
    }

    /// The equations that, alone or combined with others, constrain the values in `core` near a solution.
    fn constraining(&mut self, graph: &Graph, point: &Point, core: &Window) -> Vec<Id> {
        let is_inner = |id| matches!(&graph[id], Node::Value(value) if core.contains(value));
        let marks = self.solver.constraining(point, is_inner);
        let marked = self.residuals.iter().zip(marks);
        marked.filter(|it| it.1).map(|it| *it.0).collect()
    }
}

/// Whether a value at an approximate solution is too large to be round-off, or may be.
pub fn may_be_nonzero(value: Enclosure) -> bool {
    value
        .bounds()
        .is_none_or(|(low, high)| value.middle().abs() > 1e4 * (high - low))
}

/// Looks at up to `wanted` solutions of the scheme.
///
/// One on which the claim fails is a witness only if the outermost equations of its window add no constraint on the
/// core. Then neither do those further out, as in Wong's sequence. Otherwise the window is widened and solved anew.
pub fn sample_solutions(graph: &mut Graph, difference: Id, wanted: usize) -> Result<Evidence> {
    among_solutions(graph, difference, wanted, None)
}

/// Like [`sample_solutions`]. With a `given` point it looks only at the solution beside that.
pub(super) fn among_solutions(
    graph: &mut Graph,
    difference: Id,
    wanted: usize,
    given: Option<&Point>,
) -> Result<Evidence> {
    let roots = [difference];
    let mut window = Window::around(graph, &roots);
    let core = window.core();
    let mut solutions = Solutions::within(graph, &roots, &window, &[], wanted)?;
    let (mut evidence, mut left, mut widenings) = (Evidence::NoPoint, wanted, 0);
    while left > 0
        && let Some(near) = match given {
            Some(point) => solutions.near(point),
            None => solutions.next_approximate(),
        }
    {
        (evidence, left) = (Evidence::Consistent, left - 1);
        if !may_be_nonzero(near.evaluate(graph, &roots)[0]) {
            continue;
        }
        let Some(point) = solutions.verified(&near) else {
            continue;
        };
        let value = point.evaluate(graph, &roots)[0];
        if !value.is_nonzero() {
            continue;
        }
        if widenings == MAX_WIDENINGS || !equations_may_extend(graph, difference) {
            return Ok(Evidence::Local);
        }
        let constraining = solutions.constraining(graph, &point, &core);
        let mut wider = window.grown_beyond(&graph.grid_values(&constraining));
        if widenings == 0 {
            wider = wider.with_chains(graph, difference);
        }
        let further = whole_grid_conditions(graph, difference, &wider.region, Place::Anywhere);
        let Ok(Some(further)) = further else {
            return Ok(Evidence::Local);
        };
        if wider == window && Sampler::new(graph, &[], &further).accepts(&point) {
            let mut witness = point.witness(graph, difference, value);
            witness.on_solutions = true;
            return Ok(Evidence::Against(witness));
        }
        let Ok(anew) = Solutions::within(graph, &roots, &wider, &further, wanted) else {
            return Ok(Evidence::Local);
        };
        (solutions, window, widenings) = (anew, wider, widenings + 1);
        (evidence, left) = (Evidence::NoPoint, wanted);
    }
    Ok(evidence)
}
