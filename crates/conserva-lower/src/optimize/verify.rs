//! Checks optimised stages against the expressions that they came from.
//!
//! Both are evaluated at one pseudo-random point of a large prime field, where arithmetic is exact and no tolerance is
//! needed. Each other function is a fixed rational function of its own, and a branch is a random blend of both sides.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use conserva_calculus::{Arithmetic, Graph, Id, Node, Residue};
use conserva_kernel::{Array, Binary, Fused, Input, Op, Pass, Shift, Space, Unary};

use super::address::{Address, Addressing};
use super::dag::Kind;
use super::import::{nodes, operation, scalar, simplify};
use super::listing::{Listing, Passes};

fn random(key: impl Hash) -> Residue {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    Residue::new(hasher.finish())
}

fn integer(number: i32) -> Residue {
    Residue::float(number.into())
}

fn minus(a: Residue, b: Residue) -> Residue {
    a.plus(b.negated())
}

/// A fixed rational function that takes the place of an operation outside the field.
fn stand_in(kind: &Kind, args: &[Residue]) -> Residue {
    let mix =
        |mixed: Residue, arg: &Residue| mixed.plus(*arg).powi(3).plus(arg.times(random(kind)));
    args.iter().fold(random((kind, 0)), mix)
}

fn apply(kind: &Kind, args: &[Residue]) -> Residue {
    match (kind, args) {
        (Kind::Number(number), _) => Residue::number(number),
        (Kind::Unary(Unary::Neg), [a]) => a.negated(),
        (Kind::Binary(Binary::Add), &[a, b]) => a.plus(b),
        (Kind::Binary(Binary::Sub), &[a, b]) => minus(a, b),
        (Kind::Binary(Binary::Mul), &[a, b]) => a.times(b),
        (Kind::Binary(Binary::Div), &[a, b]) => a.over(b),
        (Kind::SelectKeepingNan, &[left, right, then, otherwise]) => {
            // Exchanging the sides turns the share into its complement, as it does off the switch.
            let gap = minus(left, right);
            let odd = minus(stand_in(kind, &[gap]), stand_in(kind, &[gap.negated()]));
            let share = Residue::float(0.5).plus(odd);
            otherwise.plus(share.times(minus(then, otherwise)))
        }
        (Kind::SelectIgnoringNan, _) => apply(&Kind::SelectKeepingNan, args),
        (Kind::Binary(Binary::AtMost), &[a, bound]) => {
            apply(&Kind::SelectKeepingNan, &[a, bound, a, bound])
        }
        (Kind::Binary(Binary::AtLeast), &[a, bound]) => {
            apply(&Kind::SelectKeepingNan, &[a, bound, bound, a])
        }
        (Kind::Fused(Fused::Add), &[a, b, c]) => a.times(b).plus(c),
        (Kind::Fused(Fused::Sub), &[a, b, c]) => minus(a.times(b), c),
        (Kind::Fused(Fused::SubFrom), &[a, b, c]) => minus(c, a.times(b)),
        _ => stand_in(kind, args),
    }
}

/// The values of simplified roots.
fn evaluate(graph: &Graph, roots: &[Id], variable: impl Fn(&Node) -> Residue) -> Vec<Residue> {
    let mut values: HashMap<Id, Residue> = HashMap::new();
    for id in nodes(graph, roots) {
        let value = match (operation(graph, id), &graph[id]) {
            (Some((kind, operands)), _) => apply(
                &kind,
                &operands.iter().map(|id| values[id]).collect::<Vec<_>>(),
            ),
            (None, Node::PowInt(base, exponent)) => values[base].powi(*exponent),
            (None, node) => variable(node),
        };
        values.insert(id, value);
    }
    roots.iter().map(|root| values[root]).collect()
}

/// Whether an expression is zero by the rules of a field alone.
pub(crate) fn vanishes(graph: &mut Graph, root: Id) -> bool {
    let root = simplify(graph, root);
    evaluate(graph, &[root], |node| random(node)) == [Residue::ZERO]
}

/// The value of each operation.
pub(super) fn run(listing: &Listing, constants: &[Residue], inputs: &[Residue]) -> Vec<Residue> {
    let mut values: Vec<Residue> = Vec::new();
    for (position, op) in listing.program.ops.iter().enumerate() {
        let args: Vec<Residue> = op.operands().iter().map(|it| values[*it]).collect();
        values.push(match op {
            Op::Input(input) => inputs[*input],
            Op::Constant(constant) => constants[*constant],
            Op::Number(number) => match listing.numbers.get(&position) {
                Some(exact) => Residue::number(exact),
                None if number.is_nan() => apply(&Kind::Undefined, &[]),
                None => apply(&Kind::Pi, &[]),
            },
            Op::Unary(function, _) => apply(&Kind::Unary(*function), &args),
            Op::Binary(function, ..) => apply(&Kind::Binary(*function), &args),
            Op::SelectKeepingNan(_) | Op::SelectIgnoringNan(_) => {
                apply(&Kind::SelectKeepingNan, &args)
            }
            Op::Fused(join, _) => apply(&Kind::Fused(*join), &args),
            Op::Call(function, orders, _) => apply(&Kind::Call(*function, orders.clone()), &args),
            Op::Divided(function, counts, _) => apply(&Kind::Divided(*function, *counts), &args),
        });
    }
    values
}

fn outputs(listing: &Listing, values: &[Residue]) -> Vec<Residue> {
    let outputs = listing.program.outputs.iter();
    outputs.map(|output| values[*output]).collect()
}

/// A grid of pseudo-random values on which stages run point by point.
pub(super) struct Grid<'a> {
    addressing: &'a dyn Addressing,
    /// The places of the steps among the constants.
    steps: &'a Range<usize>,
    listings: &'a [Listing],
    /// The stage of each steady array.
    steady: &'a [usize],
    pub constants: Vec<Residue>,
    /// Grids that differ in it have the same constants and other arrays.
    pub sample: u8,
    results: HashMap<(usize, Shift), Vec<Residue>>,
}

impl<'a> Grid<'a> {
    /// `derived` gives the constants that follow the time.
    pub fn new(
        addressing: &'a dyn Addressing,
        steps: &'a Range<usize>,
        listings: &'a [Listing],
        steady: &'a [usize],
        derived: &Listing,
    ) -> Self {
        let mut constants: Vec<Residue> = (0..=steps.end).map(random).collect();
        constants.extend(outputs(derived, &run(derived, &constants, &[])));
        Grid {
            addressing,
            steps,
            listings,
            steady,
            constants,
            sample: 0,
            results: HashMap::new(),
        }
    }

    pub fn steps(&self) -> &[Residue] {
        &self.constants[self.steps.clone()]
    }

    fn array(&self, array: Array, point: Shift) -> Residue {
        let Array::Coordinate(axis) = array else {
            return random((self.sample, array, point));
        };
        random((self.sample, array)).plus(integer(point.0[axis]).times(self.steps()[1 + axis]))
    }

    fn variable(&self, graph: &Graph, node: &Node) -> Residue {
        match self.addressing.address(node) {
            Some(Address::Array(array, shift)) => self.array(array, shift),
            Some(Address::Time(ahead)) => {
                self.constants[self.steps.end].plus(integer(ahead).times(self.steps()[0]))
            }
            None => scalar(graph, node).map_or(Residue::NONE, |scalar| self.constants[scalar]),
        }
    }

    /// The values of simplified roots.
    pub fn values(&self, graph: &Graph, roots: &[Id]) -> Vec<Residue> {
        evaluate(graph, roots, |node| self.variable(graph, node))
    }

    fn stage(&mut self, pass: &Pass, prepare: &Pass, stage: usize, point: Shift) -> Vec<Residue> {
        if let Some(results) = self.results.get(&(stage, point)) {
            return results.clone();
        }
        let values = self.operations(pass, prepare, stage, point);
        let results = outputs(&self.listings[stage], &values);
        self.results.insert((stage, point), results.clone());
        results
    }

    /// The value of each operation of a stage of `pass`.
    pub fn operations(
        &mut self,
        pass: &Pass,
        prepare: &Pass,
        stage: usize,
        point: Shift,
    ) -> Vec<Residue> {
        let listings = self.listings;
        let locals = pass
            .clone()
            .flat_map(|stage| (0..listings[stage].program.outputs.len()).map(move |k| (stage, k)));
        let locals: Vec<_> = locals.collect();
        let input = |&Input(array, shift): &Input<Space>| match array {
            Array::Hoisted(index) => {
                self.stage(prepare, &(0..0), prepare.end - 1, point + shift)[index]
            }
            Array::Steady(index) => {
                self.stage(&(0..0), &(0..0), self.steady[index], point + shift)[0]
            }
            Array::Local(local) => {
                self.stage(pass, prepare, locals[local].0, point + shift)[locals[local].1]
            }
            _ => self.array(array, point + shift),
        };
        let inputs: Vec<Residue> = listings[stage].inputs.iter().map(input).collect();
        run(&listings[stage], &self.constants, &inputs)
    }

    /// Whether the passes give the simplified roots wherever they have a value.
    pub fn agrees(mut self, graph: &Graph, passes: &Passes, roots: &[Id]) -> bool {
        let expected = self.values(graph, roots);
        let last = passes.main.end - 1;
        let found = self.stage(&passes.main, &passes.prepare, last, Shift::ZERO);
        let scale = passes.scale.map_or(integer(1), |at| self.constants[at]);
        let same = |(expected, found): (&Residue, &Residue)| {
            *expected == found.times(scale) || *expected == Residue::NONE
        };
        expected.len() == found.len() && expected.iter().zip(&found).all(same)
    }
}

#[cfg(test)]
mod tests {
    use conserva_calculus::Graph;
    use conserva_kernel::{Binary, Op};

    use super::simplify;
    use crate::optimize::{Optimizer, Purpose};
    use crate::structure::TimeLevels;

    #[test]
    fn any_changed_operation_or_shift_is_caught() {
        let text = "scheme S { grid t: tau, s: h; field u; param k;
            equation e: Dm(u, t) + Dm(max(u, k * s) / (u[0, 1] + exp(t * u[-1, 0])), s) = 0; }";
        let graph = &mut Graph::new(&conserva_syntax::parse_file(text).unwrap()[0]);
        let (levels, residual) = (TimeLevels::of(graph).unwrap(), graph.equation(0));
        let mut optimizer = Optimizer::new(graph, &levels);
        let passes = optimizer
            .passes(graph, &[residual], Purpose::Iterate(&[0]))
            .unwrap();
        assert_eq!(
            (passes.prepare.len(), passes.main.len()),
            (1, 2),
            "the exponential is hoisted, and the flux is shared"
        );
        let roots = [simplify(graph, residual)];
        for (stage, sound) in optimizer.listings.clone().into_iter().enumerate() {
            let operations = sound
                .program
                .ops
                .iter()
                .enumerate()
                .filter_map(|(position, op)| {
                    let mut broken = sound.clone();
                    broken.program.ops[position] = match *op {
                        Op::Binary(Binary::Add, a, b) => Op::Binary(Binary::Sub, a, b),
                        Op::Binary(_, a, b) => Op::Binary(Binary::Add, a, b),
                        Op::Fused(_, [a, b, _]) => Op::Binary(Binary::Mul, a, b),
                        Op::SelectKeepingNan([left, right, then, otherwise]) => {
                            Op::SelectKeepingNan([left, right, otherwise, then])
                        }
                        Op::Input(input) => {
                            broken.inputs[input].1.0[0] += 1;
                            op.clone()
                        }
                        _ => return None,
                    };
                    Some(broken)
                });
            for broken in operations {
                optimizer.listings[stage] = broken;
                assert!(!optimizer.grid().agrees(graph, &passes, &roots));
            }
            optimizer.listings[stage] = sound;
        }
    }
}
