//! The discrete problem: a scheme on a grid, with its boundary conditions.
//!
//! A box is a product of lines. Where equations hold and where laws are checked is worked out along each axis alone.

use conserva_kernel::{
    Action, FieldSchedule, MAX_SPACE_AXES, PerAxis, Read, Schedule, Shift, Space, Structure,
};

use crate::boundary::{Conditions, Ends, GhostMap, Rules};
use crate::closures::{self, Replacement};
use crate::error::{IN_BOX, short};
use crate::grid::{Points, Region};
use crate::ranks::halo::Slab;
use crate::storage::{Layout, Mask, reads_coordinate};
use crate::{Grid, Ranks, SetupError};

/// What is computed where. It holds no values of fields.
pub(crate) struct Problem {
    pub schedule: Schedule<Space>,
    pub structure: Structure,
    pub grid: Grid,
    pub layout: Layout,
    pub ranks: Ranks,
    /// This rank's part of the box, if there are several.
    pub slab: Option<Slab>,
    /// A grid without a space axis has one too.
    pub axes: Vec<Axis>,
    /// One for each field.
    pub ghosts: Vec<GhostMap>,
    /// They take the place of `ghosts` if some condition is no plain reflection.
    pub rules: Option<Rules>,
    /// What the closures give in the place of the interior equations.
    pub replacements: Vec<Replacement>,
    /// The points at which each assumption has a value.
    pub assumptions: Vec<Mask>,
}

/// Where the points of a problem lie.
pub(crate) struct Geometry {
    pub axes: Vec<Axis>,
    pub layout: Layout,
    ranks: Ranks,
    slab: Option<Slab>,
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
    /// See [`closures::interior`].
    interior: Vec<Points>,
}

impl Problem {
    /// The axes and the layout, which take next to no memory. `conditions` holds those of each field along each axis.
    pub fn geometry(
        schedule: &Schedule<Space>,
        structure: &Structure,
        (grid, ranks): (&Grid, &Ranks),
        conditions: Vec<Vec<Conditions>>,
    ) -> Result<Geometry, SetupError> {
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
                interior: Vec::new(),
            };
            let pairs = axis.fields.iter().zip(conditions);
            let ends = pairs.map(|(field, conditions)| Ends::new(&axis, field, conditions));
            axis.ends = ends.collect::<Result<_, _>>()?;
            let interior = |field| closures::interior(&structure.closures, (&axis, along), field);
            axis.interior = (0..axis.ends.len())
                .map(interior)
                .collect::<Result<_, _>>()?;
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
        let slab = Slab::new(ranks, &axes, structure)?;
        Ok(Geometry {
            layout: match &slab {
                Some(slab) => Layout::of_slab(&extents, shares, &slab.nodes),
                None => Layout::new(&extents, shares),
            },
            ranks: ranks.clone(),
            axes,
            slab,
        })
    }

    pub fn new(
        schedule: Schedule<Space>,
        structure: Structure,
        grid: Grid,
        Geometry {
            axes,
            layout,
            ranks,
            slab,
        }: Geometry,
        time_step: f64,
    ) -> Result<Self, SetupError> {
        let fields = 0..schedule.fields.len();
        let assumptions = schedule.assumptions.iter().map(|assumption| {
            let within = |(along, axis): (usize, &Axis)| {
                let reads = assumption.reads.iter().map(|read| read.along(along));
                axis.within(reads, |ends| 0..ends.len)
            };
            Mask::new(&layout, axes.iter().enumerate().map(within).collect())
        });
        let mut problem = Problem {
            rules: None,
            replacements: Vec::new(),
            ghosts: Vec::from_iter(
                fields.map(|field| GhostMap::new(&axes, field, &layout, slab.as_ref())),
            ),
            assumptions: assumptions.collect(),
            schedule,
            structure,
            grid,
            layout,
            ranks,
            slab,
            axes,
        };
        problem.rules = Rules::new(&problem, time_step)?;
        problem.replacements = closures::replacements(&problem);
        problem.mark_nonlinear_blocks();
        Ok(problem)
    }

    /// Nothing tells whether a condition that reads the unknowns is linear in them.
    fn mark_nonlinear_blocks(&mut self) {
        let plans = self.schedule.plans.iter_mut();
        for action in plans.flat_map(|plan| &mut plan.actions) {
            if let (Action::Implicit(block), Some(rules)) = (action, &self.rules) {
                let is_unknown = |field| block.unknowns.contains(&field);
                let is_read =
                    (rules.reads()).any(|(own, read)| is_unknown(own) && is_unknown(read.0));
                block.linear &= !is_read;
            }
        }
    }

    /// Whether the rows near the ends are more than the interior's with reflections, which only the general solvers take.
    pub fn has_general_ends(&self) -> bool {
        self.rules.is_some() || !self.replacements.is_empty()
    }

    /// The points of a field that this rank holds.
    pub fn points(&self, field: usize) -> Region {
        self.layout.own(&self.all_points(field))
    }

    /// The points of a field in the whole box.
    pub fn all_points(&self, field: usize) -> Region {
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

    /// Those of some points of a field that lie between its closures.
    pub fn between_closures(&self, field: usize, points: &Points) -> Points {
        let interior = &self.interior[field];
        points.start.max(interior.start)..points.end.min(interior.end)
    }

    /// Whether a field has closures at this axis's ends.
    pub fn has_closures(&self, field: usize) -> bool {
        self.between_closures(field, &self.stored()) != self.stored()
    }

    /// One of the reads that has no value at some of the points, with the point that it reads.
    pub fn missing_value(
        &self,
        reads: impl IntoIterator<Item = Read>,
        points: &Points,
    ) -> Option<(Read, isize)> {
        let mut reached = reads.into_iter().flat_map(|read| {
            [points.start, points.end - 1].map(|point| (read, point + read.shift as isize))
        });
        reached.find(|(read, point)| !points.is_empty() && !self.ends[read.field].covers(*point))
    }

    /// The words that name the axis in a message; none on a line.
    pub fn along(&self) -> String {
        (self.name.as_ref()).map_or_else(String::new, |name| format!(" along `{name}`"))
    }

    /// The error for a field's conditions at one of its ends.
    pub fn refusal(&self, field: &str, side: usize, problem: impl Into<String>) -> SetupError {
        SetupError::Condition {
            field: field.into(),
            end: self.end(side),
            problem: problem.into(),
        }
    }

    /// The words for one of its ends.
    pub fn end(&self, side: usize) -> String {
        format!("the {} end{}", ["left", "right"][side], self.along())
    }
}
