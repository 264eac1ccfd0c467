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
                let chosen = V::select(a, b, V::splat(1.0), a.sqrt());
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
                    V::choose(a, b, a, V::splat(1.0)),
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
fn every_level_rounds_like_the_scalar_one() {
    let expected = EveryOperation.run::<f64>();
    assert_eq!(EveryOperation.run::<pair::Pair<f64>>(), expected);
    for level in InstructionSet::available() {
        assert_eq!(level.run(EveryOperation), expected, "{level:?}");
    }
}

struct Reciprocals<'a>(&'a mut [f64]);

impl Task for Reciprocals<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Real>(self) {
        for vector in self.0.chunks_mut(V::LANES) {
            V::load(vector).recip().store(vector);
        }
    }
}

#[test]
fn reciprocals_round_like_a_division() {
    // The hard cases of a refinement lie beside the powers of two.
    let beside = |power: f64| (0..9).map(move |ulps| f64::from_bits(power.to_bits() + ulps - 4));
    let powers = (-1000..=1000).map(|exponent| 2f64.powi(exponent));
    let values = (powers.flat_map(beside))
        .chain((1..20_000).map(|n| f64::from(n).sin()))
        .chain([0.0, f64::INFINITY, f64::NAN]);
    // The two halves of a vector may differ in their method, so every lane gets every value.
    let divisors: Vec<f64> = values
        .flat_map(|value| [[value; MAX_LANES], [-value; MAX_LANES]])
        .flatten()
        .collect();
    for level in InstructionSet::available() {
        let mut found = divisors.clone();
        level.run(Reciprocals(&mut found));
        for (divisor, found) in divisors.iter().zip(found) {
            assert_eq!(
                bits(&found),
                bits(&(1.0 / divisor)),
                "{level:?}: {divisor:e}"
            );
        }
    }
}
