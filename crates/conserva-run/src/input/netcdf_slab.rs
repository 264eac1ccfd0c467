//! Reads some planes of a NetCDF variable. The library reads whole records only, and does not tell where they lie.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use netcdf3::{DataType, DataVector};

/// The values of one record of a variable, around one of its dimensions.
pub(super) struct Selection {
    /// The products of the sizes of the dimensions before that one, its own size, and the product of those after it.
    pub shape: [usize; 3],
    /// The indices along it that are wanted.
    pub planes: Vec<usize>,
}

/// The selected numbers in the file's order, from `offset` bytes after the variable's start.
pub(super) fn read(
    file: File,
    (name, kind): (&str, DataType),
    offset: u64,
    selection: &Selection,
) -> Option<DataVector> {
    let ([outer, count, inner], size) = (selection.shape, kind.size_of());
    let mut header = Header(BufReader::new(file));
    let start = header.start_of(name)?.checked_add(offset)?;
    let (mut file, mut bytes) = (header.0.into_inner(), Vec::new());
    for block in 0..outer {
        for run in selection.planes.chunk_by(|a, b| a + 1 == *b) {
            let (first, filled) = ((block * count + run[0]) * inner * size, bytes.len());
            file.seek(SeekFrom::Start(start.checked_add(first as u64)?))
                .ok()?;
            bytes.resize(filled + run.len() * inner * size, 0);
            file.read_exact(&mut bytes[filled..]).ok()?;
        }
    }
    let (short, long) = (
        bytes.as_chunks().0.iter().copied(),
        bytes.as_chunks().0.iter().copied(),
    );
    Some(match kind {
        DataType::F64 => DataVector::F64(long.map(f64::from_be_bytes).collect()),
        DataType::F32 => DataVector::F32(short.map(f32::from_be_bytes).collect()),
        DataType::I32 => DataVector::I32(short.map(i32::from_be_bytes).collect()),
        _ => DataVector::U8(bytes),
    })
}

struct Header(BufReader<File>);

impl Header {
    fn word(&mut self) -> Option<u64> {
        let mut bytes = [0; 4];
        self.0.read_exact(&mut bytes).ok()?;
        Some(u32::from_be_bytes(bytes).into())
    }

    /// So many bytes, which are padded to whole words.
    fn bytes(&mut self, count: u64) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        (&mut self.0)
            .take(count.next_multiple_of(4))
            .read_to_end(&mut bytes)
            .ok()?;
        bytes.truncate(count as usize);
        Some(bytes)
    }

    fn name(&mut self) -> Option<Vec<u8>> {
        self.word().and_then(|count| self.bytes(count))
    }

    /// The length of a list, after its tag.
    fn list(&mut self) -> Option<u64> {
        self.word().and(self.word())
    }

    fn skip_attributes(&mut self) -> Option<()> {
        (0..self.list()?).try_for_each(|_| {
            let (_, kind, count) = (self.name()?, self.word()?, self.word()?);
            let size = [0, 1, 1, 2, 4, 4, 8].get(kind as usize)?;
            self.bytes(size * count).map(drop)
        })
    }

    /// Where a variable's values begin.
    fn start_of(&mut self, wanted: &str) -> Option<u64> {
        let (version, _records) = (self.word()? & 0xff, self.word()?);
        (0..self.list()?).try_for_each(|_| self.name().and(self.word()).map(drop))?;
        self.skip_attributes()?;
        for _ in 0..self.list()? {
            let (name, dimensions) = (self.name()?, self.word()?);
            self.bytes(4 * dimensions)?;
            self.skip_attributes()?;
            let (_kind, _size, mut start) = (self.word()?, self.word()?, self.word()?);
            if version == 2 {
                start = start << 32 | self.word()?;
            }
            if name == wanted.as_bytes() {
                return Some(start);
            }
        }
        None
    }
}
