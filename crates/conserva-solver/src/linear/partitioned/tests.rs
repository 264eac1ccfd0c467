use conserva_kernel::Entry;

use super::jacobian::{Patch, Shape, diagonal};
use super::lanes::Processor;
use super::{PartitionedBand, Splitting};
use crate::executor::{Partitioner, Scratch};
use crate::linear::banded::lu::tests::{gauss_jordan, largest, noise};
use crate::runtime::InstructionSet;
use crate::storage::Layout;

/// What Newton's method may neglect in a linear block.
const NEGLIGIBLE: f64 = 1e-20;
/// A step on which the condition is estimated, and one on which it is not.
const STEPS: [u64; 2] = [1, 2];

/// A linear system whose unknowns are ordered by point, and then by field.
#[derive(Clone)]
struct System {
    points: usize,
    periodic: bool,
    fields: usize,
    /// Each with its value at every point. The diagonal comes first.
    entries: Vec<(Entry, Vec<f64>)>,
    right_side: Vec<f64>,
}

impl System {
    /// One field, with the same odd number of coefficients in every row.
    fn uniform(points: usize, periodic: bool, stencil: &[f64]) -> System {
        let shifts = -(stencil.len() as i32 / 2)..;
        let entry = |(shift, value): (i32, &f64)| {
            (
                Entry {
                    shift,
                    ..diagonal(0)
                },
                vec![*value; points],
            )
        };
        let mut entries = Vec::from_iter(shifts.zip(stencil).map(entry));
        entries.swap(0, stencil.len() / 2);
        let right_side = noise(&mut 1, points);
        System {
            points,
            periodic,
            fields: 1,
            entries,
            right_side,
        }
    }

    /// About half of the possible entries, between -1 and 1.
    fn random(seed: &mut u64, points: usize, periodic: bool, fields: usize, reach: i32) -> System {
        let mut entries = Vec::from_iter((0..fields).map(diagonal));
        for (row, column) in (0..fields * fields).map(|it| (it / fields, it % fields)) {
            let all = (-reach..=reach).map(|shift| Entry { row, column, shift });
            entries.extend(all.filter(|it| *it != diagonal(row) && noise(seed, 1)[0] > 0.0));
        }
        let entries = entries
            .into_iter()
            .map(|it| (it, noise(seed, points)))
            .collect();
        let right_side = noise(seed, points * fields);
        System {
            points,
            periodic,
            fields,
            entries,
            right_side,
        }
    }

    fn with_added_diagonal(mut self, added: f64) -> System {
        let diagonal = self.entries[..self.fields]
            .iter_mut()
            .flat_map(|(_, values)| values);
        diagonal.for_each(|value| *value += added);
        self
    }

    /// The row, the column and the value of each entry that lies in the matrix.
    fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.entries.iter().flat_map(move |(entry, values)| {
            values.iter().enumerate().filter_map(move |(point, value)| {
                let other = self.neighbour(point, entry)?;
                Some((
                    point * self.fields + entry.row,
                    other * self.fields + entry.column,
                    *value,
                ))
            })
        })
    }

    fn neighbour(&self, point: usize, entry: &Entry) -> Option<usize> {
        let (other, points) = (point as isize + entry.shift as isize, self.points as isize);
        (self.periodic || (0..points).contains(&other)).then_some(other.rem_euclid(points) as usize)
    }

    fn product(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.triplets()
            .for_each(|(row, column, value)| product[row] += value * x[column]);
        product
    }

    fn dense_solution(&self) -> Vec<f64> {
        let zeros = vec![0.0; self.right_side.len()];
        let mut dense = Vec::from_iter(
            self.right_side
                .iter()
                .map(|it| [&zeros[..], &[*it]].concat()),
        );
        self.triplets()
            .for_each(|(row, column, value)| dense[row][column] += value);
        gauss_jordan(dense)
    }

    fn solver(&self, splitting: Splitting) -> PartitionedBand {
        let shifts = self
            .entries
            .iter()
            .map(|(it, _)| it.shift.unsigned_abs() as usize);
        let shape = Shape {
            layout: Layout::new(&[(self.points, shifts.fold(1, usize::max))], false),
            points: self.points as isize,
            periodic: self.periodic,
            fields: self.fields,
            entries: self.entries.iter().map(|(entry, _)| *entry).collect(),
        };
        PartitionedBand::with_shape(shape, Vec::new(), splitting).unwrap()
    }

    fn solve_with(
        &self,
        solver: &mut PartitionedBand,
        processor: &mut Processor,
        step: u64,
    ) -> Option<Vec<f64>> {
        let jacobian = &mut solver.iteration.jacobian;
        for point in 0..self.points {
            let sides = self.right_side[point * self.fields..][..self.fields]
                .iter()
                .copied();
            let entries = self.entries.iter();
            let entries = entries
                .map(|(entry, values)| self.neighbour(point, entry).map_or(0.0, |_| values[point]));
            for (array, value) in sides.chain(entries).enumerate() {
                jacobian.apply(Patch::Set(
                    jacobian.shape.place(array, point as isize),
                    value,
                ));
            }
        }
        let layout = jacobian.shape.layout;
        solver.solve(processor, NEGLIGIBLE, step)?;
        let index =
            |it: usize| it % self.fields * layout.len() + layout.index((it / self.fields) as isize);
        Some(Vec::from_iter(
            (0..self.right_side.len()).map(|it| solver.iteration.solution[index(it)]),
        ))
    }

    fn solve(&self, splitting: Splitting, step: u64) -> Option<Vec<f64>> {
        with_processor(InstructionSet::best(), 1, |it| {
            self.solve_with(&mut self.solver(splitting), it, step)
        })
    }
}

fn with_processor<R>(
    instruction_set: InstructionSet,
    threads: usize,
    work: impl FnOnce(&mut Processor) -> R,
) -> R {
    let partitioner = &mut Partitioner::new((0..threads).map(|_| Scratch::default()).collect());
    work(&mut Processor {
        partitioner,
        instruction_set,
    })
}

/// The largest difference, relative to the largest expected value.
fn error(found: &[f64], expected: &[f64]) -> f64 {
    assert!(found.iter().all(|value| value.is_finite()));
    largest(found.iter().zip(expected).map(|(a, b)| a - b)) / largest(expected.iter().copied())
}

/// Every shape at some lengths. Together those leave the last subdomain empty, shorter than a separator, or full.
fn random_systems() -> impl Iterator<Item = (usize, System)> {
    let mut seed = 1;
    (0..240).map(move |case| {
        let (fields, reach) = [
            (1, 1),
            (1, 2),
            (1, 3),
            (2, 0),
            (2, 1),
            (2, 2),
            (3, 1),
            (5, 1),
        ][case % 8];
        let points = 46 * reach.max(1) + case / 16;
        (
            case,
            System::random(&mut seed, points, case / 8 % 2 == 0, fields, reach as i32),
        )
    })
}

#[test]
fn a_dominant_system_is_solved_like_a_dense_one_with_either_splitting() {
    for (case, system) in random_systems() {
        let system = system.with_added_diagonal(60.0);
        let expected = system.dense_solution();
        for splitting in [Splitting::None, Splitting::ByField] {
            let found = system.solve(splitting, STEPS[case % 3 / 2]).unwrap();
            assert!(error(&found, &expected) < 2e-14, "{case}, {splitting:?}");
        }
    }
}

#[test]
fn a_system_without_dominance_is_solved_to_rounding_or_declined() {
    let mut solved = 0;
    for (case, system) in random_systems() {
        let Some(found) = system.solve(Splitting::None, 2) else {
            continue;
        };
        let residuals = system.product(&found).into_iter().zip(&system.right_side);
        let residual = largest(residuals.map(|(a, b)| a - b));
        assert!(residual < 5e-14 * largest(found.iter().copied()), "{case}");
        assert!(error(&found, &system.dense_solution()) < 1e-6, "{case}");
        solved += 1;
    }
    assert!((120..240).contains(&solved), "{solved}");
}

#[test]
fn stiff_dispersion_is_solved_in_spite_of_growth() {
    for (stiffness, periodic) in [1.0, 1e2, 1e4, 1e6]
        .into_iter()
        .flat_map(|it| [(it, false), (it, true)])
    {
        let stencil = [
            -stiffness,
            2.0 * stiffness,
            1.0,
            -2.0 * stiffness,
            stiffness,
        ];
        let system = System::uniform(301, periodic, &stencil);
        let found = system.solve(Splitting::None, 2).unwrap();
        assert!(
            error(&found, &system.dense_solution()) < 1e-14 * stiffness,
            "{stiffness}"
        );
    }
}

#[test]
fn a_regular_matrix_with_a_singular_interior_is_declined_or_refined() {
    // With an even number of points, this matrix is regular for any small diagonal.
    let skew = |diagonal| System::uniform(200, false, &[-1.0, diagonal, 1.0]);
    assert_eq!(skew(0.0).solve(Splitting::None, 2), None);
    let mut solved = 0;
    for system in (1..40).map(|digits| skew(0.1f64.powi(digits))) {
        if let Some(found) = system.solve(Splitting::None, 2) {
            assert!(error(&found, &system.dense_solution()) < 1e-12);
            solved += 1;
        }
    }
    assert!(solved >= 6, "{solved}");
}

#[test]
fn a_singular_matrix_is_declined_even_if_its_system_has_solutions() {
    for (points, step) in [100, 1000, 40_000]
        .into_iter()
        .flat_map(|it| STEPS.map(|step| (it, step)))
    {
        for stencil in [
            &[0.3, -0.6, 0.3][..],
            &[0.1, -0.4, 0.6, -0.4, 0.1],
            &[-0.7, 0.7, 0.0],
        ] {
            let mut system = System::uniform(points, true, stencil);
            system.right_side = system.product(&system.right_side);
            assert_eq!(
                system.solve(Splitting::None, step),
                None,
                "{points}, {stencil:?}"
            );
        }
    }
    // Each field's own part is regular here, and a single sweep finds one of the solutions.
    let mut twins = System::random(&mut 1, 100, false, 2, 0);
    let entries = [[0, 0], [1, 1], [0, 1], [1, 0]].map(|[row, column]| Entry {
        row,
        column,
        shift: 0,
    });
    twins.entries = entries.map(|entry| (entry, vec![1.0; 100])).into();
    twins.right_side.fill(1.0);
    assert_eq!(twins.solve(Splitting::ByField, 2), None);
    assert_eq!(twins.solve(Splitting::None, 2), None);
}

#[test]
fn a_singularity_that_no_pivot_shows_is_found_by_the_estimate() {
    // The null vector falls by the factor 0.3 from point to point, on both sides of the middle of a subdomain.
    let mut system = System::uniform(4000, false, &[-1.0, 0.3 + 1.0 / 0.3, -1.0]);
    system.entries[0].1[1130] = 0.6;
    system.right_side = system.product(&system.right_side);
    assert!(system.solve(Splitting::None, 2).is_some());
    assert!(system.solve(Splitting::None, 1).is_none());
}

#[test]
fn several_segments_give_the_same_bits_with_any_instructions_and_threads() {
    for (periodic, splitting) in [
        (true, Splitting::None),
        (false, Splitting::None),
        (true, Splitting::ByField),
    ] {
        let mut system = System::random(&mut 5, 35_003, periodic, 2, 2).with_added_diagonal(30.0);
        let expected = system.right_side.clone();
        system.right_side = system.product(&expected);
        let first = system.solve(splitting, 1).unwrap();
        assert!(error(&first, &expected) < 2e-14);
        for (set, threads) in InstructionSet::available().zip([2, 3, 1]) {
            let solver = &mut system.solver(splitting);
            let found =
                with_processor(set, threads, |it| system.solve_with(solver, it, 2)).unwrap();
            assert!(
                found
                    .iter()
                    .zip(&first)
                    .all(|(a, b)| a.to_bits() == b.to_bits())
            );
        }
    }
}

#[test]
fn a_value_that_is_not_finite_is_declined_and_leaves_no_trace() {
    let good = System::random(&mut 3, 700, true, 2, 1).with_added_diagonal(30.0);
    for splitting in [Splitting::None, Splitting::ByField] {
        let (expected, solver) = (
            good.solve(splitting, 2).unwrap(),
            &mut good.solver(splitting),
        );
        let mut solve = |system: &System| {
            with_processor(InstructionSet::best(), 1, |it| {
                system.solve_with(solver, it, 2)
            })
        };
        for (case, point) in (0..50).chain(695..700).enumerate() {
            let mut bad = good.clone();
            *match bad.entries.get_mut(case / 2 % (good.entries.len() + 1)) {
                Some((_, values)) => &mut values[point],
                None => &mut bad.right_side[2 * point],
            } = [f64::NAN, f64::INFINITY][case % 2];
            assert_eq!(solve(&bad), None, "{case}");
            assert!(solve(&good).unwrap() == expected, "{case}");
        }
    }
}

#[test]
fn spikes_end_or_vanish_before_they_are_subnormal() {
    let short = System::uniform(16_000, false, &[-1.0, 3.0, -1.0]);
    let mut mixed = short.clone();
    // The first subdomains stay coupled to their ends.
    mixed.entries[0].1[..3000].fill(2.0001);
    for (system, ends) in [(short, true), (mixed, false)] {
        let solver = &mut system.solver(Splitting::None);
        with_processor(InstructionSet::best(), 1, |it| {
            system.solve_with(solver, it, 2)
        })
        .unwrap();
        for spikes in &solver.iteration.factors[0].segments[0].spikes {
            assert_eq!(spikes.rows < 200, ends);
            assert!(!spikes.values.iter().any(|value| value.is_subnormal()));
        }
    }
}
