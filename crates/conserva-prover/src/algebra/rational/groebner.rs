//! Symbolica's Gröbner bases. They cannot be multiplied back, so no verdict may rest on one.

use symbolica::domains::integer::Z;
use symbolica::domains::rational::Q;
use symbolica::poly::groebner::GroebnerBasis;
use symbolica::poly::{GrevLexOrder, LexOrder, MonomialOrder};

use super::polynomial::{Poly, widened};

impl Poly {
    /// The reduced basis in the lexicographic order, in which the first variable is the greatest.
    pub fn lexicographic_basis(system: &[Poly]) -> Vec<Poly> {
        basis::<LexOrder>(system)
    }

    /// The reduced basis in the graded reverse lexicographic order, which has low degrees.
    pub fn graded_basis(system: &[Poly]) -> Vec<Poly> {
        basis::<GrevLexOrder>(system)
    }
}

fn basis<Order: MonomialOrder>(system: &[Poly]) -> Vec<Poly> {
    let room = system.iter().map(|it| it.0.nvars()).max().unwrap_or(0);
    let rational = system.iter().map(|poly| {
        let poly = widened(&poly.0, room).map_coeff(|whole| whole.into(), Q);
        poly.reorder::<Order>()
    });
    let basis = GroebnerBasis::new(&Vec::from_iter(rational), false).system;
    let whole = basis.iter().map(|poly| {
        let primitive = poly.reorder::<LexOrder>().make_primitive();
        Poly(primitive.map_coeff(|it| it.numerator(), Z))
    });
    whole.collect()
}
