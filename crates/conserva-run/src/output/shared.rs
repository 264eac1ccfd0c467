//! A folder that the first rank writes for all. After each call every rank knows whether it has failed.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use conserva_solver::Ranks;

use super::folder::write_atomically;
use crate::{Folder, OverwritePolicy, Result, agree};

/// What writes to a file on all ranks together.
pub(super) type Fill<'a> = &'a mut dyn FnMut(&mut dyn Write) -> io::Result<()>;

pub(super) struct SharedFolder {
    pub path: PathBuf,
    pub ranks: Ranks,
    /// Only the first rank has it.
    pub own: Option<Folder>,
}

impl SharedFolder {
    /// See [`Folder::open`].
    pub fn open(
        path: &Path,
        results: &[String],
        policy: OverwritePolicy,
        ranks: &Ranks,
    ) -> Result<Self> {
        let own = (ranks.rank() == 0).then(|| Folder::open(path, results, policy));
        Ok(Self {
            own: agree(ranks, own.transpose())?,
            path: path.to_owned(),
            ranks: ranks.clone(),
        })
    }

    /// Does `work` on the first rank. It must call on no other.
    pub fn on_first(&self, work: impl FnOnce(&Folder) -> Result<()>) -> Result<()> {
        agree(&self.ranks, self.own.as_ref().map_or(Ok(()), work))
    }

    /// Writes a whole file from the parts of all ranks. After a failure or a kill, it is as it was before.
    pub fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let write = |fill: Fill| match &self.own {
            Some(folder) => write_atomically(&folder.join(name), fill),
            None => Ok(()),
        };
        together(&self.ranks, write, fill)
    }
}

/// Runs `fill` to its end on every rank: into the file that `write` hands it, or else into nothing.
pub(super) fn together(
    ranks: &Ranks,
    write: impl FnOnce(Fill) -> Result<()>,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut pending = Some(fill);
    let mut once =
        |out: &mut dyn Write| (pending.take()).map_or(Ok(()), |it| ranks.write_together(out, it));
    let written = write(&mut once);
    if ranks.are_several() {
        // Writing into nothing cannot fail.
        _ = once(&mut io::sink());
    }
    agree(ranks, written)
}
