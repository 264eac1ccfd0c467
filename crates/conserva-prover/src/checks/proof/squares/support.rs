//! The monomials that a sum of squares may hold, and the families of squares that stay among them.

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::Signs;
use conserva_verify::certificate::{Case, Monomial, Number, Polynomial, Term};

use super::gram::{Family, product};

/// The most monomials, and the most partial ones that are visited on the way to them.
const MAX_MONOMIALS: usize = 1_500;
const MAX_VISITS: usize = 30_000;

/// Random directions in which Newton's polytope is bounded, beside the axes and the total degree.
const DIRECTIONS: usize = 40;

/// The most facts in one product, and the most products.
const MAX_FACTS: usize = 4;
const MAX_PRODUCTS: usize = 200;

/// Something that is not negative: as one term, and multiplied out.
#[derive(Clone)]
pub struct Fact {
    pub term: Term,
    pub value: Polynomial,
}

/// Exponents as whole multiples of a unit for each generator.
type Exponents = Vec<i32>;

/// The whole points of a polytope around some monomials.
pub struct Support {
    units: Vec<(usize, Number)>,
    points: BTreeSet<Exponents>,
}

/// `weights · exponents` lies in `range`.
struct Slab {
    weights: Vec<i32>,
    range: [i32; 2],
    /// The least and the most that the exponents from each one on can add.
    rest: Vec<[i32; 2]>,
}

fn extremes(values: impl Iterator<Item = i32>) -> [i32; 2] {
    values.fold([i32::MAX, i32::MIN], |[low, high], it| {
        [low.min(it), high.max(it)]
    })
}

impl Slab {
    fn new(weights: Vec<i32>, corners: &[Exponents], ranges: &[[i32; 2]]) -> Self {
        let height = |point: &Exponents| point.iter().zip(&weights).map(|(a, b)| a * b).sum();
        let mut rest = vec![[0, 0]; weights.len() + 1];
        for (axis, range) in ranges.iter().enumerate().rev() {
            let [low, high] = extremes(range.iter().map(|it| it * weights[axis]));
            rest[axis] = [rest[axis + 1][0] + low, rest[axis + 1][1] + high];
        }
        let range = extremes(corners.iter().map(height));
        Self {
            weights,
            range,
            rest,
        }
    }
}

impl Support {
    /// About the convex hull of the monomials of some polynomials. `None` if that is large.
    pub fn around(polynomials: &[Polynomial]) -> Option<Self> {
        const MAX_DEGREE: i32 = 1_000;
        let monomials = Vec::from_iter(polynomials.iter().flat_map(|it| it.0.keys()));
        let mut units = BTreeMap::new();
        for (generator, exponent) in monomials.iter().flat_map(|it| &it.0) {
            let unit = units.entry(*generator).or_insert(Number::ONE);
            *unit = unit.common_measure(exponent);
        }
        let mut support = Self {
            units: units.into_iter().collect(),
            points: BTreeSet::new(),
        };
        let corners = monomials
            .iter()
            .map(|it| support.exponents(it))
            .collect::<Option<Vec<_>>>()?;
        (!corners.is_empty() && corners.iter().flatten().all(|it| it.abs() <= MAX_DEGREE))
            .then_some(())?;
        let axes = support.units.len();
        let ranges =
            Vec::from_iter((0..axes).map(|axis| extremes(corners.iter().map(|it| it[axis]))));
        let mut rng = fastrand::Rng::with_seed(0);
        let random = (0..DIRECTIONS).map(|_| Vec::from_iter((0..axes).map(|_| rng.i32(-2..=2))));
        let directions = [vec![1; axes]]
            .into_iter()
            .chain(random)
            .chain(homogeneities(&corners));
        let slabs = Vec::from_iter(directions.map(|it| Slab::new(it, &corners, &ranges)));
        let mut pending = vec![(Exponents::new(), vec![0; slabs.len()])];
        for _ in 0..MAX_VISITS {
            let Some((point, heights)) = pending.pop() else {
                return (support.points.len() <= MAX_MONOMIALS).then_some(support);
            };
            let axis = point.len();
            let Some([low, high]) = ranges.get(axis) else {
                support.points.insert(point);
                continue;
            };
            for exponent in *low..=*high {
                let raised = slabs.iter().zip(&heights).map(|(slab, height)| {
                    let (height, [least, most]) =
                        (height + slab.weights[axis] * exponent, slab.rest[axis + 1]);
                    (height + most >= slab.range[0] && height + least <= slab.range[1])
                        .then_some(height)
                });
                pending.extend(
                    raised
                        .collect::<Option<_>>()
                        .map(|it| ([&point[..], &[exponent]].concat(), it)),
                );
            }
        }
        None
    }

    fn exponents(&self, monomial: &Monomial) -> Option<Exponents> {
        let mut exponents = vec![0; self.units.len()];
        for (generator, exponent) in &monomial.0 {
            let axis = self.units.iter().position(|it| it.0 == *generator)?;
            exponents[axis] = (exponent * &self.units[axis].1.inverse()).whole()?;
        }
        Some(exponents)
    }

    fn term(&self, exponents: impl Iterator<Item = i32>) -> Term {
        let powers = self.units.iter().zip(exponents);
        powers.fold(1.into(), |term, ((generator, unit), it)| {
            term.times(&Term::power(*generator, unit * &it.into()))
        })
    }

    /// The monomials whose products with a polynomial lie inside.
    fn cofactors(&self, case: &Case, polynomial: &Polynomial) -> Option<Vec<Exponents>> {
        let own = polynomial
            .0
            .keys()
            .map(|it| self.exponents(it))
            .collect::<Option<Vec<_>>>()?;
        let combined = |a: &Exponents, sign: i32, b: &Exponents| {
            Vec::from_iter(a.iter().zip(b).map(|(a, b)| a + sign * b))
        };
        let may_divide = Vec::from_iter(
            self.units
                .iter()
                .map(|it| !case.signs_of(it.0).meets(Signs::ZERO)),
        );
        let first = own.first()?;
        let mut cofactors = Vec::from_iter(self.points.iter().map(|it| combined(it, -1, first)));
        cofactors.retain(|cofactor| {
            cofactor
                .iter()
                .zip(&may_divide)
                .all(|(it, may)| *it >= 0 || *may)
                && own
                    .iter()
                    .all(|it| self.points.contains(&combined(cofactor, 1, it)))
        });
        Some(cofactors).filter(|it| !it.is_empty())
    }

    /// The squares that may multiply each product of facts, with or without generators of known sign.
    pub fn families(&self, case: &Case, facts: &[Fact]) -> Vec<Family> {
        let one = Fact {
            term: 1.into(),
            value: 1.into(),
        };
        let (mut products, mut families, mut visited) = (vec![(one, 0, 0)], Vec::new(), 0);
        while let Some((own, next, count)) = products
            .get(visited)
            .cloned()
            .filter(|_| visited < MAX_PRODUCTS)
        {
            visited += 1;
            let mut bases: BTreeMap<Monomial, Vec<Polynomial>> = BTreeMap::new();
            for cofactor in self.cofactors(case, &own.value).unwrap_or_default() {
                let odd = self.term(cofactor.iter().map(|it| it.rem_euclid(2)));
                let half = self.term(cofactor.iter().map(|it| it.div_euclid(2)));
                bases.entry(odd.monomial).or_default().push(half.into());
            }
            for (odd, basis) in bases {
                let factor = oriented(case, odd.into()).map(|it| it.times(&own.term));
                families.extend(factor.map(|factor| Family { factor, basis }));
            }
            for (index, fact) in facts
                .iter()
                .enumerate()
                .skip(next)
                .filter(|_| count < MAX_FACTS)
            {
                if products.len() < MAX_PRODUCTS && self.cofactors(case, &fact.value).is_some() {
                    let (term, value) =
                        (own.term.times(&fact.term), product(&own.value, &fact.value));
                    if self.cofactors(case, &value).is_some() {
                        products.push((Fact { term, value }, index + 1, count + 1));
                    }
                }
            }
        }
        families
    }
}

/// The term or its negative, whichever is known not to be negative. `None` also for one that is known to be zero.
pub fn oriented(case: &Case, term: Term) -> Option<Term> {
    let signs = case.signs(&term);
    match (signs.meets(Signs::POSITIVE), signs.meets(Signs::NEGATIVE)) {
        (true, false) => Some(term),
        (false, true) => Some(term.times(&(-1).into())),
        _ => None,
    }
}

/// A basis of the weights under which all corners have one degree, as physical dimensions give them.
fn homogeneities(corners: &[Exponents]) -> Vec<Vec<i32>> {
    const MAX_WEIGHT: i32 = 100;
    let axes = corners[0].len();
    let mut basis = Vec::from_iter(
        (0..axes).map(|axis| Vec::from_iter((0..axes).map(|it| i32::from(it == axis)))),
    );
    for corner in corners {
        let rise = |weights: &Vec<i32>| {
            (0..axes)
                .map(|it| weights[it] * (corner[it] - corners[0][it]))
                .sum::<i32>()
        };
        let Some(pivot) = basis
            .iter()
            .position(|it| rise(it) != 0)
            .map(|it| basis.remove(it))
        else {
            continue;
        };
        for weights in &mut basis {
            let (own, other) = (rise(weights), rise(&pivot));
            (0..axes).for_each(|it| weights[it] = weights[it] * other - pivot[it] * own);
            let common = weights.iter().fold(0, |all, it| num_integer::gcd(all, *it));
            weights.iter_mut().for_each(|it| *it /= common);
        }
        basis.retain(|weights| weights.iter().all(|it| it.abs() <= MAX_WEIGHT));
    }
    basis
}
