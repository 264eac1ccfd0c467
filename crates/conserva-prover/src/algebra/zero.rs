//! Proves that an expression is zero wherever some conditions hold, branch by branch.

use conserva_calculus::{Condition, Id, Signs};

use super::{Algebra, Policy, Result, Stop, with_opaque_nodes};

/// The search for a proof ends at this many cases in which something remains.
const MAX_REMAINDERS: usize = 4;

/// A case in which the expression did not reduce to zero. It need not have any point.
pub struct Remainder {
    /// The branch conditions of the case.
    pub conditions: Vec<Condition>,
    /// What the expression equals there.
    pub value: Id,
}

/// The cases in which `root` was not shown to vanish; none means that it is zero wherever it has a value
/// and the facts hold.
pub fn remainders(algebra: &mut Algebra, root: Id, facts: &[Condition]) -> Result<Vec<Remainder>> {
    let mut found = Vec::new();
    let mut pending = vec![Vec::new()];
    let mut visited = 0;
    while let Some(branches) = pending.pop().filter(|_| found.len() < MAX_REMAINDERS) {
        visited += 1;
        if visited > algebra.budget.cases {
            return Err(Stop::Limit(format!(
                "its branches pass the limit of {} cases",
                algebra.budget.cases
            )));
        }
        match algebra.restarting(|algebra| reduce_in_case(algebra, root, &branches, facts)) {
            Ok(Reduction::Zero) | Err(Stop::Empty) => {}
            Ok(Reduction::Split(parts)) => pending.extend(
                parts
                    .into_iter()
                    .rev()
                    .map(|part| [&branches[..], &[part]].concat()),
            ),
            Ok(Reduction::Remains(value)) => found.push(Remainder {
                conditions: branches,
                value,
            }),
            Err(stop) => return Err(stop),
        }
    }
    algebra.graph.check()?;
    Ok(found)
}

/// Whether `root` was shown to be zero wherever it has a value and the facts hold.
pub fn vanishes(algebra: &mut Algebra, root: Id, facts: &[Condition]) -> Result<bool> {
    Ok(is_plainly_zero(algebra, root)? || remainders(algebra, root, facts)?.is_empty())
}

/// Whether `root` reduces to zero with no facts and no branch resolved. Most true claims do, and it is quick.
pub fn is_plainly_zero(algebra: &mut Algebra, root: Id) -> Result<bool> {
    let root = with_opaque_nodes(&mut algebra.graph, root);
    for policy in Policy::all_for(&algebra.graph, &[root])
        .into_iter()
        .filter(|policy| *policy != Policy::Generic)
    {
        match algebra.under(policy, usize::MAX, |algebra| algebra.value_by_parts(root)) {
            Ok(value) if value.is_zero() => return Ok(true),
            Ok(_) | Err(Stop::Empty) => {}
            Err(stop) => return Err(stop),
        }
    }
    Ok(false)
}

/// Whether `condition` was shown to follow from the facts, wherever its test has a value.
pub fn follows(algebra: &mut Algebra, condition: Condition, facts: &[Condition]) -> Result<bool> {
    let violation = algebra
        .graph
        .select(condition.test, condition.signs, Id::ZERO, Id::ONE);
    Ok(remainders(algebra, violation, facts)?.is_empty())
}

/// Those of `needed` that the signs of their factors do not settle at once.
pub fn not_evident(
    algebra: &mut Algebra,
    needed: Vec<Condition>,
    given: &[Condition],
) -> Vec<Condition> {
    if needed.is_empty() {
        return needed;
    }
    let open = algebra.restarting(|algebra| {
        algebra.enter(given)?;
        let mut open = Vec::new();
        for condition in &needed {
            let test = algebra.value(condition.test)?;
            open.extend((!algebra.signs(&test).within(condition.signs)).then_some(*condition));
        }
        Ok(open)
    });
    open.unwrap_or(needed)
}

enum Reduction {
    Zero,
    Split(Vec<Condition>),
    Remains(Id),
}

fn reduce_in_case(
    algebra: &mut Algebra,
    root: Id,
    branches: &[Condition],
    facts: &[Condition],
) -> Result<Reduction> {
    algebra.enter(&[branches, facts].concat())?;
    let value = algebra.value_by_parts(root)?;
    if value.is_zero() {
        return Ok(Reduction::Zero);
    }
    // A split that has been made before would be made for ever.
    let is_new = |parts: &Vec<Condition>| !parts.iter().any(|part| branches.contains(part));
    if let Some(parts) = algebra.split(&value)?.filter(is_new) {
        return Ok(Reduction::Split(parts));
    }
    if branches
        .iter()
        .chain(facts)
        .any(|fact| fact.signs.meets(Signs::ZERO))
        && algebra.signs(&value).within(Signs::ZERO)
    {
        return Ok(Reduction::Zero);
    }
    if let Some(parts) = algebra.split_for_solving().filter(is_new) {
        return Ok(Reduction::Split(parts));
    }
    for fact in facts {
        let test = algebra.value(fact.test)?;
        if let Some(parts) = algebra.split(&test)?.filter(is_new) {
            return Ok(Reduction::Split(parts));
        }
    }
    Ok(Reduction::Remains(algebra.node_of(&value)))
}
