//! Symbolica's Gröbner bases.

use symbolica::domains::integer::Z;
use symbolica::domains::rational::Q;
use symbolica::poly::groebner::GroebnerBasis;
use symbolica::poly::{GrevLexOrder, LexOrder};

use super::polynomial::{Poly, widened};

impl Poly {
    /// Generators of low degrees for the same ideal: a basis in the graded reverse lexicographic order.
    ///
    /// Symbolica's can span a smaller ideal, so what it leaves of the given polynomials is added.
    pub fn groebner_basis(system: &[Poly]) -> Vec<Poly> {
        let room = system.iter().map(|it| it.0.nvars()).max().unwrap_or(0);
        let given = Vec::from_iter(system.iter().map(|poly| {
            let poly = widened(&poly.0, room).map_coeff(|whole| whole.into(), Q);
            poly.reorder::<GrevLexOrder>()
        }));
        let basis = GroebnerBasis::new(&given, false).system;
        let lost = given.iter().map(|it| it.reduce(&basis));
        let all = lost.filter(|it| !it.is_zero()).chain(basis.iter().cloned());
        let primitive = all.map(|it| it.reorder::<LexOrder>().make_primitive());
        primitive
            .map(|it| Poly(it.map_coeff(|it| it.numerator(), Z)))
            .collect()
    }
}
