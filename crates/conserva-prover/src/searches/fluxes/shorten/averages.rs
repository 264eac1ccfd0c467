//! Writes a product and its next neighbour as one average, such as `Ap(u^2, s)`.

use conserva_calculus::{Arithmetic, Graph, Residue, unit_offset};
use conserva_syntax::Operator;

use crate::searches::fluxes::terms::{Sum, Vocabulary, Writer};

/// `terms` with each such pair joined, where that is shorter.
pub fn with_averages(graph: &mut Graph, vocabulary: &mut Vocabulary, mut terms: Sum) -> Sum {
    let scheme = graph.scheme();
    for axis in 0..vocabulary.axes {
        for (lower, number) in terms.clone() {
            let operand = lower.part(|atom| atom.reads_fields);
            let factor = lower.times(&operand, -1);
            let upper = factor.times(&operand.shifted(unit_offset(axis, 1)), 1);
            if upper == lower || [&lower, &upper].iter().any(|it| terms.number(it) != number) {
                continue;
            }
            let place = operand.atoms().next().unwrap_or_default().shift;
            let operand = Sum::term(operand.shifted(place.map(|steps| -steps)), Residue::ONE);
            let Some(expr) = Writer::new(&scheme, vocabulary).expanded(&operand) else {
                continue;
            };
            let average = vocabulary
                .bracket(graph, &expr, operand)
                .along(Operator::Ap, axis);
            let (joined, mut writer) = (
                factor.with(average.shifted(place), 1),
                Writer::new(&scheme, vocabulary),
            );
            if writer.length(&joined) < writer.length(&lower) + writer.length(&upper) {
                terms.add([lower, upper].map(|product| (product, number.negated())));
                terms.add([(joined, number.plus(number))]);
            }
        }
    }
    terms
}
