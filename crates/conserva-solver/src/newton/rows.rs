//! Where the equations of a block hold, and how its Jacobian changes at the ends.

use conserva_kernel::{Block, Entry};

use crate::mesh::{Mask, Mesh};
use crate::placement::{Exchange, Placement};

/// An entry whose unknown is no free point. Its value moves to the free point that this one follows, if there is one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fold {
    pub entry: Entry,
    /// The point at which the equation is imposed.
    pub point: isize,
    /// The shift to that free point, and the factor.
    pub target: Option<(i32, f64)>,
}

pub(crate) struct Rows {
    /// The points at which each unknown's equation is imposed.
    pub masks: Vec<Mask>,
    /// The distance from each such point to the value that it determines.
    pub offsets: Vec<isize>,
    pub folds: Vec<Fold>,
    /// Their fields are positions among the block's unknowns.
    pub exchanges: Vec<Exchange>,
}

impl Rows {
    pub fn new(mesh: &Mesh, block: &Block, placement: &Placement) -> Self {
        let offsets = block
            .unknowns
            .iter()
            .map(|field| placement.offsets[*field])
            .collect();
        let unknown = |field| block.unknowns.iter().position(|own| *own == field);
        let exchanges = placement.exchanges.iter().filter_map(|exchange| {
            Some(Exchange {
                held: unknown(exchange.held)?,
                other: unknown(exchange.other)?,
                ..*exchange
            })
        });
        let masks: Vec<Mask> = block
            .unknowns
            .iter()
            .map(|field| placement.masks[*field].clone())
            .collect();
        let mut folds = Vec::new();
        for &entry in block.entries.iter().filter(|_| !mesh.grid.periodic) {
            let (ends, points) = (
                &mesh.ends[block.unknowns[entry.column]],
                &masks[entry.row].points,
            );
            let shift = entry.shift as isize;
            let before = points.start..points.end.min(ends.free.start - shift);
            let after = points.start.max(ends.free.end - shift).max(before.end)..points.end;
            folds.extend(before.chain(after).map(|point| {
                let target = ends
                    .unknown(point + shift)
                    .map(|(source, sign)| ((source - point) as i32, sign));
                Fold {
                    entry,
                    point,
                    target,
                }
            }));
        }
        Rows {
            masks,
            offsets,
            folds,
            exchanges: exchanges.collect(),
        }
    }
}
