//! Tells which number times which constants has a given residue.

use std::collections::{BTreeSet, HashMap};

use conserva_calculus::{Arithmetic, Region, Residue};

use super::samples::Samples;
use crate::searches::fluxes::terms::{Atom, Product, Sum, Vocabulary};

/// The powers of the steps differ by at most so much in all from those of a known constant.
const MAX_STEPS: i32 = 3;

/// A number has at most so many binary digits above and below together, which chance hardly ever gives.
const MAX_BITS: u64 = 20;

pub struct Constants {
    /// Products of constants with their inverse values.
    known: Vec<(Product, Residue)>,
    steps: Vec<(Product, Residue)>,
    recognised: HashMap<Residue, Option<Sum>>,
}

impl Constants {
    /// Knows `products` and their parts, so that no divisor is new but a step.
    pub fn new(
        products: BTreeSet<Product>,
        vocabulary: &Vocabulary,
        samples: &mut Samples,
    ) -> Self {
        let mut known = BTreeSet::from([Product::default()]);
        for product in products {
            let free = product.part(|atom| !vocabulary.is_step(atom));
            let lowered = |it: &(Atom, i32)| free.clone().with(it.0, -it.1.signum());
            known.extend(free.powers().iter().map(lowered));
            known.extend([free, product]);
        }
        let reach = std::array::from_fn(|axis| MAX_STEPS * i32::from(axis < vocabulary.axes));
        let exponents = Region::default().grown(reach).points();
        let steps = exponents
            .filter(|it| it.iter().map(|exponent| exponent.abs()).sum::<i32>() <= MAX_STEPS)
            .map(|it| {
                (0..vocabulary.axes).fold(Product::default(), |all, axis| {
                    all.with(Atom::step(axis), it[axis])
                })
            });
        let mut with_inverse = |product: Product| {
            let inverse = samples.constant(&product)?.powi(-1);
            Some((product, inverse))
        };
        Self {
            known: known.into_iter().filter_map(&mut with_inverse).collect(),
            steps: steps.filter_map(with_inverse).collect(),
            recognised: HashMap::new(),
        }
    }

    /// One term with this value.
    pub fn recognise(&mut self, value: Residue) -> Option<Sum> {
        let search = || {
            let mut pairs = self
                .known
                .iter()
                .flat_map(|a| self.steps.iter().map(move |b| (a, b)));
            pairs.find_map(|(known, steps)| {
                let number = value.times(known.1).times(steps.1);
                let fraction = number.small_fraction()?;
                let is_small = fraction.numer().bits() + fraction.denom().bits() <= MAX_BITS;
                is_small.then(|| Sum::term(known.0.times(&steps.0, 1), number))
            })
        };
        self.recognised.entry(value).or_insert_with(search).clone()
    }
}
