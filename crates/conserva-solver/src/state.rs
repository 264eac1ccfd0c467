//! All that is needed to continue a run, bit for bit on the same machine and build.

use std::io::{self, BufWriter, Cursor, Read, Seek, Write};
use std::ops::Range;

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
        let mut bytes = Vec::new();
        // A vector takes all that is written.
        _ = self.write(&mut bytes, |out, field, age| {
            Writer(out).numbers(&self.fields[field].1[age])
        });
        bytes
    }

    /// Writes that form. `layer` writes the count and the values of a field's layer of some age.
    pub(crate) fn write(
        &self,
        out: &mut dyn Write,
        mut layer: impl FnMut(&mut dyn Write, usize, usize) -> io::Result<()>,
    ) -> io::Result<()> {
        let (grid, mut out) = (self.grid, Writer(out));
        out.0
            .write_all(if grid.is_box() { MAGIC_OF_BOX } else { MAGIC })?;
        out.text(&self.scheme)?;
        out.numbers(&[grid.start, grid.end, self.start_time, self.time_step])?;
        out.words([grid.cells as u64, grid.periodic.into(), grid.spatial.into()])?;
        out.words([
            self.steps,
            self.hints[0],
            self.hints[1],
            self.fields.len() as u64,
        ])?;
        for (field, (name, layers)) in self.fields.iter().enumerate() {
            out.text(name)?;
            out.words([layers.len() as u64])?;
            (0..layers.len()).try_for_each(|age| layer(out.0, field, age))?;
        }
        out.words([self.laws.len() as u64])?;
        for (name, sums) in &self.laws {
            out.text(name)?;
            out.numbers(sums)?;
        }
        if grid.is_box() {
            out.words([grid.axes().skip(1).count() as u64])?;
            for axis in grid.axes().skip(1) {
                let (start, end) = (axis.start.to_bits(), axis.end.to_bits());
                out.words([start, end, axis.cells as u64, axis.periodic.into()])?;
            }
        }
        Ok(())
    }

    /// Reads what [`State::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SetupError> {
        Self::read(Cursor::new(bytes), |_, len| Some(0..len))
    }

    /// Likewise. `part` picks the values to keep of a field's layer of some length; without any, none are kept.
    pub(crate) fn read(
        from: impl Read + Seek,
        part: impl Fn(usize, usize) -> Option<Range<usize>>,
    ) -> Result<Self, SetupError> {
        let (mut reader, mut magic) = (Reader(from), [0; MAGIC.len()]);
        if reader.0.read_exact(&mut magic).is_err() || ![MAGIC, MAGIC_OF_BOX].contains(&&magic[..])
        {
            refuse!("the bytes are no saved state of this version of Conserva");
        }
        let state = reader.state(part).and_then(|mut state| {
            if magic == MAGIC_OF_BOX {
                let further = reader.list(Reader::axis)?.into_iter();
                state.grid = further.fold(state.grid, Grid::by);
            }
            Some(state)
        });
        match state {
            Some(state) if reader.bytes::<1>().is_none() => Ok(state),
            _ => refuse!("the saved state is cut short or damaged"),
        }
    }
}

/// Writes numbers without their count, many at a time.
pub(crate) fn write_numbers(
    out: &mut dyn Write,
    numbers: impl Iterator<Item = f64>,
) -> io::Result<()> {
    let (mut out, mut numbers) = (BufWriter::new(out), numbers);
    numbers.try_for_each(|number| out.write_all(&number.to_le_bytes()))?;
    out.into_inner().map(drop).map_err(io::Error::from)
}

struct Writer<'a>(&'a mut dyn Write);

impl Writer<'_> {
    fn words<const N: usize>(&mut self, words: [u64; N]) -> io::Result<()> {
        self.0.write_all(words.map(u64::to_le_bytes).as_flattened())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.words([text.len() as u64])?;
        self.0.write_all(text.as_bytes())
    }

    fn numbers(&mut self, numbers: &[f64]) -> io::Result<()> {
        self.words([numbers.len() as u64])?;
        write_numbers(self.0, numbers.iter().copied())
    }
}

struct Reader<R>(R);

impl<R: Read + Seek> Reader<R> {
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes).ok().map(|()| bytes)
    }

    fn word(&mut self) -> Option<u64> {
        self.bytes().map(u64::from_le_bytes)
    }

    /// A false length runs out of bytes before it can claim much memory.
    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.word()?).map(|_| read(self)).collect()
    }

    fn skip(&mut self, words: usize) -> Option<()> {
        let bytes = i64::try_from(words).ok()?.checked_mul(8)?;
        self.0.seek_relative(bytes).ok()
    }

    fn layer(&mut self, part: impl Fn(usize) -> Option<Range<usize>>) -> Option<Vec<f64>> {
        let len = usize::try_from(self.word()?).ok()?;
        let kept = part(len).unwrap_or_default();
        self.skip(kept.start)?;
        let values = kept.clone().map(|_| self.word().map(f64::from_bits));
        let values = values.collect::<Option<_>>()?;
        self.skip(len - kept.end).map(|()| values)
    }

    fn text(&mut self) -> Option<String> {
        String::from_utf8(self.list(|reader| reader.bytes().map(u8::from_le_bytes))?).ok()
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

    fn state(&mut self, part: impl Fn(usize, usize) -> Option<Range<usize>>) -> Option<State> {
        let scheme = self.text()?;
        let [start, end, start_time, time_step] = self.numbers()?.try_into().ok()?;
        let mut grid = Grid::new(start, end, self.word()?.try_into().ok()?);
        (grid.periodic, grid.spatial) = (self.word()? != 0, self.word()? != 0);
        let mut fields = 0..;
        Some(State {
            scheme,
            grid,
            start_time,
            time_step,
            steps: self.word()?,
            hints: [self.word()?, self.word()?],
            fields: self.list(|reader| {
                let (field, name) = (fields.next()?, reader.text()?);
                Some((name, reader.list(|it| it.layer(|len| part(field, len)))?))
            })?,
            laws: self.list(|reader| Some((reader.text()?, reader.numbers()?)))?,
        })
    }
}
