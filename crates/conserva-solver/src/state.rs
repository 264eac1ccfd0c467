//! All that is needed to continue a run, bit for bit on the same machine and build.

use crate::error::refuse;
use crate::{Grid, SetupError};

const MAGIC: &[u8] = b"conserva state 1\n";
/// Version 2 is for a box. It ends with the axes after the first.
const MAGIC_OF_BOX: &[u8] = b"conserva state 2\n";

/// The state of a run, without its model, boundaries and settings. [`Builder::resume`](crate::Builder::resume) takes it.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct State {
    /// The scheme's name.
    pub scheme: String,
    /// The grid.
    pub grid: Grid,
    /// The time at which the run began.
    pub start_time: f64,
    /// The time step.
    pub time_step: f64,
    /// The steps taken.
    pub steps: u64,
    /// How the last steps went, which decides how the next is tried.
    pub hints: [u64; 2],
    /// Each field's name and its layers, the newest first.
    pub fields: Vec<(String, Vec<Vec<f64>>)>,
    /// Each monitored law's name and its running sums.
    pub laws: Vec<(String, Vec<f64>)>,
}

impl State {
    /// The state in a versioned binary form that keeps every bit.
    pub fn to_bytes(&self) -> Vec<u8> {
        let grid = self.grid;
        let mut out = Writer(if grid.is_box() { MAGIC_OF_BOX } else { MAGIC }.to_vec());
        out.text(&self.scheme);
        out.numbers(&[grid.start, grid.end, self.start_time, self.time_step]);
        let shape = [grid.cells as u64, grid.periodic.into(), grid.spatial.into()];
        for word in shape.into_iter().chain([self.steps]).chain(self.hints) {
            out.word(word);
        }
        out.list(&self.fields, |out, (name, layers)| {
            out.text(name);
            out.list(layers, |out, layer| out.numbers(layer));
        });
        out.list(&self.laws, |out, (name, sums)| {
            out.text(name);
            out.numbers(sums);
        });
        if grid.is_box() {
            out.list(&Vec::from_iter(grid.axes().skip(1)), |out, axis| {
                let (start, end) = (axis.start.to_bits(), axis.end.to_bits());
                for word in [start, end, axis.cells as u64, axis.periodic.into()] {
                    out.word(word);
                }
            });
        }
        out.0
    }

    /// Reads what [`State::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SetupError> {
        let of_box = bytes.strip_prefix(MAGIC_OF_BOX);
        let Some(rest) = of_box.or(bytes.strip_prefix(MAGIC)) else {
            refuse!("the bytes are no saved state of this version of Conserva");
        };
        let mut reader = Reader(rest);
        let state = reader.state().and_then(|mut state| {
            if of_box.is_some() {
                let further = reader.list(Reader::axis)?.into_iter();
                state.grid = further.fold(state.grid, Grid::by);
            }
            Some(state)
        });
        match state {
            Some(state) if reader.0.is_empty() => Ok(state),
            _ => refuse!("the saved state is cut short or damaged"),
        }
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn word(&mut self, word: u64) {
        self.0.extend(word.to_le_bytes());
    }

    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.word(items.len() as u64);
        items.iter().for_each(|item| write(self, item));
    }

    fn text(&mut self, text: &str) {
        self.list(text.as_bytes(), |out, byte| out.0.push(*byte));
    }

    fn numbers(&mut self, numbers: &[f64]) {
        self.list(numbers, |out, number| out.word(number.to_bits()));
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn word(&mut self) -> Option<u64> {
        let (word, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(u64::from_le_bytes(*word))
    }

    /// A false length runs out of bytes before it can claim much memory.
    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.word()?).map(|_| read(self)).collect()
    }

    fn text(&mut self) -> Option<String> {
        String::from_utf8(self.list(|reader| reader.0.split_off_first().copied())?).ok()
    }

    fn numbers(&mut self) -> Option<Vec<f64>> {
        self.list(|reader| reader.word().map(f64::from_bits))
    }

    fn axis(&mut self) -> Option<Grid> {
        let [start, end] = [self.word()?, self.word()?].map(f64::from_bits);
        let mut axis = Grid::new(start, end, self.word()?.try_into().ok()?);
        axis.periodic = self.word()? != 0;
        Some(axis)
    }

    fn state(&mut self) -> Option<State> {
        let scheme = self.text()?;
        let [start, end, start_time, time_step] = self.numbers()?.try_into().ok()?;
        let mut grid = Grid::new(start, end, self.word()?.try_into().ok()?);
        (grid.periodic, grid.spatial) = (self.word()? != 0, self.word()? != 0);
        Some(State {
            scheme,
            grid,
            start_time,
            time_step,
            steps: self.word()?,
            hints: [self.word()?, self.word()?],
            fields: self.list(|reader| Some((reader.text()?, reader.list(Self::numbers)?)))?,
            laws: self.list(|reader| Some((reader.text()?, reader.numbers()?)))?,
        })
    }
}
