//! The real roots of a polynomial with rational coefficients, by Sturm's chain.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// Coefficients, the lowest first and the last not zero.
type Univariate = Vec<BigRational>;

/// Roots are located to this share of the bound on their size, as a power of two.
const BISECTIONS: usize = 48;

/// The distinct real roots in ascending order. Their number is exact.
pub fn real_roots(polynomial: Univariate) -> Vec<f64> {
    let leading = polynomial.last().map_or(BigRational::one(), Signed::abs);
    let bound: BigRational = polynomial.iter().map(|it| it.abs() / &leading).sum();
    let chain = chain(polynomial);
    // Each interval holds its upper end, and not its lower.
    let mut intervals = vec![[-&bound - BigRational::one(), bound]];
    let count =
        |[low, high]: &[BigRational; 2]| sign_changes(&chain, low) - sign_changes(&chain, high);
    for _ in 0..BISECTIONS {
        let halves = intervals.into_iter().flat_map(|[low, high]| {
            let middle = (&low + &high) / BigInt::from(2);
            [[low, middle.clone()], [middle, high]]
        });
        intervals = halves.filter(|it| count(it) > 0).collect();
    }
    let roots = intervals
        .iter()
        .map(|it| vec![it[1].to_f64().unwrap_or(f64::NAN); count(it) as usize]);
    roots.flatten().collect()
}

fn chain(polynomial: Univariate) -> Vec<Univariate> {
    let derivative = polynomial
        .iter()
        .zip(0..)
        .skip(1)
        .map(|(it, k)| it * BigInt::from(k));
    let mut next = Vec::from_iter(derivative);
    let mut chain = vec![polynomial];
    while let Some(leading) = next.last() {
        let mut rest = chain[chain.len() - 1].clone();
        while let Some(top) = rest
            .last()
            .filter(|it| it.is_zero() || rest.len() >= next.len())
        {
            let factor = top / leading;
            (rest.iter_mut().rev().zip(next.iter().rev()))
                .for_each(|(own, it)| *own -= &factor * it);
            rest.pop();
        }
        chain.push(std::mem::replace(
            &mut next,
            rest.into_iter().map(|it| -it).collect(),
        ));
    }
    chain
}

fn sign_changes(chain: &[Univariate], at: &BigRational) -> isize {
    let value = |it: &Univariate| {
        it.iter()
            .rfold(BigRational::zero(), |sum, it| sum * at + it)
    };
    let mut signs = Vec::from_iter(
        chain
            .iter()
            .map(value)
            .filter(|it| !it.is_zero())
            .map(|it| it.is_positive()),
    );
    signs.dedup();
    signs.len() as isize - 1
}
