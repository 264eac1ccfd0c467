//! Point symmetries with polynomial components. Lie's criterion is linear in the coefficients.

use conserva_calculus::{Graph, GridValue, Id, Signs, VectorField};
use conserva_syntax::{Claim, Expr, Offset, Statement};
use conserva_verify::criterion::mesh_conditions;
use conserva_verify::stencil_context::facts;
use conserva_verify::{Decision, FoundSymmetries, FoundSymmetry, Noether};

use super::dependencies::{Columns, combination};
use super::equivalence::on_solutions;
use super::family::{MAX_UNKNOWNS, count, products};
use super::noether::Variational;
use super::{Space, free_names};
use crate::algebra::{Algebra, Policy, Result, Stop};
use crate::searches::symmetry;

/// A generator's components along the axes, and then along the fields.
pub type Components = Vec<Id>;

pub fn vector_field(graph: &Graph, components: &[Id]) -> VectorField {
    let (axes, fields) = components.split_at(graph.scheme().axes.len());
    VectorField {
        axes: axes.to_vec(),
        fields: fields.to_vec(),
    }
}

/// A basis of the symmetries of at most this degree. They get names that none of `claims` has.
pub fn symmetries(algebra: &mut Algebra, degree: u32, claims: &[Claim]) -> Result<FoundSymmetries> {
    let monomials = monomial_generators(&mut algebra.graph, degree)?;
    let (solutions, is_complete) = candidates(algebra, &monomials)?;
    let basis = Vec::from_iter(solutions.iter().flatten().cloned());
    let (space, variational) = (
        Space::spanned_by(algebra, monomials.concat())?,
        Variational::of(algebra)?,
    );
    let mut found = FoundSymmetries {
        symmetries: Vec::new(),
        searched: format!(
            "generators whose components are polynomials of degree up to {degree} in the coordinates and fields, with coefficients in the parameters and steps"
        ),
        unknowns: monomials.len(),
        is_variational: variational.is_some(),
        unproved: vec![
            (None, "its exact coefficients were not found".into());
            solutions.len() - basis.len()
        ],
    };
    if !is_complete {
        found.searched += "; the criterion was too long to reduce by all equations, so some symmetries may be missed";
    }
    let basis = match variational {
        Some(variational) => variational.adapted(algebra, &space, basis)?,
        None => basis.into_iter().map(|it| (it, None)).collect(),
    };
    let (mut names, mut law_names) = (free_names("found", claims), free_names("noether", claims));
    for (components, mut noether) in basis {
        let written = space.written(algebra, &components)?.into_iter();
        let mut axes =
            Vec::from_iter(written.map(|it| Some(it).filter(|it| *it != Expr::integer(0))));
        let fields = axes.split_off(algebra.graph.scheme().axes.len());
        let obstacle = obstacle(algebra, &axes, &fields);
        let claim = Claim {
            name: names.next().unwrap_or_default(),
            span: Default::default(),
            doc: String::new(),
            expectation: Default::default(),
            statement: Statement::Symmetry { axes, fields },
        };
        if let Some(Noether::Law(law)) = &mut noether {
            law.name = law_names.next().unwrap_or_default();
        }
        match obstacle {
            None => found.symmetries.push(FoundSymmetry { claim, noether }),
            Some(reason) => found.unproved.push((Some(claim), reason)),
        }
    }
    Ok(found)
}

/// The generators that pass the test in the finite field, with `None` for one that could not be made exact, and
/// whether that test used all equations.
fn candidates(
    algebra: &mut Algebra,
    monomials: &[Components],
) -> Result<(Vec<Option<Components>>, bool)> {
    let (graph, mut columns) = (&mut algebra.graph, Vec::<Vec<Id>>::new());
    let residuals = graph.residuals();
    for components in monomials {
        let generator = vector_field(graph, components);
        let mesh = mesh_conditions(graph, &generator)
            .into_iter()
            .map(|it| it.0);
        let of_equations = residuals.iter().map(|it| generator.apply(graph, *it));
        columns.push(of_equations.chain(mesh).collect());
    }
    let (mut given, mut is_complete) =
        (facts(graph, &[columns.concat(), residuals].concat())?, true);
    given.retain(|condition| condition.signs != Signs::NONZERO);
    for entry in 0..columns[0].len() {
        let (row, is_whole) = on_solutions(algebra, columns.iter().map(|it| it[entry]).collect())?;
        (columns.iter_mut().zip(row)).for_each(|(column, reduced)| column[entry] = reduced);
        is_complete &= is_whole;
    }
    algebra.under(Policy::Generic, usize::MAX, |algebra| {
        algebra.enter(&given)?;
        let dependencies = Columns::new(algebra, &columns)?.exact_dependencies(algebra)?;
        let generator = |it: Option<_>| Some(combination(algebra, &it?, monomials));
        Ok((
            dependencies.into_iter().map(generator).collect(),
            is_complete,
        ))
    })
}

/// Why the prover does not prove a symmetry, if it does not.
fn obstacle(algebra: &Algebra, axes: &[Option<Expr>], fields: &[Option<Expr>]) -> Option<String> {
    let mut own = Algebra::new(&algebra.graph.scheme(), algebra.budget);
    let decision = symmetry::decide(&mut own, axes, fields);
    match own.graph.check().map_err(Stop::from).and(decision) {
        Ok(Decision::Proved { .. }) => None,
        Ok(Decision::Refuted { reason, .. } | Decision::Undecided { reason, .. }) => Some(reason),
        Err(stop) => Some(stop.reason()),
    }
}

/// Each generator with one monomial in one component, simplest first. Among several axes each must move along itself
/// alone, so its component reads its own coordinate.
fn monomial_generators(graph: &mut Graph, degree: u32) -> Result<Vec<Components>> {
    let scheme = graph.scheme();
    let (axes, fields) = (scheme.axes.len(), scheme.fields.len());
    if count(axes + fields, degree).saturating_mul(fields + 1) > MAX_UNKNOWNS {
        return Err(Stop::Limit(format!(
            "these generators have more than {MAX_UNKNOWNS} unknown coefficients; lower the degree"
        )));
    }
    let mut variables = Vec::from_iter((0..axes).map(|axis| graph.coordinate(axis)));
    variables.extend((0..fields).map(|field| graph.value(GridValue::at(field, Offset::default()))));
    let mut all = Vec::new();
    for component in 0..variables.len() {
        let read = match component < axes && axes > 1 {
            true => &variables[component..=component],
            false => &variables,
        };
        for (degree, monomial) in products(graph, read, degree) {
            let mut components = vec![Id::ZERO; variables.len()];
            components[component] = monomial;
            // A dependency ends in its last column, so that a scaling is led by an axis.
            all.push(((degree, degree > 0 && component < axes), components));
        }
    }
    all.sort_by_key(|(rank, _)| *rank);
    Ok(all.into_iter().map(|(_, components)| components).collect())
}
