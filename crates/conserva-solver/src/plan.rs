//! A plan of the kernel, fitted to the grid and its boundaries.

use conserva_kernel::{Action, Array, Pass, Read};

use crate::error::Failure;
use crate::mesh::{Crew, Mask, Mesh, buffers};
use crate::newton::Implicit;
use crate::placement::Placement;
use crate::{Newton, SetupError};

enum Part {
    Explicit(Vec<usize>, Pass),
    Implicit(Box<Implicit>),
}

#[derive(Default)]
pub(crate) struct Plan {
    parts: Vec<Part>,
    /// The points at which each field's equation is imposed.
    pub equations: Placement,
    /// The points at which each assumption has a value.
    pub assumptions: Vec<Mask>,
}

impl Plan {
    pub fn new(mesh: &Mesh) -> Result<Self, SetupError> {
        let schedule = &mesh.schedule;
        let equations = Placement::new(mesh)?;
        let suits = |action: &Action| match action {
            Action::Implicit(block) => block
                .eliminated
                .iter()
                .all(|field| may_eliminate(mesh, &equations, *field)),
            Action::Explicit(..) => true,
        };
        let plan = schedule
            .plans
            .iter()
            .find(|plan| plan.actions.iter().all(suits));
        Self::with(mesh, plan.map_or(&[], |plan| &plan.actions), equations)
    }

    /// One action alone, with the arrays that it keeps. Each equation stays with its own field.
    pub fn of_action(mesh: &mut Mesh, action: &Action) -> Result<Self, SetupError> {
        let plan = Self::with(mesh, std::slice::from_ref(action), Placement::own(mesh))?;
        plan.claim_kept(mesh)?;
        Ok(plan)
    }

    fn with(mesh: &Mesh, actions: &[Action], equations: Placement) -> Result<Self, SetupError> {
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
        let assumptions = mesh.schedule.assumptions.iter().map(|assumption| {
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
        self.claim_kept(mesh)?;
        for implicit in self.blocks() {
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

    fn claim_kept(&self, mesh: &mut Mesh) -> Result<(), SetupError> {
        let kept = |implicit: &Implicit| mesh.schedule.outputs(&implicit.block.prepare);
        let most = self.blocks().map(kept).max().unwrap_or(0);
        let more = buffers(mesh.layout.len(), most.saturating_sub(mesh.kept.len()))?;
        mesh.kept.extend(more);
        Ok(())
    }

    /// The blocks that Newton's method solves.
    pub fn blocks(&self) -> impl Iterator<Item = &Implicit> {
        self.parts.iter().filter_map(|part| match part {
            Part::Implicit(implicit) => Some(&**implicit),
            Part::Explicit(..) => None,
        })
    }

    /// Computes the newest layers, with damping or without, and checks the assumptions on them.
    pub fn run(
        &mut self,
        mesh: &mut Mesh,
        crew: &mut Crew,
        newton: Newton,
        damped: bool,
        iterations: &mut usize,
    ) -> Result<(), Failure> {
        self.run_parts(mesh, crew, newton, damped, iterations)?;
        let mesh = &*mesh;
        crew.check(mesh, &|assumption| {
            mesh.can_check(assumption)
                .then(|| &self.assumptions[assumption])
        })
    }

    /// The same without that check.
    pub fn run_parts(
        &mut self,
        mesh: &mut Mesh,
        crew: &mut Crew,
        newton: Newton,
        damped: bool,
        iterations: &mut usize,
    ) -> Result<(), Failure> {
        for part in &mut self.parts {
            match part {
                Part::Explicit(fields, pass) => {
                    crew.store(mesh, pass, fields, &self.equations.masks)?
                }
                Part::Implicit(block) if damped => {
                    block.solve_damped(mesh, crew, &self.assumptions, newton, iterations)?
                }
                Part::Implicit(block) => block.solve(mesh, crew, newton, iterations)?,
            }
        }
        Ok(())
    }

    /// Runs up to the first block, and leaves that at its first guess.
    pub fn run_to_block(&self, mesh: &mut Mesh, crew: &mut Crew) -> Result<(), Failure> {
        for part in &self.parts {
            match part {
                Part::Explicit(fields, pass) => {
                    crew.store(mesh, pass, fields, &self.equations.masks)?
                }
                Part::Implicit(block) => return block.begin(mesh, crew),
            }
        }
        Ok(())
    }
}

/// An eliminated field follows its equation wherever it is read, which must not override a boundary condition.
fn may_eliminate(mesh: &Mesh, equations: &Placement, field: usize) -> bool {
    if !equations.exchanges.is_empty() {
        return false;
    }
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
        let stages = mesh.schedule.plans[0].actions.iter().flat_map(assembly);
        return !stages
            .flat_map(|stage| &mesh.schedule.stages[stage].inputs)
            .any(|input| input.0 == Array::Coordinate(0));
    }
    let free = &mesh.ends[field].free;
    mesh.schedule
        .fields
        .iter()
        .zip(&equations.masks)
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
