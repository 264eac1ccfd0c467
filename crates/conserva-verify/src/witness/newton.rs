//! Points that satisfy equations: Newton's method finds one, and Krawczyk's test shows that an exact one is near.

use conserva_calculus::{Arithmetic, Enclosure, Graph, Id, Node, NodeMap, Signs, Tape};

use super::elimination::{eliminate, rows_in_dependencies};
use super::point::{Point, tape_of};

const ITERATIONS: usize = 40;
const HALVINGS: i32 = 10;

/// A residual below this share of what its unknowns contribute is round-off.
const CONVERGED: f64 = 1e-13;

/// The relative half-width of the box in which the exact solution is shown to lie.
const RADIUS: f64 = 1e-10;

/// Moves the grid values of a point onto the solutions of some equations.
pub(crate) struct Newton {
    unknowns: Vec<Id>,
    /// The row and column of each entry of the Jacobian.
    entries: Vec<(usize, usize)>,
    rows: usize,
    /// Residuals, then entries.
    floats: Tape<f64>,
    intervals: Tape<Enclosure>,
}

impl Newton {
    /// A solver for the system in which every one of `residuals` is zero.
    pub fn new(graph: &mut Graph, residuals: &[Id]) -> Self {
        let mut roots: Vec<Id> = residuals
            .iter()
            .map(|id| graph.expand_divided_differences(*id))
            .collect();
        let unknowns: Vec<Id> = graph
            .reachable(&roots)
            .into_iter()
            .filter(|id| matches!(graph[*id], Node::Value(_)))
            .collect();
        // Most rows are shifts of a few, which alone are differentiated.
        let (mut entries, mut gradients) = (Vec::new(), NodeMap::default());
        for row in 0..residuals.len() {
            let corner = graph.stencil(&[roots[row]]).low;
            let central = graph.shift(roots[row], corner.map(|steps| -steps));
            let gradient: &Vec<Id> = gradients.entry(central).or_insert_with(|| {
                let values = graph.grid_values(&[central]).into_iter();
                let pairs = values.flat_map(|value| {
                    let variable = graph.value(value);
                    [variable, graph.partial(central, variable)]
                });
                pairs.collect()
            });
            for pair in graph.shift_all(gradient, corner).chunks(2) {
                if let Ok(column) = unknowns.binary_search(&pair[0]) {
                    entries.push((row, column));
                    roots.push(pair[1]);
                }
            }
        }
        let (floats, intervals) = (tape_of(graph, &roots), tape_of(graph, &roots));
        Self {
            unknowns,
            entries,
            rows: residuals.len(),
            floats,
            intervals,
        }
    }

    /// A point near `start` that satisfies the equations to round-off, which does not yet make it a witness.
    pub fn solve(&mut self, start: Point) -> Option<Point> {
        self.iterate(start, &vec![true; self.unknowns.len()])
    }

    /// For each equation, whether it takes part in a combination whose linearisation at `point` reads only the
    /// grid values that are `inner`. Such a combination constrains those values.
    pub fn constraining(&mut self, point: &Point, inner: impl Fn(Id) -> bool) -> Vec<bool> {
        let entries = self.linearise(point).1;
        let mut scales = vec![f64::MIN_POSITIVE; self.rows];
        for (&(row, _), entry) in self.entries.iter().zip(&entries) {
            scales[row] = scales[row].max(entry.abs());
        }
        let is_outer: Vec<bool> = self.unknowns.iter().map(|id| !inner(*id)).collect();
        let mut rows = vec![Vec::new(); self.rows];
        for (&(row, column), entry) in self.entries.iter().zip(&entries) {
            if is_outer[column] {
                rows[row].push((column, entry / scales[row]));
            }
        }
        rows_in_dependencies(rows, self.unknowns.len())
    }

    fn linearise(&mut self, point: &Point) -> (Vec<f64>, Vec<f64>) {
        let mut residuals = point.run_as(&mut self.floats, Enclosure::middle);
        let entries = residuals.split_off(self.rows);
        (residuals, entries)
    }

    /// Damped Newton steps of least length in the unknowns that are `free`.
    fn iterate(&mut self, mut point: Point, free: &[bool]) -> Option<Point> {
        for _ in 0..ITERATIONS {
            let (residuals, entries) = self.linearise(&point);
            let mut scales = vec![f64::MIN_POSITIVE; self.rows];
            for (&(row, column), entry) in self.entries.iter().zip(&entries) {
                scales[row] +=
                    entry.abs() * (point.value(self.unknowns[column]).middle().abs() + 0.01);
            }
            let size = |residuals: &[f64]| {
                residuals
                    .iter()
                    .zip(&scales)
                    .map(|(r, scale)| (r / scale).powi(2))
                    .sum::<f64>()
            };
            if size(&residuals).sqrt() < CONVERGED && scales.iter().all(|scale| scale.is_finite()) {
                // Beside a pole the derivatives are so large that any residual looks small.
                return residuals
                    .iter()
                    .all(|residual| residual.abs() < 1e-6)
                    .then_some(point);
            }
            let step = self.least_step(&residuals, &entries, &scales, free)?;
            point = (0..HALVINGS).find_map(|halvings| {
                let mut moved = point.clone();
                for (unknown, change) in self.unknowns.iter().zip(&step).filter(|it| *it.1 != 0.0) {
                    let value = point.value(*unknown).middle() - change * 0.5_f64.powi(halvings);
                    moved
                        .values
                        .insert(*unknown, Enclosure::Between(value, value));
                }
                (size(&self.linearise(&moved).0) < size(&residuals)).then_some(moved)
            })?;
        }
        None
    }

    /// Jᵀ (J Jᵀ + εI)⁻¹ r with scaled rows; ε lets equations depend on each other.
    fn least_step(
        &self,
        residuals: &[f64],
        entries: &[f64],
        scales: &[f64],
        free: &[bool],
    ) -> Option<Vec<f64>> {
        let mut columns = vec![Vec::new(); self.unknowns.len()];
        for (&(row, column), entry) in self.entries.iter().zip(entries) {
            if free[column] {
                columns[column].push((row, entry / scales[row]));
            }
        }
        let mut system = vec![vec![0.0; self.rows + 1]; self.rows];
        for column in &columns {
            column
                .iter()
                .for_each(|(i, a)| column.iter().for_each(|(j, b)| system[*i][*j] += a * b));
        }
        for (i, row) in system.iter_mut().enumerate() {
            row[i] *= 1.0 + 1e-10;
            row[self.rows] = residuals[i] / scales[i];
        }
        let mut weights = vec![0.0; self.rows];
        for (row, pivot) in eliminate(&mut system, self.rows)?.into_iter().enumerate() {
            weights[pivot] = system[row][self.rows];
        }
        let change = |column: &Vec<(usize, f64)>| {
            column
                .iter()
                .map(|(row, entry)| entry * weights[*row])
                .sum()
        };
        Some(columns.iter().map(change).collect())
    }

    /// One unknown for each equation, and the inverse of the Jacobian by those.
    fn square_inverse(
        &mut self,
        point: &Point,
        allowed: &[bool],
    ) -> Option<(Vec<usize>, Vec<Vec<f64>>)> {
        let width = self.unknowns.len();
        let mut system = vec![vec![0.0; width + self.rows]; self.rows];
        let entries = self.linearise(point).1;
        for (&(row, column), entry) in self.entries.iter().zip(entries) {
            system[row][column] = if allowed[column] { entry } else { 0.0 };
        }
        for (i, row) in system.iter_mut().enumerate() {
            row[width + i] = 1.0;
        }
        let pivots = eliminate(&mut system, width)?;
        Some((
            pivots,
            system.iter().map(|row| row[width..].to_vec()).collect(),
        ))
    }

    /// A point whose intervals certainly hold an exact solution. The spare unknowns become short decimals.
    pub fn verify(&mut self, near: &Point) -> Option<Point> {
        let mut solved = vec![false; self.unknowns.len()];
        let (pivots, _) = self.square_inverse(near, &vec![true; self.unknowns.len()])?;
        pivots.iter().for_each(|pivot| solved[*pivot] = true);
        let mut point = near.clone();
        for (unknown, _) in self.unknowns.iter().zip(&solved).filter(|it| !it.1) {
            let hundredths = (near.value(*unknown).middle() * 100.0).round();
            point
                .values
                .insert(*unknown, Enclosure::fraction(hundredths as i64, 100));
        }
        let mut centre = self.iterate(point, &solved)?;
        let (pivots, inverse) = self.square_inverse(&centre, &solved)?;
        let mut enclosing = centre.clone();
        let mut radii = vec![0.0; self.unknowns.len()];
        for &pivot in &pivots {
            let (unknown, value) = (
                self.unknowns[pivot],
                centre.value(self.unknowns[pivot]).middle(),
            );
            radii[pivot] = RADIUS * (1.0 + value.abs());
            centre.values.insert(unknown, Enclosure::float(value));
            enclosing.values.insert(
                unknown,
                Enclosure::Between(value - radii[pivot], value + radii[pivot]),
            );
        }
        let (at_centre, over_box) = (
            centre.run(&mut self.intervals),
            enclosing.run(&mut self.intervals),
        );
        let is_smooth = over_box.iter().all(|value| value.signs() != Signs::NONE);
        let contracts = pivots.iter().zip(&inverse).all(|(pivot, inverse_row)| {
            let moved = self.krawczyk_row(
                *pivot,
                inverse_row,
                &at_centre[..self.rows],
                &over_box[self.rows..],
                &radii,
            );
            // The tenth to spare covers the rounding of the box's own ends.
            moved
                .bounds()
                .is_some_and(|(low, high)| high.max(-low) < 0.9 * radii[*pivot])
        });
        (is_smooth && contracts).then_some(enclosing)
    }

    /// One row of Y f(x) + (Y J(X) − I)(X − x). If it stays inside X − x in every row, X holds a zero of f.
    fn krawczyk_row(
        &self,
        pivot: usize,
        y: &[f64],
        residuals: &[Enclosure],
        entries: &[Enclosure],
        radii: &[f64],
    ) -> Enclosure {
        let zero = Enclosure::float(0.0);
        let mut defect = vec![zero; radii.len()];
        defect[pivot] = Enclosure::float(-1.0);
        for (&(row, column), entry) in self.entries.iter().zip(entries) {
            if radii[column] > 0.0 && y[row] != 0.0 {
                defect[column] = defect[column].plus(Enclosure::float(y[row]).times(*entry));
            }
        }
        let shift = y
            .iter()
            .zip(residuals)
            .map(|(y, residual)| Enclosure::float(*y).times(*residual));
        let spread = defect.iter().zip(radii).map(|(defect, radius)| {
            defect.times(Enclosure::Between(-1.01 * radius, 1.01 * radius))
        });
        shift.chain(spread).fold(zero, Enclosure::plus)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::witness::Sampler;

    fn solve(equations: &str) -> (Graph, Option<Point>) {
        let text = format!("scheme S {{ grid t: tau; field u, v; {equations} }}");
        let scheme = conserva_syntax::parse_file(&text).unwrap().remove(0);
        let mut graph = Graph::new(&scheme);
        let residuals: Vec<_> = (0..scheme.equations.len())
            .map(|index| graph.equation(index))
            .collect();
        let start = Sampler::new(&mut graph, &residuals, &[])
            .attempt(0)
            .unwrap();
        let mut solver = Newton::new(&mut graph, &residuals);
        let solution = solver.solve(start).and_then(|near| solver.verify(&near));
        (graph, solution)
    }

    #[test]
    fn encloses_an_irrational_solution() {
        let (mut graph, Some(point)) = solve("equation e: u^2 = 2;") else {
            panic!("not verified")
        };
        let residual = graph.equation(0);
        let witness = point.witness(&mut graph, residual, Enclosure::Unknown);
        let shown = witness.values.iter().map(|it| it.show(&graph.scheme()));
        assert_eq!(
            Vec::from_iter(shown),
            [("u".to_string(), "~1.414213562".to_string())]
        );
    }

    #[test]
    fn verifies_nothing_where_there_is_no_solution() {
        for equations in [
            "equation e: u^2 = -1e-20;",
            "equation a: u = v; equation b: u = v + 1e-20;",
            "equation e: exp(u) = 0;",
        ] {
            assert!(solve(equations).1.is_none(), "{equations}");
        }
    }
}
