use super::*;

const VALUES: [f64; 8] = [-2.5, -0.0, 0.0, 0.3, 7.0, f64::NAN, f64::INFINITY, 1e-310];

/// All NaNs count as the same.
fn bits(value: &f64) -> Option<u64> {
    (!value.is_nan()).then(|| value.to_bits())
}

struct EveryOperation;

impl Task for EveryOperation {
    type Output = Vec<Option<u64>>;

    #[inline(always)]
    fn run<V: Real>(self) -> Self::Output {
        let mut results = vec![[0.0; MAX_LANES]; 13 * VALUES.len()];
        for (b, results) in VALUES.into_iter().zip(results.chunks_mut(13)) {
            for start in (0..MAX_LANES).step_by(V::LANES) {
                let (a, b) = (V::load(&[VALUES; 2].as_flattened()[start..]), V::splat(b));
                let chosen = V::select_keeping_nan(a, b, V::splat(1.0), a.sqrt());
                let all = [
                    a + b,
                    a - b,
                    a * b,
                    a / b,
                    -a,
                    a.abs(),
                    a.at_least(b),
                    a.at_most(b),
                    a.mul_add(b, -(a * b)),
                    V::select_ignoring_nan(a, b, a, V::splat(1.0)),
                    chosen,
                    a.power(b),
                    a.tanh(),
                ];
                for (value, result) in all.into_iter().zip(&mut *results) {
                    value.store(&mut result[start..]);
                }
            }
        }
        results.iter().flatten().map(bits).collect()
    }
}

#[test]
fn every_instruction_set_rounds_like_the_scalar_one() {
    let expected = EveryOperation.run::<f64>();
    assert_eq!(EveryOperation.run::<pair::Pair<f64>>(), expected);
    for set in InstructionSet::available() {
        assert_eq!(set.run(EveryOperation), expected, "{set:?}");
    }
}
