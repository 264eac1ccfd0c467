//! The discrete problem: a scheme on a grid, with its boundary conditions.
//!
//! A box is a product of lines. Where equations hold and where laws are checked is worked out along each axis alone.

use conserva_kernel::{
    Action, FieldSchedule, MAX_SPACE_AXES, PerAxis, Read, Schedule, Shift, Space, Structure,
};

use crate::boundary::{Conditions, Ends, GhostMap};
use crate::error::{IN_BOX, short};
use crate::grid::{Points, Region};
use crate::storage::{Layout, Mask, reads_coordinate};
use crate::{Grid, SetupError};

/// What is computed where. It holds no values of fields.
pub(crate) struct Problem {
    pub schedule: Schedule<Space>,
    pub structure: Structure,
    pub grid: Grid,
    pub layout: Layout,
    /// A grid without a space axis has one too.
    pub axes: Vec<Axis>,
    /// One for each field.
    pub ghosts: Vec<GhostMap>,
    /// The points at which each assumption has a value.
    pub assumptions: Vec<Mask>,
}

/// The problem along one axis.
pub(crate) struct Axis {
    /// Its name, if messages must tell it from others.
    name: Option<String>,
    pub grid: Grid,
    /// The ghosts beyond each end.
    pub ghosts: usize,
    pub fields: Vec<FieldSchedule>,
    /// One for each field.
    pub ends: Vec<Ends>,
}

impl Problem {
    /// The axes and the layout, which take next to no memory. `conditions` holds those of each field along each axis.
    pub fn geometry(
        schedule: &Schedule<Space>,
        structure: &Structure,
        grid: &Grid,
        conditions: Vec<Vec<Conditions>>,
    ) -> Result<(Vec<Axis>, Layout), SetupError> {
        let mut axes = Vec::new();
        for (along, (line, conditions)) in grid.lines().zip(conditions).enumerate() {
            // A monitor reads the flux before the first point, where a jump makes it differ from that at the last.
            let jumps = grid.is_box() && conditions.iter().any(|it| it.jump.is_some());
            let mut axis = Axis {
                name: grid.is_box().then(|| structure.axes[along].clone()),
                grid: line,
                ghosts: (schedule.reach[along] + usize::from(jumps)).max(1),
                fields: schedule.fields.iter().map(|it| it.along(along)).collect(),
                ends: Vec::new(),
            };
            let pairs = axis.fields.iter().zip(conditions);
            let ends = pairs.map(|(field, conditions)| Ends::new(&axis, field, conditions));
            axis.ends = ends.collect::<Result<_, _>>()?;
            axes.push(axis);
        }
        let extents = Vec::from_iter(axes.iter().enumerate().map(|(along, axis)| {
            let padding = if grid.is_box() {
                hoisted_reach(schedule, along)
            } else {
                0
            };
            (axis.grid.points(0.0), axis.ghosts + padding)
        }));
        let shares = (schedule.stages.iter()).any(|stage| stage.margin != [Shift::ZERO; 2]);
        Ok((axes, Layout::new(&extents, shares)))
    }

    pub fn new(
        schedule: Schedule<Space>,
        structure: Structure,
        grid: Grid,
        (axes, layout): (Vec<Axis>, Layout),
    ) -> Self {
        let fields = 0..schedule.fields.len();
        let assumptions = schedule.assumptions.iter().map(|assumption| {
            let within = |(along, axis): (usize, &Axis)| {
                let reads = assumption.reads.iter().map(|read| read.along(along));
                axis.within(reads, |ends| 0..ends.len)
            };
            Mask::new(&layout, axes.iter().enumerate().map(within).collect())
        });
        Problem {
            ghosts: Vec::from_iter(fields.map(|field| GhostMap::new(&axes, field, &layout))),
            assumptions: assumptions.collect(),
            schedule,
            structure,
            grid,
            layout,
            axes,
        }
    }

    /// The points of a field.
    pub fn points(&self, field: usize) -> Region {
        self.axes.iter().map(|it| 0..it.ends[field].len).collect()
    }

    /// Those that an equation determines.
    pub fn free(&self, field: usize) -> Region {
        (self.axes.iter().map(|it| it.ends[field].free.clone())).collect()
    }

    /// See [`Ends::freeze`].
    pub fn is_frozen(&self, field: usize) -> bool {
        self.axes[0].ends[field].free == (0..0)
    }

    /// The words that say where a point is, given by the row-major number of its node and how far it lies beyond that.
    pub fn words_for(&self, number: isize, position: PerAxis<f64>) -> String {
        let node = self.grid.nodes().node(number.max(0) as usize);
        let (place, axes) = (self.grid.place(node, position), self.grid.space_axes());
        let indices = Vec::from_iter(node.0[..axes].iter().map(isize::to_string));
        let place = Vec::from_iter(place[..axes].iter().map(|it| short(*it)));
        let (indices, place) = (indices.join(", "), place.join(", "));
        match axes {
            0 => String::new(),
            1 => format!(" at cell {indices} (position {place})"),
            _ => format!("{IN_BOX}{indices}] (position {place})"),
        }
    }
}

/// How far along an axis a hoisted invariant reads coordinates or steady arrays. It is also needed at ghosts, and
/// reads them wherever along their constant axes its stage runs, which the schedule's reach does not count.
fn hoisted_reach(schedule: &Schedule<Space>, along: usize) -> usize {
    let actions = schedule.plans.iter().flat_map(|plan| &plan.actions);
    let stages = actions.flat_map(|action| match action {
        Action::Implicit(block) => &schedule.stages[block.prepare.clone()],
        Action::Explicit(..) => &[],
    });
    let stages = stages.filter(|it| (0..MAX_SPACE_AXES).any(|axis| reads_coordinate(it, axis)));
    let margins = stages.flat_map(|stage| stage.margin);
    margins
        .map(|corner| corner[along].unsigned_abs() as usize)
        .max()
        .unwrap_or(0)
}

impl Axis {
    /// The nodes with their ghosts.
    pub fn stored(&self) -> Points {
        -(self.ghosts as isize)..(self.grid.points(0.0) + self.ghosts) as isize
    }

    /// The points at which all these reads fall within `range` of their field.
    pub fn within(
        &self,
        reads: impl IntoIterator<Item = Read>,
        range: impl Fn(&Ends) -> Points,
    ) -> Points {
        let all = 0..self.grid.points(0.0) as isize;
        if self.grid.periodic {
            return all;
        }
        reads.into_iter().fold(all, |points, read| {
            let (range, shift) = (range(&self.ends[read.field]), read.shift as isize);
            let end = points.end.min(range.end - shift).max(0);
            points.start.max(range.start - shift).min(end)..end
        })
    }

    /// The words that name the axis in a message; none on a line.
    pub fn along(&self) -> String {
        (self.name.as_ref()).map_or_else(String::new, |name| format!(" along `{name}`"))
    }

    /// The words for one of its ends.
    pub fn end(&self, side: usize) -> String {
        format!("the {} end{}", ["left", "right"][side], self.along())
    }
}
