//! NetCDF's classic format with 64-bit offsets, whose records can be appended one by one.
//!
//! As the CF conventions advise, a variable's dimensions are the time and then the space axes from the last to the first.

use std::io::{self, Write};
use std::ops::Range;

use super::labels::Labels;
use super::layout::Layout;
use crate::Profile;
use crate::slabs::Slabs;

/// Where the header holds the number of records.
pub(super) const RECORD_COUNT_AT: u64 = 4;

/// The most values that the first rank gathers at once.
const GATHERED: usize = 1 << 17;

const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;
const CHAR: u32 = 2;
const DOUBLE: u32 = 6;

struct Variable<'a> {
    name: &'a str,
    /// Dimension 0 is time, along which the records run.
    dimensions: Vec<u32>,
    /// The number of values, in one record if it has records.
    count: usize,
    /// How far its values lie from the record's time.
    time_offset: f64,
}

/// The start of a file: all that precedes the first record.
pub(super) struct Preamble<'a> {
    layout: &'a Layout,
    attributes: &'a [(&'a str, String)],
    labels: &'a Labels,
    variables: Vec<Variable<'a>>,
}

impl<'a> Preamble<'a> {
    /// `profiles` are those at `time`.
    pub fn new(
        layout: &'a Layout,
        attributes: &'a [(&'a str, String)],
        labels: &'a Labels,
        time: f64,
        profiles: &[Profile],
    ) -> Self {
        let variable = |name: &'a String, dimensions, count| Variable {
            name,
            dimensions,
            count,
            time_offset: 0.0,
        };
        let coordinates = layout.coordinates.iter().zip(1..);
        let mut variables: Vec<_> = coordinates
            .map(|(it, id)| variable(&it.name, vec![id], it.points.count))
            .collect();
        variables.push(variable(&layout.time, vec![0], 1));
        for (index, profile) in profiles.iter().enumerate() {
            let space = layout.dimensions[index]
                .iter()
                .rev()
                .map(|it| *it as u32 + 1);
            let dimensions = [0].into_iter().chain(space).collect();
            let field = variable(
                &layout.profiles[index],
                dimensions,
                profile.axes[0].count * profile.plane_size(),
            );
            variables.push(Variable {
                time_offset: profile.time - time,
                ..field
            });
        }
        let series = layout.law_columns().chain(&layout.totals);
        variables.extend(series.map(|name| variable(name, vec![0], 1)));
        Self {
            layout,
            attributes,
            labels,
            variables,
        }
    }

    /// Where the data start. The room to spare lets a resumed run update the attributes.
    pub fn data_start(&self) -> u64 {
        (self.header(0).len() as u64 + 1024).next_multiple_of(4096)
    }

    /// The header with no records, padded up to `data_start` if it is shorter.
    pub fn header(&self, data_start: u64) -> Vec<u8> {
        let mut header = Header(b"CDF\x02\0\0\0\0".to_vec());
        header.list(DIMENSIONS, 1 + self.layout.coordinates.len());
        header.text(&self.layout.time);
        header.word(0);
        for coordinate in &self.layout.coordinates {
            header.text(&coordinate.name);
            header.word(coordinate.points.count as u32);
        }
        header.list(ATTRIBUTES, self.attributes.len());
        for (name, value) in self.attributes {
            header.attribute(name, value);
        }
        header.list(VARIABLES, self.variables.len());
        let mut begin = data_start;
        for variable in &self.variables {
            let label = self.labels.text(variable.name);
            let mut texts = vec![("long_name", label.as_str())];
            texts.extend(self.labels.unit(variable.name).map(|unit| ("units", unit)));
            // Space coordinates have no `axis`, since ParaView would take them for longitude and latitude.
            texts.extend((variable.name == self.layout.time).then_some(("axis", "T")));
            header.variable(variable, &texts, begin);
            begin += 8 * variable.count as u64;
        }
        header.0.resize(header.0.len().max(data_start as usize), 0);
        header.0
    }

    pub fn write_coordinates(&self, out: &mut dyn Write) -> io::Result<()> {
        let coordinates = self.layout.coordinates.iter();
        write_values(out, coordinates.flat_map(|it| it.points.iter()))
    }
}

/// Appends one record. `laws` holds the values of the laws' columns, and then the totals.
pub(super) fn write_record(
    out: &mut dyn Write,
    time: f64,
    profiles: &[Profile],
    laws: &[f64],
    slabs: &Slabs,
) -> io::Result<()> {
    write_values(out, [time].into_iter())?;
    for profile in profiles {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| profile.axes.get(axis).map_or(1, |it| it.count));
        let (ranks, planes) = (&slabs.ranks, profile.planes().len());
        let owned =
            Vec::from_iter((0..ranks.count()).map(|it| ranks.planes_of(it, slabs.cells, xs)));
        // The file's rows run across all slabs. They are gathered for a few values of the other indices at a time.
        let (rows, batch) = (ys * zs, (GATHERED / xs).max(1));
        for first in (0..rows).step_by(batch) {
            let batch = first..rows.min(first + batch);
            let starts = batch.clone().map(|row| row % ys * zs + row / ys);
            let own =
                starts.flat_map(|start| (0..planes).map(move |x| profile.values[x * rows + start]));
            if !ranks.are_several() {
                write_values(out, own)?;
                continue;
            }
            let all = ranks.concatenate(&Vec::from_iter(own));
            for row in (0..batch.len()).filter(|_| ranks.rank() == 0) {
                let part =
                    |it: &Range<usize>| &all[it.start * batch.len() + row * it.len()..][..it.len()];
                write_values(out, owned.iter().flat_map(part).copied())?;
            }
        }
    }
    write_values(out, laws.iter().copied())
}

fn write_values(out: &mut dyn Write, mut values: impl Iterator<Item = f64>) -> io::Result<()> {
    values.try_for_each(|value| out.write_all(&value.to_be_bytes()))
}

struct Header(Vec<u8>);

impl Header {
    fn word(&mut self, word: u32) {
        self.0.extend(word.to_be_bytes());
    }

    fn text(&mut self, text: &str) {
        self.word(text.len() as u32);
        self.0.extend(text.as_bytes());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn attribute(&mut self, name: &str, value: &str) {
        self.text(name);
        self.word(CHAR);
        self.text(value);
    }

    fn list(&mut self, tag: u32, length: usize) {
        self.word(if length == 0 { 0 } else { tag });
        self.word(length as u32);
    }

    fn variable(&mut self, variable: &Variable<'_>, texts: &[(&str, &str)], begin: u64) {
        self.text(variable.name);
        self.word(variable.dimensions.len() as u32);
        for &dimension in &variable.dimensions {
            self.word(dimension);
        }
        let staggered = variable.time_offset != 0.0;
        self.list(ATTRIBUTES, texts.len() + usize::from(staggered));
        texts
            .iter()
            .for_each(|(name, value)| self.attribute(name, value));
        if staggered {
            self.text("time_offset");
            self.word(DOUBLE);
            self.word(1);
            self.0.extend(variable.time_offset.to_be_bytes());
        }
        self.word(DOUBLE);
        self.word(u32::try_from(8 * variable.count).unwrap_or(u32::MAX));
        self.0.extend(begin.to_be_bytes());
    }
}
