//! The assignment problem, by the Hungarian method.

/// The row of each column in a matching of the greatest total weight, if the square table has a perfect matching.
pub(super) fn best_assignment(weights: &[Vec<Option<i64>>]) -> Option<Vec<usize>> {
    let size = weights.len();
    let (mut row_price, mut column_price) = (vec![0; size], vec![0; size + 1]);
    // The extra column holds the row that is being placed.
    let mut owner: Vec<Option<usize>> = vec![None; size + 1];
    for placed in 0..size {
        owner[size] = Some(placed);
        let mut slack: Vec<Option<i64>> = vec![None; size];
        let (mut from, mut visited) = (vec![size; size], vec![false; size + 1]);
        let mut column = size;
        while let Some(row) = owner[column] {
            visited[column] = true;
            for next in (0..size).filter(|next| !visited[*next]) {
                let cost =
                    weights[row][next].map(|weight| -weight - row_price[row] - column_price[next]);
                if cost.is_some_and(|cost| slack[next].is_none_or(|slack| cost < slack)) {
                    (slack[next], from[next]) = (cost, column);
                }
            }
            let open = (0..size).filter(|next| !visited[*next]);
            let (least, nearest) = open.filter_map(|next| Some((slack[next]?, next))).min()?;
            for other in 0..=size {
                if visited[other] {
                    row_price[owner[other]?] += least;
                    column_price[other] -= least;
                } else if let Some(slack) = &mut slack[other] {
                    *slack -= least;
                }
            }
            column = nearest;
        }
        while column != size {
            owner[column] = owner[from[column]];
            column = from[column];
        }
    }
    owner[..size].iter().copied().collect()
}

/// Which pairs of columns lie on a cycle along which the rows of a best matching can move without a loss of weight.
pub(super) fn ties(weights: &[Vec<Option<i64>>], rows: &[usize]) -> Vec<Vec<bool>> {
    let columns = 0..rows.len();
    let table = |column: usize| {
        let row = &weights[rows[column]];
        row.iter()
            .map(|other| Some(row[column]? - (*other)?))
            .collect()
    };
    // The least loss of a chain of moves from one column to another, by Floyd and Warshall's method.
    let mut loss: Vec<Vec<Option<i64>>> = columns.clone().map(table).collect();
    for via in columns.clone() {
        let onward = loss[via].clone();
        for from in &mut loss {
            let Some(first) = from[via] else { continue };
            for (least, second) in from.iter_mut().zip(&onward) {
                let through = second.map(|second| first + second);
                *least = [*least, through].into_iter().flatten().min();
            }
        }
    }
    let tied = |a: usize, b: usize| loss[a][b].is_some_and(|there| loss[b][a] == Some(-there));
    columns
        .clone()
        .map(|a| columns.clone().map(|b| tied(a, b)).collect())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::best_assignment;

    #[test]
    fn the_greedy_choice_is_undone() {
        let weights = [
            [Some(9), Some(8), None],
            [Some(7), None, Some(1)],
            [None, Some(2), Some(3)],
        ];
        assert_eq!(
            best_assignment(&weights.map(Vec::from)),
            Some(vec![1, 0, 2])
        );
    }

    #[test]
    fn two_rows_cannot_share_their_only_column() {
        assert_eq!(
            best_assignment(&[vec![Some(1), None], vec![Some(2), None]]),
            None
        );
    }
}
