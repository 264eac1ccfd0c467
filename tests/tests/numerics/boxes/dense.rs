//! A step in a box by the book: ghosts by recursion, the equations as they were written, a Jacobian by differences and
//! Gaussian elimination. It shares nothing with the lowering or the solver.

use std::collections::HashMap;

use conserva_calculus::{Graph, Node, Tape};
use conserva_syntax::Scheme;

pub type Point = [i32; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Periodic { jump: f64 },
    Value,
    Slope,
    Fixed,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub staggered: [bool; 3],
    pub sides: [[Side; 2]; 3],
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub cells: Vec<i32>,
    pub step: f64,
    pub time_step: f64,
    pub fields: Vec<Field>,
}

/// What every Dirichlet and Neumann condition gives. Dirichlet sides agree where they meet.
pub fn data(time: f64, [x, y, z]: [f64; 3]) -> f64 {
    0.5 + 0.3 * (3.0 * time + 0.9 * x - 0.7 * y + 0.4 * z).sin()
}

/// The layers of each field, the newest first.
pub type History = Vec<Vec<Vec<f64>>>;

/// A residual, and its derivatives by new values, each named by its field and its number.
type Row = (f64, Vec<((usize, usize), f64)>);

impl Problem {
    fn len(&self, field: usize, axis: usize) -> i32 {
        let own = &self.fields[field];
        let is_short = own.staggered[axis] || matches!(own.sides[axis][0], Side::Periodic { .. });
        (self.cells.get(axis)).map_or(1, |cells| cells + i32::from(!is_short))
    }

    pub fn points(&self, field: usize) -> Vec<Point> {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| self.len(field, axis));
        let number = |it: i32| [it / (ys * zs), it / zs % ys, it % zs];
        (0..xs * ys * zs).map(number).collect()
    }

    pub fn number(&self, field: usize, [x, y, z]: Point) -> usize {
        ((x * self.len(field, 1) + y) * self.len(field, 2) + z) as usize
    }

    pub fn place(&self, field: usize, point: Point) -> [f64; 3] {
        let half = |axis: usize| f64::from(self.fields[field].staggered[axis]) / 2.0;
        [0, 1, 2].map(|axis| (f64::from(point[axis]) + half(axis)) * self.step)
    }

    fn holds(&self, field: usize, axis: usize, side: usize) -> bool {
        let own = &self.fields[field];
        let kind = own.sides[axis][side];
        kind == Side::Fixed || (kind == Side::Value && !own.staggered[axis])
    }

    /// The conditions that prescribe a point.
    pub fn holders(&self, field: usize, point: Point) -> Vec<Side> {
        let sides = (0..self.cells.len()).flat_map(|axis| [(axis, 0), (axis, 1)]);
        let is_on = |&(axis, side): &(usize, usize)| {
            point[axis] == [0, self.len(field, axis) - 1][side] && self.holds(field, axis, side)
        };
        (sides
            .filter(is_on)
            .map(|(axis, side)| self.fields[field].sides[axis][side]))
        .collect()
    }

    /// A value as a constant and multiples of the layer's own values.
    pub fn form(&self, field: usize, point: Point, time: f64) -> (f64, Vec<(usize, f64)>) {
        let own = &self.fields[field];
        let outside = (0..3).filter(|axis| !(0..self.len(field, *axis)).contains(&point[*axis]));
        let is_periodic = |axis: &usize| matches!(own.sides[*axis][0], Side::Periodic { .. });
        let Some(axis) = outside.max_by_key(|axis| (is_periodic(axis), *axis)) else {
            return (0.0, vec![(self.number(field, point), 1.0)]);
        };
        let (len, side) = (self.len(field, axis), usize::from(point[axis] >= 0));
        let at = |index: i32| {
            let mut moved = point;
            moved[axis] = index;
            self.form(field, moved, time)
        };
        if let Side::Periodic { jump } = own.sides[axis][side] {
            let (constant, terms) = at(point[axis].rem_euclid(len));
            return (
                constant + jump * f64::from(point[axis].div_euclid(len)),
                terms,
            );
        }
        let held = self.holds(field, axis, side);
        let between = i32::from(own.staggered[axis] && !held);
        let mirror = [-between, 2 * (len - 1) + between][side] - point[axis];
        let mut place = self.place(field, point);
        place[axis] = f64::from([0, self.cells[axis]][side]) * self.step;
        let (constant, mut terms) = at(mirror);
        if own.sides[axis][side] == Side::Slope {
            let rise = f64::from(point[axis] - mirror) * self.step * data(time, place);
            return (constant + rise, terms);
        }
        terms.iter_mut().for_each(|(_, factor)| *factor = -*factor);
        let (end, more) = match held {
            true => at([0, len - 1][side]),
            false => (data(time, place), Vec::new()),
        };
        terms.extend(
            more.into_iter()
                .map(|(number, factor)| (number, 2.0 * factor)),
        );
        (2.0 * end - constant, terms)
    }

    /// Gives the new layers their prescribed values, and lists the field and the point of every other.
    fn prescribe(&self, history: &mut History, time: f64) -> Vec<(usize, Point)> {
        let mut free = Vec::new();
        for (field, layers) in history.iter_mut().enumerate() {
            for (number, point) in self.points(field).into_iter().enumerate() {
                match &self.holders(field, point)[..] {
                    [] => free.push((field, point)),
                    sides if sides.contains(&Side::Value) => {
                        layers[0][number] = data(time, self.place(field, point));
                    }
                    _ => layers[0][number] = layers[1][number],
                }
            }
        }
        free
    }

    /// The row of each free point.
    fn rows(
        &self,
        scheme: &Scheme,
        history: &History,
        (time, free): (f64, &[(usize, Point)]),
        with_jacobian: bool,
    ) -> Vec<Row> {
        let mut graph = Graph::new(scheme);
        let roots = Vec::from_iter((0..history.len()).map(|field| graph.equation(field)));
        let mut tapes = Vec::from_iter(roots.iter().map(|it| Tape::<f64>::new(&mut graph, &[*it])));
        let row = |&(field, point): &(usize, Point)| {
            let (tape, mut unknowns) = (&mut tapes[field], Vec::new());
            let variables =
                tape.variables()
                    .iter()
                    .enumerate()
                    .map(|(place, id)| match graph[*id] {
                        Node::Value(at) => {
                            let (age, moved) = (
                                1 - at.shift[0],
                                [0, 1, 2].map(|it| point[it] + at.shift[1 + it]),
                            );
                            let (constant, terms) =
                                self.form(at.field, moved, time - f64::from(age) * self.time_step);
                            let layer = &history[at.field][age as usize];
                            let value = constant
                                + terms
                                    .iter()
                                    .map(|(it, factor)| factor * layer[*it])
                                    .sum::<f64>();
                            unknowns.extend(
                                (age == 0 && with_jacobian).then_some((place, at.field, terms)),
                            );
                            value
                        }
                        Node::Step(0) => self.time_step,
                        Node::Step(_) => self.step,
                        Node::Coordinate { axis: 0, shift } => {
                            time + f64::from(shift - 1) * self.time_step
                        }
                        Node::Coordinate { axis, shift } => {
                            f64::from(point[axis - 1] + shift) * self.step
                        }
                        ref node => panic!("these schemes hold no {node:?}"),
                    });
            let (variables, mut entries) = (variables.collect::<Vec<f64>>(), Vec::new());
            for (place, field, terms) in unknowns {
                let [above, below] = [1e-6, -1e-6].map(|by| {
                    let mut moved = variables.clone();
                    moved[place] += by;
                    tape.evaluate(&moved)[0]
                });
                let slope = (above - below) / 2e-6;
                entries.extend(
                    terms
                        .iter()
                        .map(|(it, factor)| ((field, *it), factor * slope)),
                );
            }
            (tape.evaluate(&variables)[0], entries)
        };
        free.iter().map(row).collect()
    }

    /// The largest residual of the newest layers, and their distance from what the conditions prescribe.
    pub fn defect(&self, scheme: &Scheme, history: &History, time: f64) -> f64 {
        let mut prescribed = history.clone();
        let free = self.prescribe(&mut prescribed, time);
        let pairs = prescribed.iter().zip(history);
        let distances = pairs.map(|(own, given)| crate::support::distance(&own[0], &given[0]));
        let rows = self.rows(scheme, history, (time, &free), false).into_iter();
        let residuals = rows.map(|(residual, _)| residual.abs() * self.time_step.powi(2));
        residuals.chain(distances).max_by(f64::total_cmp).unwrap()
    }

    /// Puts the layers at `time` in front of the others.
    pub fn step(&self, scheme: &Scheme, history: &mut History, time: f64) {
        history
            .iter_mut()
            .for_each(|it| it.insert(0, it[0].clone()));
        let free = self.prescribe(history, time);
        let numbers = Vec::from_iter(
            free.iter()
                .map(|(field, it)| (*field, self.number(*field, *it))),
        );
        let columns: HashMap<_, _> = numbers.iter().copied().zip(0..).collect();
        for _ in 0..12 {
            let rows = self.rows(scheme, history, (time, &free), true).into_iter();
            let dense = |(residual, entries): Row| {
                let mut row = vec![0.0; free.len() + 1];
                for (unknown, value) in entries.iter().filter(|it| columns.contains_key(&it.0)) {
                    row[columns[unknown]] += value;
                }
                row[free.len()] = residual;
                row
            };
            let change = eliminate(rows.map(dense).collect());
            for ((field, number), change) in numbers.iter().zip(&change) {
                history[*field][0][*number] -= change;
            }
            if change.iter().all(|it| it.abs() < 1e-9) {
                return;
            }
        }
        panic!("the dense iteration does not converge");
    }
}

/// Solves a system whose rows end in their right sides.
fn eliminate(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let size = rows.len();
    for step in 0..size {
        let pivot =
            (step..size).max_by(|a, b| rows[*a][step].abs().total_cmp(&rows[*b][step].abs()));
        rows.swap(step, pivot.unwrap());
        let (done, rest) = rows.split_at_mut(step + 1);
        let entries = Vec::from_iter(
            done[step]
                .iter()
                .enumerate()
                .skip(step)
                .filter(|it| *it.1 != 0.0),
        );
        for row in rest.iter_mut().filter(|row| row[step] != 0.0) {
            let factor = row[step] / done[step][step];
            entries
                .iter()
                .for_each(|(column, value)| row[*column] -= factor * *value);
        }
    }
    let mut solution = vec![0.0; size];
    for (step, row) in rows.iter().enumerate().rev() {
        let known: f64 = (step + 1..size).map(|it| row[it] * solution[it]).sum();
        solution[step] = (row[size] - known) / row[step];
    }
    solution
}
