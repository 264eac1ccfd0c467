//! A reaction–diffusion run from Python, against py-pde. Both contestants are Python packages, so a script times them.

use anyhow::Result;

use crate::compare::heading;
use crate::peers::{Peers, output};

pub fn gray_scott(peers: &Peers, rounds: u32) -> Result<()> {
    heading(
        "A run from Python against py-pde",
        "Cells | Contestant | ns per cell and step | Speed ratio | Seconds to a first result | Times sooner | Difference",
    );
    let mut script = peers.python("gray_scott_py_pde.py");
    print!("{}", output(script.arg(rounds.to_string()))?);
    Ok(())
}
