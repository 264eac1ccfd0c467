//! The files that grow as a run goes on.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::PathBuf;

use conserva_solver::Balance;
use serde::{Deserialize, Serialize};

use super::folder::Folder;
use super::layout::Layout;
use super::{csv, netcdf};
use crate::settings::Formats;
use crate::{Error, Profile, Result};

pub(crate) const FRAMES: &str = "frames.csv";
pub(crate) const LAWS: &str = "laws.csv";
pub(crate) const NETCDF: &str = "results.nc";

/// How far the files had grown at some step. All is zero before anything is written.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Extent {
    records: u32,
    netcdf_data_start: u64,
    /// The lengths of the frames, the laws and the NetCDF file.
    lengths: [u64; 3],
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
            return Err(Error::Input(format!(
                "cannot resume: {} is shorter than at the checkpoint",
                path.display()
            )));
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

    fn overwrite(&mut self, position: u64, bytes: &[u8]) -> Result<()> {
        let written = self
            .file
            .seek(SeekFrom::Start(position))
            .and_then(|_| self.file.write_all(bytes));
        written.map_err(Error::writing(&self.path))
    }
}

pub(crate) struct Streams {
    pub layout: Layout,
    frames: Option<Stream>,
    laws: Option<Stream>,
    netcdf: Option<Stream>,
    extent: Extent,
}

impl Streams {
    /// Opens the files to continue from `extent`. Nothing in them changes yet.
    pub fn open(folder: &Folder, layout: Layout, formats: Formats, extent: Extent) -> Result<Self> {
        let open = |wanted: bool, name, length| {
            wanted
                .then(|| Stream::open(folder.join(name), length))
                .transpose()
        };
        Ok(Self {
            frames: open(formats.csv, FRAMES, extent.lengths[0])?,
            laws: open(
                formats.csv && !layout.laws.is_empty(),
                LAWS,
                extent.lengths[1],
            )?,
            netcdf: open(formats.netcdf, NETCDF, extent.lengths[2])?,
            layout,
            extent,
        })
    }

    /// Writes the headers that are missing, and drops whatever was written after the extent.
    pub fn begin(
        &mut self,
        attributes: &[(&str, String)],
        time: f64,
        profiles: &[Profile],
    ) -> Result<()> {
        let layout = &self.layout;
        let law_names = [&layout.time]
            .into_iter()
            .chain(layout.laws.iter().flat_map(|law| &law.1));
        let headers = [
            csv::profile_header(layout, true),
            law_names.map(|name| csv::text(name)).collect(),
        ];
        for (stream, header) in [&mut self.frames, &mut self.laws].into_iter().zip(headers) {
            if let Some(stream) = stream {
                let missing = (stream.length == 0).then_some(header);
                stream.append(|out| csv::write_rows(out, missing))?;
            }
        }
        let Some(stream) = &mut self.netcdf else {
            return Ok(());
        };
        let preamble = netcdf::Preamble::new(layout, attributes, time, profiles);
        if stream.length == 0 {
            self.extent.netcdf_data_start = preamble.data_start();
            let header = preamble.header(self.extent.netcdf_data_start);
            return stream.append(|out| {
                out.write_all(&header)
                    .and_then(|()| preamble.write_coordinates(out))
            });
        }
        let header = preamble.header(self.extent.netcdf_data_start);
        if header.len() as u64 == self.extent.netcdf_data_start {
            stream.overwrite(0, &header)?;
        }
        stream.overwrite(netcdf::RECORD_COUNT_AT, &self.extent.records.to_be_bytes())?;
        stream.append(|_| Ok(()))
    }

    pub fn write_frame(
        &mut self,
        time: f64,
        profiles: &[Profile],
        balances: &[Balance],
    ) -> Result<()> {
        let columns = |name: &String| match balances.iter().find(|balance| balance.name == *name) {
            Some(balance) => [balance.total, balance.inflow, balance.drift()],
            None => [f64::NAN; 3],
        };
        let laws: Vec<f64> = self
            .layout
            .laws
            .iter()
            .flat_map(|(name, _)| columns(name))
            .collect();
        if let Some(stream) = &mut self.frames {
            stream.append(|out| csv::profile_rows(out, &self.layout, Some(time), profiles))?;
        }
        if let Some(stream) = &mut self.laws {
            let cells = laws.iter().map(|&value| {
                if value.is_nan() {
                    String::new()
                } else {
                    csv::number(value)
                }
            });
            let row = [csv::coordinate(time)].into_iter().chain(cells);
            stream.append(|out| csv::write_rows(out, [row]))?;
        }
        if let Some(stream) = &mut self.netcdf {
            stream.append(|out| netcdf::write_record(out, csv::rounded(time), profiles, &laws))?;
            // The count follows the record, so a reader never meets half of one.
            self.extent.records += 1;
            stream.overwrite(netcdf::RECORD_COUNT_AT, &self.extent.records.to_be_bytes())?;
        }
        Ok(())
    }

    /// Waits until all that was written is on the disk, and says how much that is.
    pub fn settle(&mut self) -> Result<Extent> {
        for (stream, length) in [&self.frames, &self.laws, &self.netcdf]
            .into_iter()
            .zip(&mut self.extent.lengths)
        {
            if let Some(stream) = stream {
                stream
                    .file
                    .sync_data()
                    .map_err(Error::writing(&stream.path))?;
                *length = stream.length;
            }
        }
        Ok(self.extent)
    }
}
