//! Columns of numbers from CSV files, as people and spreadsheets save them.

use super::text;

/// The separators tried. With a single column all fit, and the first leaves decimal commas alone.
const SEPARATORS: [u8; 5] = [b';', b'\t', b',', b'|', b' '];

/// How far down the header may stand.
const HEADER_SEARCH: usize = 200;

/// A problem, and its line if it has one.
pub(super) type Fault = (Option<usize>, String);

struct Row {
    line: usize,
    cells: Vec<String>,
}

/// What was read of a file.
#[derive(Debug, PartialEq)]
pub(super) struct Columns {
    pub values: Vec<Vec<f64>>,
    /// The line from which the rows stop short of some column of numbers, which is then taken to have ended.
    pub short_from: Option<usize>,
}

/// Reads the columns with these headings. `decimal` is the decimal mark, if the case gives it.
///
/// What stands above the header is skipped, as are empty rows and `#` comments. A column may end early.
pub(super) fn columns(
    source: &str,
    names: &[&str],
    decimal: Option<char>,
) -> Result<Columns, Fault> {
    let (separator, header) = find_header(source, names)?;
    let is_data = |row: &Row| {
        let is_comment = row.cells.first().is_some_and(|cell| opens_comment(cell));
        row.line > header.line && !is_comment && row.cells.iter().any(|cell| !cell.is_empty())
    };
    let rows: Vec<Row> = rows(source, separator, header.line)
        .filter(is_data)
        .collect();
    let width = filled_width(&header);
    if let Some(row) = rows.iter().find(|row| filled_width(row) > width) {
        let problem = format!(
            "this row has {} values, but the header has {width} names",
            filled_width(row)
        );
        let hint = if separator == b',' {
            "; with decimal commas, separate the columns by semicolons"
        } else {
            ""
        };
        return Err((Some(row.line), problem + hint));
    }
    let short_from = check_short_rows(&rows, width, separator)?;
    let cells = names
        .iter()
        .map(|name| cells_under(name, &header, &rows))
        .collect::<Result<Vec<_>, _>>()?;
    let mark = decimal.map_or_else(|| decimal_mark(&rows, cells.iter().flatten()), Ok)?;
    let read = |&(line, cell): &(usize, &str)| {
        number(cell, mark).ok_or_else(|| {
            (
                Some(line),
                format!("`{cell}` is not a number with the decimal mark `{mark}`"),
            )
        })
    };
    let values = cells
        .iter()
        .map(|column| column.iter().map(read).collect())
        .collect::<Result<_, _>>()?;
    Ok(Columns { values, short_from })
}

/// A row with too few cells does not show which it lacks, so a number could be read under its neighbour's name.
///
/// Such a row may leave out notes at its end. Where separators mark the columns, the last rows may also leave out columns
/// that have ended; the line of the first of them is returned.
fn check_short_rows(rows: &[Row], width: usize, separator: u8) -> Result<Option<usize>, Fault> {
    let last_number = |column: usize| {
        let holds_one = |row: &&Row| row.cells.get(column).is_some_and(|cell| is_number(cell));
        rows.iter().rfind(holds_one).map(|row| row.line)
    };
    let last_numbers: Vec<_> = (0..width).map(last_number).collect();
    let has_full_row = rows.iter().any(|row| row.cells.len() >= width);
    let mut short_from = None;
    for row in rows.iter().filter(|row| row.cells.len() < width) {
        let last_number = last_numbers[row.cells.len()..].iter().flatten().max();
        let fix = if separator == b' ' && (last_number.is_some() || !has_full_row) {
            "spaces cannot mark an empty cell, so fill it or separate the columns by commas"
        } else if last_number.is_some_and(|&line| line > row.line) {
            "write the separator of an empty cell too"
        } else {
            short_from = short_from.or(last_number.map(|_| row.line));
            continue;
        };
        let problem = format!(
            "this row has values for {} of the header's {width} names; {fix}",
            row.cells.len()
        );
        return Err((Some(row.line), problem));
    }
    Ok(short_from)
}

/// The rows from line `first` on. A quoted cell may hold separators and line breaks.
fn rows(source: &str, separator: u8, first: usize) -> impl Iterator<Item = Row> {
    let skipped: usize = source
        .split_inclusive('\n')
        .take(first - 1)
        .map(str::len)
        .sum();
    let rest = &source.as_bytes()[skipped..];
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(rest);
    reader
        .into_records()
        .map_while(Result::ok)
        .map(move |record| {
            // The reader's position is that of the empty lines before a record.
            let (line, byte) = record
                .position()
                .map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
            let empty_lines = rest[byte..]
                .iter()
                .take_while(|&&byte| byte == b'\n')
                .count();
            let cells = record
                .iter()
                .filter(|cell| separator != b' ' || !cell.is_empty())
                .take_while(|cell| separator != b' ' || !opens_comment(cell));
            let cells = cells
                .map(|cell| cell.trim().trim_matches('"').to_owned())
                .collect();
            Row {
                line: first + line - 1 + empty_lines,
                cells,
            }
        })
}

/// A spreadsheet's `#N/A` or `#DIV/0!` is a broken value, and no comment.
fn opens_comment(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|rest| {
        let is_error_code = rest.starts_with(char::is_uppercase)
            && rest.contains(['/', '!', '?'])
            && !rest.contains(char::is_lowercase);
        !is_error_code
    })
}

fn filled_width(row: &Row) -> usize {
    row.cells
        .iter()
        .rposition(|cell| !cell.is_empty())
        .map_or(0, |last| last + 1)
}

/// The header is the last line above the numbers that holds every name. NumPy writes it as a comment.
fn find_header(source: &str, names: &[&str]) -> Result<(u8, Row), Fault> {
    let (mut header, mut headings) = (None, Vec::new());
    for (index, line) in source.lines().take(HEADER_SEARCH).enumerate() {
        let line = line.trim_start_matches(' ').trim_start_matches('#');
        let splits = SEPARATORS
            .iter()
            .filter_map(|&separator| Some((separator, rows(line, separator, 1).next()?.cells)));
        let splits: Vec<(u8, Vec<String>)> = splits.collect();
        let has_names = |cells: &[String]| {
            names
                .iter()
                .all(|name| cells.iter().any(|cell| cell.eq_ignore_ascii_case(name)))
        };
        let has_numbers = |cells: &[String]| cells.iter().any(|cell| is_number(cell));
        if let Some((separator, cells)) = splits.iter().find(|(_, cells)| has_names(cells)) {
            header = Some((
                *separator,
                Row {
                    line: index + 1,
                    cells: cells.clone(),
                },
            ));
        } else if splits.iter().any(|(separator, cells)| {
            header
                .as_ref()
                .is_some_and(|(chosen, _)| chosen == separator)
                && has_numbers(cells)
        }) {
            break;
        } else if let Some((_, cells)) = splits[..splits.len().min(4)]
            .iter()
            .max_by_key(|(_, cells)| cells.len())
            && !has_numbers(cells)
            && cells.len() >= headings.len()
        {
            headings.clone_from(cells);
        }
    }
    header.ok_or_else(|| {
        let known: Vec<&str> = headings
            .iter()
            .map(String::as_str)
            .filter(|name| !name.is_empty())
            .collect();
        let missing = names
            .iter()
            .find(|name| !known.contains(name))
            .unwrap_or(&names[0]);
        (
            None,
            format!(
                "no column is headed `{missing}`; {}",
                text::suggestion(missing, &known)
            ),
        )
    })
}

fn cells_under<'a>(
    name: &str,
    header: &Row,
    rows: &'a [Row],
) -> Result<Vec<(usize, &'a str)>, Fault> {
    let exact = header.cells.iter().any(|cell| cell == name);
    let matches = |cell: &String| {
        if exact {
            cell == name
        } else {
            cell.eq_ignore_ascii_case(name)
        }
    };
    let found: Vec<usize> = (0..header.cells.len())
        .filter(|&index| matches(&header.cells[index]))
        .collect();
    let [index] = found[..] else {
        return Err((
            Some(header.line),
            format!("several columns are headed `{name}`"),
        ));
    };
    let mut cells: Vec<_> = rows
        .iter()
        .map(|row| (row.line, row.cells.get(index).map_or("", String::as_str)))
        .collect();
    while cells.pop_if(|(_, cell)| cell.is_empty()).is_some() {}
    match cells.iter().find(|(_, cell)| cell.is_empty()) {
        Some(&(line, _)) => Err((Some(line), format!("the value of `{name}` is missing"))),
        None if cells.is_empty() => Err((
            Some(header.line),
            format!("there are no values under `{name}`"),
        )),
        None => Ok(cells),
    }
}

/// Commas are decimal marks once some number in the file shows it. `1,234` alone might be a thousand.
fn decimal_mark<'a>(
    rows: &[Row],
    mut wanted: impl Iterator<Item = &'a (usize, &'a str)>,
) -> Result<char, Fault> {
    let might_be_grouped = |cell: &str| {
        cell.trim_start_matches(['-', '+', '−'])
            .split_once(',')
            .is_some_and(|(whole, rest)| {
                (1..=3).contains(&whole.len())
                    && !whole.starts_with('0')
                    && rest.len() == 3
                    && !rest.contains(['e', 'E'])
            })
    };
    let shows_comma = |cell: &String| {
        cell.contains(',') && number(cell, ',').is_some() && !might_be_grouped(cell)
    };
    if rows.iter().flat_map(|row| &row.cells).any(shows_comma) {
        return Ok(',');
    }
    match wanted.find(|(_, cell)| might_be_grouped(cell)) {
        None => Ok('.'),
        Some((line, cell)) => Err((
            Some(*line),
            format!(
                "the comma in `{cell}` may mark decimals or thousands; \
                 add `decimal = \",\"` beside `csv` for decimals, or save the file without grouped digits"
            ),
        )),
    }
}

fn is_number(cell: &str) -> bool {
    number(cell, '.').or(number(cell, ',')).is_some()
}

fn number(cell: &str, mark: char) -> Option<f64> {
    if mark == ',' && cell.contains('.') {
        return None;
    }
    let plain = cell
        .replace(mark, ".")
        .replace('−', "-")
        .replace(['D', 'd'], "e");
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(source: &str, names: &[&str], decimal: Option<char>) -> Result<Vec<Vec<f64>>, Fault> {
        columns(source, names, decimal).map(|columns| columns.values)
    }

    #[test]
    fn a_short_row_never_lends_a_value_to_another_column() {
        for (source, line) in [
            ("s u w\n0 1 7\n1   7\n2 3 7\n", 3),
            ("s u w\n0 1 7\n1   7\n", 3),
            ("s u w\n0 1 7\n1   7 #lost\n", 3),
            ("s (m) u w\n0 1 7\n1 2 7\n", 2),
            ("s,u,w\n0,1,7\n1,7\n2,3,7\n", 3),
            ("s\tu\tw\n0\t7\n1\t2\t7\n", 2),
        ] {
            let (at, message) = columns(source, &["u"], None).unwrap_err();
            assert!(
                at == Some(line) && message.contains("has values for"),
                "{source}: {message}"
            );
        }
        for (source, short_from) in [
            ("s,u,w\n0,1,7\n1,2,\n", None),
            ("s,u,w\n0,1,7\n1,2\n", Some(3)),
            ("s,u,note\n0,1\n1,2,late\n", None),
            (" # s u note\n0 1\n1 2 late\n", None),
        ] {
            let values = vec![vec![1.0, 2.0]];
            assert_eq!(
                columns(source, &["u"], None),
                Ok(Columns { values, short_from }),
                "{source}"
            );
        }
    }

    #[test]
    fn every_way_of_saving_gives_the_same_numbers() {
        for source in [
            "s,u\n0,-1.5\n1,0.25\n",
            "s;u\n0;-1,5\n1;0,25",
            "sep=;\nMeasured \"u, in 2024\n\nS ; U;;\n0; −1,5;;\n;;;\n1;2,5E-1;;\n\n",
            "s,u\n\"0\",\"-1,5\"\n\"1\",\"0,25\"\n",
            "note\tu\ts\n\"a\nb\"\t-1.5\t0\n\t.25\t1\n",
            "Values of s and u\n# s   u\n  0  -1.5\n# a remark\n  1   2.5D-1\n",
        ] {
            assert_eq!(
                values(source, &["s", "u"], None),
                Ok(vec![vec![0.0, 1.0], vec![-1.5, 0.25]]),
                "{source}"
            );
        }
        assert_eq!(
            values("u\n1,5\n2\n", &["u"], None),
            Ok(vec![vec![1.5, 2.0]])
        );
        assert_eq!(
            values("u\n1,234\n", &["u"], Some(',')),
            Ok(vec![vec![1.234]])
        );
    }

    #[test]
    fn jumbled_files_give_finite_numbers_or_an_error() {
        const PIECES: [&str; 16] = [
            "s", "u", "s,u\n", "s;u\n", "1", "2,5", "e999", ".", ",", ";", "\t", " ", "\n", "\"",
            "#", "−",
        ];
        let (mut seed, mut read) = (1_u64, 0);
        let mut piece = || {
            seed = seed
                .wrapping_mul(6364136223846793005)
                .wrapping_add(1442695040888963407);
            PIECES[(seed >> 60) as usize]
        };
        for length in (0..3000).map(|round| round % 12) {
            let source: String = (0..length).map(|_| piece()).collect();
            if let Ok(columns) = values(&source, &["s"], None) {
                assert!(
                    !columns[0].is_empty() && columns[0].iter().all(|value| value.is_finite()),
                    "{source}"
                );
                read += 1;
            }
        }
        assert!(read > 0);
    }

    #[test]
    fn what_is_ambiguous_or_broken_is_named_with_its_line() {
        for (source, line, words) in [
            ("s;rho\n0;1,234\n", Some(2), "decimals or thousands"),
            ("s,rho\n\n0,1,5\n", Some(3), "semicolons"),
            ("s;rho\n0;1,5\n1;2.5\n", Some(3), "not a number"),
            ("s,rho\n0,\n1,2\n", Some(2), "missing"),
            ("s,rho\n0,NaN\n", Some(2), "not a number"),
            ("rho\n1\n#N/A\n2\n", Some(3), "not a number"),
            ("rho,rho\n0,1\n", Some(1), "several columns"),
            ("s,rho\n", Some(1), "no values"),
            ("s,roh\n0,1\n", None, "did you mean `roh`"),
            ("", None, "no column"),
        ] {
            let (at, message) = values(source, &["rho"], None).unwrap_err();
            assert!(
                at == line && message.contains(words),
                "{source}: {at:?} {message}"
            );
        }
    }
}
