//! Writes one file from the parts of all ranks. The first rank writes, and holds one chunk of another's at a time.

use std::io::{self, BufWriter, Write};

use super::Ranks;

/// The most bytes in one message.
const CHUNK: usize = 1 << 20;

#[doc(hidden)]
impl Ranks {
    /// Runs `fill` with a writer that never fails, so that no rank leaves it early. It gives the first error of `out`.
    pub fn write_together(
        &self,
        out: &mut dyn Write,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        if !self.are_several() {
            return fill(out);
        }
        let mut deferred = DeferredErrors(out, Ok(()));
        let filled = fill(&mut deferred);
        deferred.1.and(filled)
    }

    /// Writes what `fill` gives on each rank to the first rank's `out`, in the order of the ranks.
    pub fn funnel(
        &self,
        out: &mut dyn Write,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        if self.rank() > 0 {
            // Without this word, the chunks of all ranks could pile up at the first.
            self.exchange(&[], &mut [(0, &mut [0])], &mut || {});
            let mut writer = BufWriter::with_capacity(CHUNK, ToFirst(self));
            let result = fill(&mut writer).and(writer.flush());
            self.exchange(&[(0, &0u64.to_le_bytes())], &mut [], &mut || {});
            return result;
        }
        let (mut result, mut chunk) = (fill(out), Vec::new());
        for rank in 1..self.count() {
            self.exchange(&[(rank, &[0])], &mut [], &mut || {});
            loop {
                let mut length = [0; 8];
                self.exchange(&[], &mut [(rank, &mut length)], &mut || {});
                chunk.resize(u64::from_le_bytes(length) as usize, 0);
                if chunk.is_empty() {
                    break;
                }
                self.exchange(&[], &mut [(rank, &mut chunk)], &mut || {});
                result = result.and_then(|()| out.write_all(&chunk));
            }
        }
        result
    }
}

/// Keeps the first error, and drops all that is written after it.
struct DeferredErrors<'a>(&'a mut dyn Write, io::Result<()>);

impl Write for DeferredErrors<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.1.is_ok() {
            self.1 = self.0.write_all(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.1.is_ok() {
            self.1 = self.0.flush();
        }
        Ok(())
    }
}

/// Sends each chunk after its length.
struct ToFirst<'a>(&'a Ranks);

impl Write for ToFirst<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = &bytes[..bytes.len().min(CHUNK)];
        if !chunk.is_empty() {
            let length = (chunk.len() as u64).to_le_bytes();
            (self.0).exchange(&[(0, &length), (0, chunk)], &mut [], &mut || {});
        }
        Ok(chunk.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
