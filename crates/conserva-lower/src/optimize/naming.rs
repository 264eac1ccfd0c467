//! Finds the scheme's named quantities among the values of optimised programs.
//!
//! The optimiser draws out constant factors and rewrites sums, so a value is recognised by what it equals. Two samples
//! in a prime field share their constants and differ in all grid values. What has the same ratio between them as a
//! quantity is a constant multiple of it.

use std::collections::{BTreeMap, HashMap};

use conserva_calculus::{Arithmetic, Graph, Id, Residue};
use conserva_kernel::Shift;
use conserva_syntax::Scheme;
use num_rational::BigRational;

use super::import::simplify;
use super::monomial::{Monomial, constant_names};
use super::verify::{Grid, run};
use super::{Optimizer, written_listing};
use crate::scheme::given_constants;

/// The names of some operations of a program, by their positions.
pub type ValueNames = BTreeMap<usize, ValueName>;

/// A name for a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValueName {
    /// The name.
    pub text: String,
    /// Whether the value is a quantity itself, and not a multiple or the inverse of one.
    pub is_exact: bool,
}

/// Names for the values of optimised code, from the names in its scheme.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    /// One for each derived constant.
    pub constants: Vec<String>,
    /// Those of each program.
    pub programs: Vec<ValueNames>,
}

impl Optimizer<'_> {
    /// The names for its stages. Those for the programs of the `written` roots follow them.
    pub fn names(
        &self,
        graph: &mut Graph,
        quantities: &[(String, Id)],
        written: &[Vec<Id>],
    ) -> Names {
        let mut samples = [self.grid(), self.grid()];
        samples[1].sample = 1;
        let dictionary = Dictionary::new(graph, quantities, &samples);
        let mut programs = Vec::new();
        for (stage, [pass, prepare]) in self.contexts.iter().enumerate() {
            let values = |grid: &mut Grid| grid.operations(pass, prepare, stage, Shift::ZERO);
            programs.push(dictionary.names(samples.each_mut().map(values)));
        }
        for roots in written {
            let (listing, inputs) = written_listing(graph, roots);
            let values = |grid: &Grid| run(&listing, &grid.constants, &grid.values(graph, &inputs));
            programs.push(dictionary.names(samples.each_ref().map(values)));
        }
        let (listing, given) = (self.constants(), given_constants(&graph.scheme()));
        let values = run(&listing, &samples[0].constants, &[]);
        Names {
            constants: constant_names(&listing, &given, |op| dictionary.constant(values[op])),
            programs,
        }
    }
}

/// The greatest degree in the steps of a factor that a name spells out.
const MAX_DEGREE: i32 = 3;

struct Dictionary {
    /// The quantities with each ratio between the samples, and the value of each in the first.
    quantities: HashMap<Residue, Vec<(String, Residue)>>,
    /// The simple constant factors, by their values.
    factors: HashMap<Residue, Monomial>,
    /// Each parameter with the inverse of its value. A factor may hold one.
    params: Vec<(String, Residue)>,
}

impl Dictionary {
    fn new(graph: &mut Graph, quantities: &[(String, Id)], samples: &[Grid; 2]) -> Self {
        let roots = Vec::from_iter(quantities.iter().map(|it| simplify(graph, it.1)));
        let [first, second] = samples.each_ref().map(|grid| grid.values(graph, &roots));
        let mut known = HashMap::<_, Vec<_>>::new();
        for ((name, _), (first, second)) in quantities.iter().zip(first.into_iter().zip(second)) {
            let same = known.entry(first.over(second)).or_default();
            same.push((name.clone(), first));
        }
        known.remove(&Residue::NONE);
        let scheme = graph.scheme();
        let params = scheme.params.iter().zip(&samples[0].constants);
        Dictionary {
            params: params
                .map(|(param, value)| (param.name.clone(), Residue::ONE.over(*value)))
                .collect(),
            quantities: known,
            factors: factors(&scheme, samples[0].steps()),
        }
    }

    /// The quantity that is the same at every point and has this value.
    fn constant(&self, value: Residue) -> Option<String> {
        let mut uniform = self.quantities.get(&Residue::ONE)?.iter();
        Some(uniform.find(|(_, own)| *own == value)?.0.clone())
    }

    /// The names for a program whose operations have these values in the two samples.
    fn names(&self, [first, second]: [Vec<Residue>; 2]) -> ValueNames {
        let pairs = first.into_iter().zip(second).enumerate();
        let varying = pairs.filter(|(_, (first, second))| first != second);
        let named = varying.filter_map(|(position, (first, second))| {
            let inverse = || self.name(Residue::ONE.over(first), Residue::ONE.over(second));
            let text = self
                .name(first, second)
                .or_else(|| Some(format!("inv_{}", inverse()?)))?;
            let mut same = self
                .quantities
                .get(&first.over(second))
                .into_iter()
                .flatten();
            let is_exact = same.any(|(name, _)| *name == text);
            Some((position, ValueName { text, is_exact }))
        });
        named.collect()
    }

    /// The shortest name that spells its factor out, or else one that says that there is a factor.
    fn name(&self, first: Residue, second: Residue) -> Option<String> {
        let same = self.quantities.get(&first.over(second))?;
        let spelt = same.iter().filter_map(|(name, value)| {
            let factor = first.over(*value);
            let with_param = |(param, inverse): &(String, Residue)| {
                self.factors
                    .get(&factor.times(*inverse))?
                    .words(&format!("{param}_{name}"))
            };
            let plain = self.factors.get(&factor).and_then(|it| it.words(name));
            plain.or_else(|| self.params.iter().find_map(with_param))
        });
        let scaled = || format!("scaled_{}", same[0].0);
        Some(spelt.min_by_key(String::len).unwrap_or_else(scaled))
    }
}

/// Small numbers times low powers of the steps, which have these values.
fn factors(scheme: &Scheme, steps: &[Residue]) -> HashMap<Residue, Monomial> {
    let fraction = |(above, below): (i32, i32)| BigRational::new(above.into(), below.into());
    let numbers = [(1, 1), (2, 1), (1, 2), (4, 1), (1, 4)].map(fraction);
    let signed = numbers.into_iter().flat_map(|it| [-&it, it]);
    let mut factors = Vec::from_iter(signed.map(|it| (Residue::number(&it), Monomial::number(it))));
    for (axis, step) in scheme.axes.iter().zip(steps) {
        for (value, monomial) in std::mem::take(&mut factors) {
            let left = MAX_DEGREE - monomial.powers.values().map(|it| it.abs()).sum::<i32>();
            for power in -left..=left {
                let mut monomial = monomial.clone();
                monomial.powers.insert(axis.step.clone(), power);
                factors.push((value.times(step.powi(power)), monomial));
            }
        }
    }
    factors.into_iter().collect()
}
