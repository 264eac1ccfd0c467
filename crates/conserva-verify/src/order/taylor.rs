//! Truncated power series in the coordinates, as numbers that a tape computes with.

use std::collections::HashMap;
use std::rc::Rc;

use conserva_calculus::{Arithmetic, Signs};
use conserva_syntax::Elementary;
use num_rational::BigRational;

use super::smooth::Jet;

/// The most monomials of a series. A product takes about the square of this.
const MAX_MONOMIALS: usize = 1_500;

/// The monomials up to some degree, lowest first. The first coordinate may count several times in a degree.
pub(super) struct Monomials {
    time_weight: usize,
    pub powers: Vec<Jet>,
    /// For each monomial, the positions of all pairs whose product it is.
    pub factors: Vec<Vec<[usize; 2]>>,
}

/// The degree of a monomial, or the order of a derivative, with the time counted `time_weight` times.
pub(super) fn degree(jet: Jet, time_weight: usize) -> usize {
    let in_space: usize = jet[1..].iter().map(|power| usize::from(*power)).sum();
    usize::from(jet[0]) * time_weight + in_space
}

impl Monomials {
    /// `None` if there would be too many.
    pub fn new(axes: usize, time_weight: usize, highest: usize) -> Option<Self> {
        let mut powers = vec![Jet::default()];
        for axis in 0..axes {
            let mut next = 0;
            while let Some(mut higher) = powers.get(next).copied() {
                higher[axis] = higher[axis].checked_add(1)?;
                powers.extend((degree(higher, time_weight) <= highest).then_some(higher));
                next += 1;
                if powers.len() > MAX_MONOMIALS {
                    return None;
                }
            }
        }
        powers.sort_by_key(|powers| degree(*powers, time_weight));
        let positions: HashMap<Jet, usize> = powers.iter().copied().zip(0..).collect();
        let pairs = |product: &Jet| {
            let divides = |part: &Jet| part.iter().zip(product).all(|(own, all)| own <= all);
            let rest = |part: &Jet| std::array::from_fn(|axis| product[axis] - part[axis]);
            let parts = powers.iter().enumerate().filter(|it| divides(it.1));
            Vec::from_iter(parts.map(|(at, part)| [at, positions[&rest(part)]]))
        };
        Some(Self {
            time_weight,
            factors: powers.iter().map(pairs).collect(),
            powers,
        })
    }

    pub fn degree(&self, position: usize) -> usize {
        degree(self.powers[position], self.time_weight)
    }

    /// How many have at most this degree.
    pub fn count_up_to(&self, highest: usize) -> usize {
        (self.powers).partition_point(|powers| degree(*powers, self.time_weight) <= highest)
    }
}

/// A number, or the coefficients of the first few monomials.
#[derive(Clone)]
pub(super) enum Taylor<N> {
    Constant(N),
    Series(Rc<Monomials>, Vec<N>),
}

use Taylor::{Constant, Series};

impl<N: Arithmetic + Copy> Taylor<N> {
    pub fn coefficient(&self, position: usize) -> N {
        match self {
            Constant(value) if position == 0 => *value,
            Constant(_) => N::float(0.0),
            Series(_, coefficients) => coefficients[position],
        }
    }

    fn map(self, change: impl Fn(usize, N) -> N) -> Self {
        match self {
            Constant(value) => Constant(change(0, value)),
            Series(monomials, all) => {
                let changed = all.into_iter().enumerate().map(|(at, it)| change(at, it));
                Series(monomials, changed.collect())
            }
        }
    }
}

/// Σ a b over some pairs of positions.
fn convolution<N: Arithmetic + Copy>(pairs: &[[usize; 2]], a: &[N], b: &[N]) -> N {
    let products = pairs.iter().map(|[i, j]| a[*i].times(b[*j]));
    products.reduce(N::plus).unwrap_or_else(|| N::float(0.0))
}

/// The coefficients, each times its degree. This is a derivation, so the chain rule holds for it.
fn graded<N: Arithmetic + Copy>(monomials: &Monomials, a: &[N]) -> Vec<N> {
    let scaled = |(at, it): (usize, &N)| it.times(N::float(monomials.degree(at) as f64));
    a.iter().enumerate().map(scaled).collect()
}

/// y(a) for the function with y'' = `sign` y that has this value and this derivative at the origin.
fn oscillator<N: Arithmetic + Copy>(
    monomials: &Monomials,
    a: &[N],
    [value, derivative]: [N; 2],
    sign: f64,
) -> Vec<N> {
    let (rate, mut y, mut z) = (graded(monomials, a), vec![value], vec![derivative]);
    for at in 1..a.len() {
        let (pairs, degree) = (&monomials.factors[at][1..], monomials.degree(at) as f64);
        y.push(convolution(pairs, &rate, &z).over(N::float(degree)));
        z.push(convolution(pairs, &rate, &y).over(N::float(sign * degree)));
    }
    y
}

impl<N: Arithmetic + Copy> Arithmetic for Taylor<N> {
    const NONE: Self = Constant(N::NONE);

    fn number(number: &BigRational) -> Self {
        Constant(N::number(number))
    }

    fn float(number: f64) -> Self {
        Constant(N::float(number))
    }

    fn pi() -> Self {
        Constant(N::pi())
    }

    fn negated(self) -> Self {
        self.map(|_, it| it.negated())
    }

    fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Constant(a), b) | (b, Constant(a)) => {
                b.map(|at, it| if at == 0 { it.plus(a) } else { it })
            }
            (a, b) => a.map(|at, it| it.plus(b.coefficient(at))),
        }
    }

    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Constant(a), b) | (b, Constant(a)) => b.map(|_, it| it.times(a)),
            (Series(monomials, a), Series(_, b)) => {
                let pairs = monomials.factors[..a.len()].iter();
                let product = pairs.map(|pairs| convolution(pairs, &a, &b)).collect();
                Series(monomials, product)
            }
        }
    }

    fn over(self, other: Self) -> Self {
        let inverse = N::float(1.0).over(other.coefficient(0));
        let Series(monomials, below) = other else {
            return self.times(Constant(inverse));
        };
        let mut quotient = Vec::new();
        for at in 0..below.len() {
            let known = convolution(&monomials.factors[at][1..], &below, &quotient);
            quotient.push(self.coefficient(at).minus(known).times(inverse));
        }
        Series(monomials, quotient)
    }

    fn call(self, function: Elementary) -> Self {
        use Elementary::*;
        let Series(monomials, a) = &self else {
            return self.map(|_, it| it.call(function));
        };
        let of = |function| self.clone().call(function);
        let solving = |values: [N; 2], sign| {
            let series = oscillator(monomials, a, values, sign);
            Series(monomials.clone(), series)
        };
        let at_origin = |function| a[0].call(function);
        // The function whose derivative is one over this.
        let integral = |below: Self| {
            let rate = Series(monomials.clone(), graded(monomials, a)).over(below);
            rate.map(|at, it| match monomials.degree(at) {
                0 => at_origin(function),
                degree => it.over(N::float(degree as f64)),
            })
        };
        let square = || self.clone().powi(2);
        match function {
            Abs => self.clone().larger(self.negated()),
            Sqrt => self.pow(Self::float(0.5)),
            Exp => solving([at_origin(Exp); 2], 1.0),
            Sinh => solving([Sinh, Cosh].map(at_origin), 1.0),
            Cosh => solving([Cosh, Sinh].map(at_origin), 1.0),
            Sin => solving([Sin, Cos].map(at_origin), -1.0),
            Cos => solving([at_origin(Cos), at_origin(Sin).negated()], -1.0),
            Tan => of(Sin).over(of(Cos)),
            Tanh => of(Sinh).over(of(Cosh)),
            Ln => integral(self.clone()),
            Atan => integral(square().plus(Self::float(1.0))),
            Asinh => integral(square().plus(Self::float(1.0)).call(Sqrt)),
            Erf => integral(
                square()
                    .call(Exp)
                    .times(Self::pi().call(Sqrt))
                    .times(Self::float(0.5)),
            ),
            // No node calls these.
            Asin | Acos | Acosh | Atanh => Self::NONE,
        }
    }

    fn larger(self, other: Self) -> Self {
        match self.coefficient(0).minus(other.coefficient(0)).signs() {
            Signs::NONE => Self::NONE,
            Signs::NEGATIVE => other,
            _ => self,
        }
    }

    fn signs(&self) -> Signs {
        self.coefficient(0).signs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_sums_to_its_function_near_the_origin() {
        let monomials = Rc::new(Monomials::new(2, 2, 14).unwrap());
        let (t, s): (f64, f64) = (0.002, 0.03);
        let terms = Vec::from_iter(
            (monomials.powers.iter()).map(|it| t.powi(it[0].into()) * s.powi(it[1].into())),
        );
        let sum = |series: &Taylor<f64>| -> f64 {
            let terms = terms.iter().enumerate();
            terms.map(|(at, it)| it * series.coefficient(at)).sum()
        };
        let coefficients = (0..terms.len()).map(|at| 0.7 / (1 + at) as f64);
        let a = Series(monomials.clone(), coefficients.collect());
        use Elementary::*;
        for function in [
            Abs, Sqrt, Exp, Sinh, Cosh, Sin, Cos, Tan, Tanh, Ln, Atan, Asinh, Erf,
        ] {
            let error = sum(&a.clone().call(function)) - sum(&a).call(function);
            assert!(error.abs() < 1e-14, "{function:?}: {error}");
        }
        assert!((sum(&a.clone().powi(-3)) - sum(&a).powi(-3)).abs() < 1e-13);
    }
}
