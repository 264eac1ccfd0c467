//! The files that grow as a run goes on.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::layout::Layout;
use super::shared::{Fill, SharedFolder, together};
use super::{csv, netcdf, totals};
use crate::slabs::Slabs;
use crate::{Error, Frame, Profile, Result, Run, agree};

pub(crate) const NETCDF: &str = "results.nc";
/// The frames and the laws as CSV, and both as NetCDF.
pub(super) const FILES: [&str; 3] = ["frames.csv", "laws.csv", NETCDF];

/// How far the files had grown at some step. All is zero before anything is written.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Extent {
    records: u32,
    netcdf_data_start: u64,
    /// The length of each of the [`FILES`].
    lengths: [u64; 3],
    /// The length of the table of totals. A checkpoint holds it apart.
    #[serde(skip)]
    pub totals: u64,
}

struct Stream {
    path: PathBuf,
    file: File,
    /// The length after the last whole frame.
    length: u64,
}

impl Stream {
    fn open(path: PathBuf, length: u64) -> Result<Self> {
        let found = path.metadata().map_or(0, |metadata| metadata.len());
        if found < length {
            let problem = format!("{} is shorter than at the checkpoint", path.display());
            return Err(Error::Resume(problem));
        }
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map_err(Error::writing(&path))?;
        Ok(Self { path, file, length })
    }

    /// Adds to the end. What fails halfway is taken back, so the file holds whole frames alone.
    fn append(&mut self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let mut writer = BufWriter::with_capacity(1 << 16, &self.file);
        let written = writer
            .seek(SeekFrom::Start(self.length))
            .and_then(|_| fill(&mut writer))
            .and_then(|()| writer.stream_position());
        drop(writer.into_parts());
        self.length = *written.as_ref().unwrap_or(&self.length);
        written
            .and(self.file.set_len(self.length))
            .map_err(Error::writing(&self.path))
    }

    /// Adds a row to a table over time, in which a value that is no number is an empty cell.
    fn append_row(&mut self, time: f64, values: impl Iterator<Item = f64>) -> Result<()> {
        let row = [time].into_iter().chain(values);
        let row = row.map(|value| csv::optional((!value.is_nan()).then_some(value)));
        self.append(|out| csv::write_rows(out, [row]))
    }

    fn overwrite(&mut self, position: u64, bytes: &[u8]) -> Result<()> {
        let written = self
            .file
            .seek(SeekFrom::Start(position))
            .and_then(|_| self.file.write_all(bytes));
        written.map_err(Error::writing(&self.path))
    }

    /// Starts a NetCDF file. One that is resumed gets the new header if that fits before its data.
    fn begin_netcdf(&mut self, preamble: &netcdf::Preamble<'_>, extent: &mut Extent) -> Result<()> {
        if self.length == 0 {
            extent.netcdf_data_start = preamble.data_start();
            return self.append(|out| {
                out.write_all(&preamble.header(extent.netcdf_data_start))?;
                preamble.write_coordinates(out)
            });
        }
        let header = preamble.header(extent.netcdf_data_start);
        if header.len() as u64 == extent.netcdf_data_start {
            self.overwrite(0, &header)?;
        }
        self.overwrite(netcdf::RECORD_COUNT_AT, &extent.records.to_be_bytes())?;
        self.append(|_| Ok(()))
    }
}

pub(super) struct Streams {
    pub layout: Layout,
    slabs: Slabs,
    /// Which of the [`FILES`] the case asks for.
    wanted: [bool; 3],
    /// Those files, on the first rank.
    streams: [Option<Stream>; 3],
    totals: Option<Stream>,
    extent: Extent,
}

impl Streams {
    /// Opens the files, writes the headers that are missing, and drops whatever was written after `extent`.
    pub fn open(folder: &SharedFolder, run: &mut Run, extent: Extent) -> Result<Self> {
        let profiles = run.profiles();
        agree(
            &folder.ranks,
            Self::open_own(folder, run, &profiles, extent),
        )
    }

    fn open_own(
        folder: &SharedFolder,
        run: &Run,
        profiles: &[Profile],
        mut extent: Extent,
    ) -> Result<Self> {
        let (formats, is_first) = (run.settings.output.formats, folder.own.is_some());
        let (layout, folder) = (Layout::new(run, profiles), &folder.path);
        let has_laws = !layout.laws.is_empty();
        let wanted = [formats.csv_frames, formats.csv && has_laws, formats.netcdf];
        // No file changes until all are known to reach their extent.
        let mut streams = [None, None, None];
        for index in (0..3).filter(|&index| wanted[index] && is_first) {
            let path = folder.join(FILES[index]);
            streams[index] = Some(Stream::open(path, extent.lengths[index])?);
        }
        let totals = (is_first && !layout.totals.is_empty())
            .then(|| Stream::open(folder.join(totals::FILE), extent.totals));
        let mut totals = totals.transpose()?;
        if let Some(stream) = &mut totals {
            let header = [&layout.time].into_iter().chain(&layout.totals);
            let missing = (stream.length == 0).then(|| header.map(|name| csv::text(name)));
            stream.append(|out| csv::write_rows(out, missing))?;
        }
        let law_names = [&layout.time].into_iter().chain(layout.law_columns());
        let headers = [
            csv::profile_header(&layout, Some(&layout.time)),
            law_names.map(|name| csv::text(name)).collect(),
        ];
        for (stream, header) in streams.iter_mut().zip(headers) {
            if let Some(stream) = stream {
                let missing = (stream.length == 0).then_some(header);
                stream.append(|out| csv::write_rows(out, missing))?;
            }
        }
        if let [_, _, Some(stream)] = &mut streams {
            let against = run
                .against
                .iter()
                .map(|index| profiles[*index].name.as_str());
            let mut attributes = vec![
                ("Conventions", "CF-1.8".into()),
                ("title", run.settings.title.clone()),
                ("source", format!("Conserva {}", env!("CARGO_PKG_VERSION"))),
                ("scheme", run.description.scheme.clone()),
                ("scheme_file", run.description.source.clone()),
                ("case", run.case.to_toml()),
            ];
            if !run.against.is_empty() {
                attributes.push(("against", Vec::from_iter(against).join(" ")));
            }
            let preamble =
                netcdf::Preamble::new(&layout, &attributes, &run.labels, run.time(), profiles);
            stream.begin_netcdf(&preamble, &mut extent)?;
        }
        Ok(Self {
            layout,
            slabs: run.settings.slabs.clone(),
            wanted,
            streams,
            totals,
            extent,
        })
    }

    pub fn write_frame(&mut self, frame: &Frame) -> Result<()> {
        let Frame { time, profiles, .. } = frame;
        let values = |(law, columns): &(String, Vec<String>)| {
            let source = frame.sources.get(law).copied().unwrap_or(f64::NAN);
            let all = frame
                .balance(law)
                .map(|it| [it.total, frame.inflow(it), it.drift(), source]);
            all.unwrap_or([f64::NAN; 4]).into_iter().take(columns.len())
        };
        let balances: Vec<f64> = self.layout.laws.iter().flat_map(values).collect();
        let ([frames, laws, netcdf], slabs) = (&mut self.streams, &self.slabs);
        let ranks = &slabs.ranks;
        if self.wanted[0] {
            let append = |fill: Fill| frames.as_mut().map_or(Ok(()), |it| it.append(fill));
            together(ranks, append, |out| {
                csv::profile_rows(out, &self.layout, Some(*time), profiles, slabs)
            })?;
        }
        let row = |it: &mut Stream| it.append_row(*time, balances.iter().copied());
        agree(ranks, laws.as_mut().map_or(Ok(()), row))?;
        if self.wanted[2] {
            let totals = frame.totals.iter().map(|it| it.1);
            let series = Vec::from_iter(balances.into_iter().chain(totals));
            let append = |fill: Fill| {
                netcdf.as_mut().map_or(Ok(()), |stream| {
                    stream.append(fill)?;
                    // The count follows the record, so a reader never meets half of one.
                    self.extent.records += 1;
                    stream.overwrite(netcdf::RECORD_COUNT_AT, &self.extent.records.to_be_bytes())
                })
            };
            together(ranks, append, |out| {
                netcdf::write_record(out, *time, profiles, &series, slabs)
            })?;
        }
        Ok(())
    }

    pub fn write_totals(&mut self, time: f64, totals: &[(String, f64)]) -> Result<()> {
        let append = |it: &mut Stream| it.append_row(time, totals.iter().map(|it| it.1));
        agree(
            &self.slabs.ranks,
            self.totals.as_mut().map_or(Ok(()), append),
        )
    }

    /// Waits until all that was written is on the disk, and says how much that is.
    pub fn sync(&mut self) -> Result<Extent> {
        let lengths = self
            .extent
            .lengths
            .iter_mut()
            .chain([&mut self.extent.totals]);
        for (stream, length) in self.streams.iter().chain([&self.totals]).zip(lengths) {
            if let Some(stream) = stream {
                let synced = stream.file.sync_data();
                synced.map_err(Error::writing(&stream.path))?;
                *length = stream.length;
            }
        }
        Ok(self.extent)
    }
}
