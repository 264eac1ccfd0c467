//! Dense elimination in floating point. It only guides: what it suggests is verified elsewhere.

/// A pivot this far below the largest entry counts as zero.
const NEGLIGIBLE: f64 = 1e-11;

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

/// For each row in turn, whether it lies further than its `tolerance` from the span of the rows kept before it.
pub fn independent_rows(rows: &[Vec<f64>], tolerances: &[f64]) -> Vec<bool> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let verdicts = rows.iter().zip(tolerances).map(|(row, tolerance)| {
        let mut rest = row.clone();
        // Gram–Schmidt needs two passes to reach round-off.
        for direction in basis.iter().chain(&basis) {
            let along = dot(&rest, direction);
            subtract_multiple(&mut rest, along, direction);
        }
        let length = dot(&rest, &rest).sqrt();
        if length > *tolerance {
            basis.push(rest.iter().map(|entry| entry / length).collect());
        }
        length > *tolerance
    });
    verdicts.collect()
}
