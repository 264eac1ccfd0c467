use super::{BandedError, BandedSolver};

/// Seeded numbers between -1 and 1.
pub fn noise(seed: &mut u64, count: usize) -> Vec<f64> {
    let next = |_| {
        *seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1);
        (*seed >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    };
    (0..count).map(next).collect()
}

/// The dense matrix, with the right side as its last column.
fn augmented(band: &[f64], rhs: &[f64], lower: usize, cyclic: bool) -> Vec<Vec<f64>> {
    let size = rhs.len();
    let mut dense = vec![vec![0.0; size + 1]; size];
    for (row, values) in band.chunks(band.len() / size).enumerate() {
        for (index, value) in values.iter().enumerate() {
            let column = (row + index) as isize - lower as isize;
            if cyclic || (0..size as isize).contains(&column) {
                dense[row][column.rem_euclid(size as isize) as usize] += value;
            }
        }
        dense[row][size] = rhs[row];
    }
    dense
}

pub fn gauss_jordan(mut dense: Vec<Vec<f64>>) -> Vec<f64> {
    let size = dense.len();
    for k in 0..size {
        let best = (k..size).max_by(|&a, &b| dense[a][k].abs().total_cmp(&dense[b][k].abs()));
        dense.swap(k, best.unwrap());
        let pivot: Vec<f64> = dense[k].iter().map(|value| value / dense[k][k]).collect();
        for row in &mut dense {
            let lead = row[k];
            row.iter_mut().zip(&pivot).for_each(|(a, p)| *a -= lead * p);
        }
        dense[k] = pivot;
    }
    dense.iter().map(|row| row[size]).collect()
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).fold(0.0, f64::max)
}

fn check_against_dense(size: usize, lower: usize, upper: usize, cyclic: bool, seed: &mut u64) {
    let make = if cyclic {
        BandedSolver::cyclic
    } else {
        BandedSolver::new
    };
    let mut solver = make(size, lower, upper);
    // The second round has a dominant diagonal, and shows that nothing of the first is left behind.
    for diagonal in [0.0, 20.0] {
        let mut band = noise(seed, size * solver.width());
        for row in band.chunks_mut(solver.width()) {
            row[lower] += diagonal;
        }
        let mut x = noise(seed, size);
        let dense = augmented(&band, &x, lower, cyclic);
        solver.solve(&band, &mut x).unwrap();
        let case = format!("{size} unknowns, bands {lower} and {upper}, cyclic {cyclic}");
        let product = |row: &[f64]| row.iter().zip(&x).map(|(a, x)| a * x).sum::<f64>();
        let residual = largest(dense.iter().map(|row| product(row) - row[size]));
        assert!(residual <= 1e-13 * largest(x.clone()), "{case}: {residual}");
        if diagonal > 0.0 {
            let error = largest(gauss_jordan(dense).iter().zip(&x).map(|(a, b)| a - b));
            assert!(error < 1e-15, "{case}: {error}");
        }
    }
}

#[test]
fn every_shape_agrees_with_dense_elimination() {
    let mut seed = 1;
    for size in (1..=24).chain([45, 46]) {
        for (lower, upper) in (0..=8).flat_map(|lower| (0..=8).map(move |upper| (lower, upper))) {
            check_against_dense(size, lower, upper, false, &mut seed);
            check_against_dense(size, lower, upper, true, &mut seed);
        }
    }
}

#[test]
fn a_ring_is_solved_though_its_open_part_is_singular() {
    let shift = [0.0, 0.0, 1.0].repeat(5);
    let mut x = [1.0, 2.0, 3.0, 4.0, 5.0];
    let open = BandedSolver::new(5, 1, 1).solve(&shift, &mut x);
    assert_eq!(open, Err(BandedError::Singular { row: 0 }));
    BandedSolver::cyclic(5, 1, 1).solve(&shift, &mut x).unwrap();
    assert_eq!(x, [5.0, 1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn both_neighbours_add_up_on_a_ring_of_two() {
    let mut x = [1.0, -4.0];
    let band = [1.0, -3.0, 1.0].repeat(2);
    BandedSolver::cyclic(2, 1, 1).solve(&band, &mut x).unwrap();
    assert!(largest([x[0] - 1.0, x[1] - 2.0]) < 1e-15);
}

#[test]
fn a_long_ring_keeps_no_subnormal_numbers() {
    let mut solver = BandedSolver::cyclic(20_000, 1, 1);
    let mut x = vec![0.1; 20_000];
    solver
        .solve(&[-1.0, 2.1, -1.0].repeat(20_000), &mut x)
        .unwrap();
    assert!(largest(x.iter().map(|x| x - 1.0)) < 1e-14);
    assert!(!solver.factors.iter().any(|value| value.is_subnormal()));
}

#[test]
fn a_value_that_is_not_finite_is_reported_with_its_row() {
    for mut solver in [BandedSolver::new(12, 2, 2), BandedSolver::cyclic(12, 2, 2)] {
        for (bad, index) in [f64::NAN, f64::INFINITY]
            .into_iter()
            .flat_map(|bad| (0..6).map(move |i| (bad, i)))
        {
            let mut band = [1.0, 1.0, 9.0, 1.0, 1.0].repeat(12);
            let mut x = [1.0; 12];
            *if index < 5 {
                &mut band[7 * 5 + index]
            } else {
                &mut x[7]
            } = bad;
            assert_eq!(
                solver.solve(&band, &mut x),
                Err(BandedError::NotFinite { row: 7 })
            );
            assert_eq!(x[..7], [1.0; 7]);
        }
    }
}

#[test]
fn entries_past_the_ends_are_ignored() {
    let mut x = [2.0, 4.0];
    let band = [f64::NAN, 2.0, 0.0, 0.0, 2.0, f64::NAN];
    BandedSolver::new(2, 1, 1).solve(&band, &mut x).unwrap();
    assert_eq!(x, [1.0, 2.0]);
    assert_eq!(BandedSolver::cyclic(0, 2, 2).solve(&[], &mut []), Ok(()));
}
