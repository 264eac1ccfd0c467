//! A plan of the kernel, fitted to the grid and its boundaries.

use conserva_kernel::{Action, Array, Pass, Read};

use crate::error::{Failure, refuse};
use crate::mesh::{Crew, Mask, Mesh, Points, buffers};
use crate::newton::Implicit;
use crate::{Newton, SetupError};

enum Part {
    Explicit(Vec<usize>, Pass),
    Implicit(Box<Implicit>),
}

#[derive(Default)]
pub(crate) struct Plan {
    parts: Vec<Part>,
    /// The points at which each field's equation is imposed.
    pub equations: Vec<Mask>,
    /// The points at which each assumption has a value.
    pub assumptions: Vec<Mask>,
}

impl Plan {
    pub fn new(mesh: &Mesh) -> Result<Self, SetupError> {
        let outline = &mesh.outline;
        let equations = (0..outline.fields.len())
            .map(|field| Ok(Mask::new(&mesh.layout, equation_points(mesh, field)?)));
        let equations: Vec<Mask> = equations.collect::<Result<_, SetupError>>()?;
        let suits = |action: &Action| match action {
            Action::Implicit(block) => block
                .eliminated
                .iter()
                .all(|field| may_eliminate(mesh, &equations, *field)),
            Action::Explicit(..) => true,
        };
        let plan = outline
            .plans
            .iter()
            .find(|plan| plan.actions.iter().all(suits));
        let actions = plan.map_or(&[][..], |plan| &plan.actions);
        let parts = actions
            .iter()
            .enumerate()
            .map(|(place, action)| match action {
                Action::Explicit(fields, pass) => Ok(Part::Explicit(fields.clone(), pass.clone())),
                Action::Implicit(block) => {
                    let later = actions[place + 1..].iter().flat_map(Action::fields);
                    let later: Vec<usize> = later.copied().collect();
                    let implicit = Implicit::new(mesh, block.clone(), &equations, &later)?;
                    Ok(Part::Implicit(Box::new(implicit)))
                }
            });
        let parts = parts.collect::<Result<_, SetupError>>()?;
        let assumptions = outline.assumptions.iter().map(|assumption| {
            Mask::new(
                &mesh.layout,
                mesh.within(assumption.reads.iter().copied(), |ends| 0..ends.len),
            )
        });
        Ok(Plan {
            parts,
            equations,
            assumptions: assumptions.collect(),
        })
    }

    /// Gives the mesh the arrays that its blocks keep, and the layers that their first guesses use.
    pub fn equip(&self, mesh: &mut Mesh) -> Result<(), SetupError> {
        let len = mesh.layout.len();
        for implicit in self.blocks() {
            let kept = mesh.outline.outputs(&implicit.block.prepare);
            mesh.kept
                .extend(buffers(len, kept.saturating_sub(mesh.kept.len()))?);
            for &field in &implicit.block.unknowns {
                let layers = &mut mesh.layers[field];
                layers.extend(buffers(
                    len,
                    (implicit.guess_layers() + 1).saturating_sub(layers.len()),
                )?);
            }
        }
        Ok(())
    }

    /// The blocks that Newton's method solves.
    pub fn blocks(&self) -> impl Iterator<Item = &Implicit> {
        self.parts.iter().filter_map(|part| match part {
            Part::Implicit(implicit) => Some(&**implicit),
            Part::Explicit(..) => None,
        })
    }

    /// Computes the newest layers, with damping or without.
    pub fn run(
        &mut self,
        mesh: &mut Mesh,
        crew: &mut Crew,
        newton: Newton,
        damped: bool,
        iterations: &mut usize,
    ) -> Result<(), Failure> {
        for part in &mut self.parts {
            match part {
                Part::Explicit(fields, pass) => crew.store(mesh, pass, fields, &self.equations)?,
                Part::Implicit(block) if damped => {
                    block.solve_damped(mesh, crew, &self.assumptions, newton, iterations)?
                }
                Part::Implicit(block) => block.solve(mesh, crew, newton, iterations)?,
            }
        }
        let mesh = &*mesh;
        crew.check(mesh, &|assumption| {
            mesh.can_check(assumption)
                .then(|| &self.assumptions[assumption])
        })
    }

    /// Runs up to the first block, and leaves that at its first guess.
    pub fn run_to_block(&self, mesh: &mut Mesh, crew: &mut Crew) -> Result<(), Failure> {
        for part in &self.parts {
            match part {
                Part::Explicit(fields, pass) => crew.store(mesh, pass, fields, &self.equations)?,
                Part::Implicit(block) => return block.begin(mesh, crew),
            }
        }
        Ok(())
    }
}

/// The points at which a field's equation is imposed: one for each free point. A box scheme, which has its condition
/// at one end only, may need them moved towards that end.
fn equation_points(mesh: &Mesh, field: usize) -> Result<Points, SetupError> {
    let (free, fields) = (&mesh.ends[field].free, &mesh.outline.fields);
    let reads = &fields[field].reads;
    let at_ends = reads.iter().flat_map(|read| {
        [free.start, free.end - 1].map(|point| (read, point + read.shift as isize))
    });
    let uncovered = at_ends
        .into_iter()
        .find(|(read, point)| !free.is_empty() && !mesh.ends[read.field].covers(*point));
    let own = reads
        .iter()
        .filter(|read| read.field == field && read.age == 0)
        .map(|read| read.shift as isize);
    let Some((read, point)) = uncovered else {
        return Ok(free.clone());
    };
    let inside =
        |offset: &isize| free.start - offset >= 0 && free.end - offset <= mesh.ends[field].len;
    let needs_no_ghost = |offset: &isize| {
        reads.iter().all(|read| {
            let shift = read.shift as isize - offset;
            free.start + shift >= 0 && free.end + shift <= mesh.ends[read.field].len
        })
    };
    if let Some(offset) = own.filter(inside).find(needs_no_ghost) {
        return Ok(free.start - offset..free.end - offset);
    }
    let (side, name, own) = (
        if point < 0 { "left" } else { "right" },
        &fields[read.field].name,
        &fields[field],
    );
    let or_own = if read.field == field {
        String::new()
    } else {
        format!(", or prescribe `{}` there", own.name)
    };
    refuse!(
        "the equation `{}` reads `{name}` beyond the {side} end; give `{name}` a boundary condition there{or_own}",
        own.equation
    );
}

/// An eliminated field follows its equation wherever it is read, which must not override a boundary condition.
fn may_eliminate(mesh: &Mesh, equations: &[Mask], field: usize) -> bool {
    if mesh.grid.periodic {
        let assembly = |action: &Action| match action {
            Action::Implicit(block) => block
                .prepare
                .clone()
                .chain(block.assemble.clone())
                .collect(),
            Action::Explicit(..) => Vec::new(),
        };
        // A coordinate does not wrap around, so the equation could give a ghost another value than its source.
        let stages = mesh.outline.plans[0].actions.iter().flat_map(assembly);
        return !stages
            .flat_map(|stage| &mesh.outline.stages[stage].inputs)
            .any(|input| input.0 == Array::Position);
    }
    let free = &mesh.ends[field].free;
    mesh.outline
        .fields
        .iter()
        .zip(equations)
        .all(|(reader, Mask { points, .. })| {
            let mut reads = reader
                .reads
                .iter()
                .filter(|read| read.field == field && read.age == 0);
            reads.all(|&Read { shift, .. }| {
                points.start + shift as isize >= free.start
                    && points.end + shift as isize <= free.end
            })
        })
}
