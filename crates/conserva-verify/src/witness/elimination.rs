//! Dense elimination in floating point.

/// A pivot this far below the largest entry counts as zero.
const NEGLIGIBLE: f64 = 1e-11;

/// How much further round-off spreads in the weights of a combination than in its entries.
const ROUND_OFF_IN_WEIGHTS: f64 = 100.0;

fn subtract_multiple(row: &mut [f64], factor: f64, other: &[f64]) {
    if factor != 0.0 {
        row.iter_mut()
            .zip(other)
            .for_each(|(entry, other)| *entry -= factor * other);
    }
}

fn largest(row: &[f64]) -> Option<(usize, f64)> {
    row.iter()
        .map(|entry| entry.abs())
        .enumerate()
        .max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Gauss–Jordan elimination on the first `columns` columns, row by row. Gives each row's pivot column,
/// or `None` if the rows are dependent.
pub(crate) fn eliminate(rows: &mut [Vec<f64>], columns: usize) -> Option<Vec<usize>> {
    let scales: Vec<f64> = rows
        .iter()
        .map(|row| largest(&row[..columns]).map_or(0.0, |entry| entry.1))
        .collect();
    (0..rows.len())
        .map(|index| {
            let (column, _) = largest(&rows[index][..columns])
                .filter(|entry| entry.1 > NEGLIGIBLE * scales[index])?;
            let pivot: Vec<f64> = rows[index]
                .iter()
                .map(|entry| entry / rows[index][column])
                .collect();
            for row in rows.iter_mut() {
                let factor = row[column];
                subtract_multiple(row, factor, &pivot);
            }
            rows[index] = pivot;
            Some(column)
        })
        .collect()
}

/// For each of some sparse rows with entries of at most 1, whether it takes part in a combination that vanishes.
pub(crate) fn rows_in_dependencies(mut rows: Vec<Vec<(usize, f64)>>, columns: usize) -> Vec<bool> {
    let mut readers = vec![0_usize; columns];
    for row in &mut rows {
        row.retain(|(_, entry)| entry.abs() > NEGLIGIBLE);
        row.iter().for_each(|(column, _)| readers[*column] += 1);
    }
    // A row with a column of its own is in none. That settles an explicit scheme without arithmetic.
    let mut open: Vec<usize> = (0..rows.len()).collect();
    while let Some(position) = open
        .iter()
        .position(|row| rows[*row].iter().any(|(column, _)| readers[*column] == 1))
    {
        let row = &rows[open.remove(position)];
        row.iter().for_each(|(column, _)| readers[*column] -= 1);
    }
    let read: Vec<usize> = (0..columns).filter(|column| readers[*column] > 0).collect();
    let mut involved = vec![false; rows.len()];
    let mut pivots: Vec<(usize, Vec<f64>)> = Vec::new();
    for (position, row) in open.iter().enumerate() {
        // The entries, and then the weight of each row in the combination.
        let mut dense = vec![0.0; read.len() + position + 1];
        dense[read.len() + position] = 1.0;
        for (column, entry) in &rows[*row] {
            dense[read.partition_point(|other| other < column)] = *entry;
        }
        for (column, pivot) in &pivots {
            let factor = dense[*column] / pivot[*column];
            subtract_multiple(&mut dense, factor, pivot);
            dense[*column] = 0.0;
        }
        let (entries, weights) = dense.split_at(read.len());
        let noise = NEGLIGIBLE * largest(weights).map_or(1.0, |weight| weight.1);
        match largest(entries).filter(|entry| entry.1 > noise) {
            Some((column, _)) => pivots.push((column, dense)),
            None => {
                for (row, weight) in open.iter().zip(weights) {
                    involved[*row] |= weight.abs() > ROUND_OFF_IN_WEIGHTS * noise;
                }
                involved[*row] = true;
            }
        }
    }
    involved
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_rows_of_a_vanishing_combination_are_marked() {
        let rows = vec![
            vec![(0, 1.0), (1, 0.3)],
            vec![(0, 1.0), (1, 0.7), (2, 1.0)],
            vec![(0, 0.5), (1, 0.15)],
            vec![(1, 1.0), (2, -1.0)],
            vec![(3, 1.0), (0, 1.0)],
            vec![],
        ];
        assert_eq!(
            rows_in_dependencies(rows, 4),
            [true, false, true, false, false, true]
        );
    }
}
