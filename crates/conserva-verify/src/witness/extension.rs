//! Why a point around a claim extends to the whole grid. Without a reason it is no witness.

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::{Condition, Graph, GridValue, Id, Node, Region, Signs};
use conserva_syntax::{Elementary, MAX_AXES};

use super::continuation::continuation;
use crate::stencil_context::{Result, assumed_tests, assumptions, throughout, with_margin};

/// Steps each way for which a scheme on one axis must keep its assumptions, if they could decide the claim.
const HORIZON: i32 = 6;

/// Where in the set of admitted grid functions a witness may lie.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Anywhere,
    /// Off the boundary of every assumption on fields, so that its values can be varied.
    Interior,
}

/// The conditions that, with the assumptions in `region`, let those hold on the whole grid. `None` if none are known.
pub fn whole_grid_conditions(
    graph: &mut Graph,
    root: Id,
    region: &Region,
    place: Place,
) -> Result<Option<Vec<Condition>>> {
    let mut assumed = assumptions(graph);
    let tests: Vec<Id> = assumed.iter().map(|condition| condition.test).collect();
    if !is_local(graph, &tests, root) {
        return Ok(None);
    }
    // On the boundary of an assumption, the derivatives of its fields are not free.
    let values = graph.grid_values(&[&tests[..], &[root]].concat());
    let jets = values.iter().filter(|value| value.jet != [0; MAX_AXES]);
    let differentiated: BTreeSet<usize> = jets.map(|value| value.field).collect();
    let mut tightened = Vec::new();
    for condition in &mut assumed {
        let is_tight = |field| place == Place::Interior || differentiated.contains(field);
        if condition.signs.meets(Signs::ZERO) && fields(graph, condition.test).iter().any(is_tight)
        {
            condition.signs = condition.signs & Signs::NONZERO;
            tightened.push(*condition);
        }
    }
    let inside = throughout(graph, &tightened, region)?;
    Ok(continuation(graph, &assumed, region).map(|edge| [inside, edge].concat()))
}

fn fields(graph: &Graph, root: Id) -> BTreeSet<usize> {
    let values = graph.grid_values(&[root]);
    values.iter().map(|value| value.field).collect()
}

/// A relation with derivatives ties together points along their axis, which values and derivatives at those cannot
/// show. So the relations, and `root` as far as it reads their fields, must each stay at one place on such an axis.
fn is_local(graph: &Graph, relations: &[Id], root: Id) -> bool {
    let related = graph.grid_values(relations);
    let is_related = |value: &GridValue| related.iter().any(|other| other.field == value.field);
    let read = graph.grid_values(&[root]).into_iter().filter(is_related);
    let read = Region::around(read.map(|value| value.shift)).unwrap_or_default();
    (0..MAX_AXES).all(|axis| {
        let is_narrow = |relation: &Id| graph.stencil(&[*relation]).width(axis) == 0;
        related.iter().all(|value| value.jet[axis] == 0)
            || (read.width(axis) == 0 && relations.iter().all(is_narrow))
    })
}

/// Whether the equations may have solutions that extend: each can be matched with a field of its own, and they are
/// local.
pub fn equations_may_extend(graph: &mut Graph, root: Id) -> bool {
    fn assign(
        equation: usize,
        reads: &[BTreeSet<usize>],
        owners: &mut BTreeMap<usize, usize>,
        tried: &mut BTreeSet<usize>,
    ) -> bool {
        reads[equation].iter().any(|field| {
            let is_free = tried.insert(*field)
                && (owners.get(field).copied()).is_none_or(|it| assign(it, reads, owners, tried));
            if is_free {
                owners.insert(*field, equation);
            }
            is_free
        })
    }
    let equations = graph.residuals();
    let reads: Vec<_> = equations.iter().map(|it| fields(graph, *it)).collect();
    let mut owners = BTreeMap::new();
    is_local(graph, &equations, root)
        && (0..reads.len()).all(|it| assign(it, &reads, &mut owners, &mut BTreeSet::new()))
}

/// The grid values on which the equations are solved.
#[derive(Clone, Copy, PartialEq)]
pub struct Window {
    pub region: Region,
    /// The highest total order of `D`.
    pub order: u32,
}

impl Window {
    /// The stencil of `roots` and its margin.
    pub fn around(graph: &mut Graph, roots: &[Id]) -> Self {
        let mut members = graph.residuals();
        let order = graph.jet_order(roots).max(graph.jet_order(&members)) + 1;
        members.extend(assumed_tests(graph));
        Self {
            region: with_margin(graph, roots, &members),
            order,
        }
    }

    /// The window without its outermost layers. For [`Window::around`] that holds the claim and a state of the scheme.
    pub fn core(&self) -> Self {
        let margin = std::array::from_fn(|axis| -i32::from(self.region.width(axis) > 1));
        Self {
            region: self.region.grown(margin),
            order: self.order - 1,
        }
    }

    pub fn contains(&self, value: &GridValue) -> bool {
        let Region { low, high } = self.region;
        value.order() <= self.order
            && (0..MAX_AXES).all(|axis| (low[axis]..=high[axis]).contains(&value.shift[axis]))
    }

    /// The window with one more layer on each face that one of `values` lies on.
    pub fn grown_beyond(&self, values: &[GridValue]) -> Self {
        let mut grown = *self;
        for value in values {
            for axis in (0..MAX_AXES).filter(|axis| self.region.width(*axis) > 1) {
                let Region { low, high } = &mut grown.region;
                low[axis] = low[axis].min(value.shift[axis] - 1);
                high[axis] = high[axis].max(value.shift[axis] + 1);
            }
            grown.order = grown.order.max(value.order() + 1);
        }
        grown
    }

    /// The window that also holds what could decide the claim through an inequality: the signs that assumptions and
    /// equations hand on from field to field. They cannot make a claim without branches true unless they are weak.
    pub fn with_chains(mut self, graph: &mut Graph, root: Id) -> Self {
        let mut assumed = assumptions(graph);
        assumed.retain(|condition| !fields(graph, condition.test).is_empty());
        let may_branch = graph.contains(&[root], |node| {
            node.is_piecewise() || matches!(node, Node::Pow(..) | Node::Call(Elementary::Sqrt, _))
        });
        if !may_branch && !assumed.iter().any(|it| it.signs.meets(Signs::ZERO)) {
            return self;
        }
        let mut relations = graph.residuals();
        relations.extend(assumed.iter().map(|condition| condition.test));
        let relations: Vec<_> = relations
            .iter()
            .map(|relation| graph.grid_values(&[*relation]))
            .collect();
        if graph.scheme().axes.len() == 1 && self.region.width(0) > 0 && !assumed.is_empty() {
            let horizon = conserva_calculus::unit_offset(0, HORIZON);
            self.region = self.region.grown(horizon);
        }
        let read = graph.grid_values(&[root]);
        for field in fields(graph, root) {
            let own = read.iter().filter(|value| value.field == field);
            let start = Region::around(own.map(|value| value.shift)).unwrap_or_default();
            self.region = self.region.hull(reach(&relations, field, start));
        }
        self
    }
}

/// The box of the shortest chains of relations from `field` in `start` to each other field.
fn reach(relations: &[Vec<GridValue>], field: usize, start: Region) -> Region {
    let (mut reached, mut whole) = (BTreeMap::from([(field, start)]), start);
    loop {
        let mut next: BTreeMap<usize, Region> = BTreeMap::new();
        for values in relations {
            for (from, to) in values
                .iter()
                .flat_map(|a| values.iter().map(move |b| (a, b)))
            {
                let Some(region) = reached.get(&from.field) else {
                    continue;
                };
                if !reached.contains_key(&to.field) {
                    let [low, high] = [region.low, region.high].map(|corner| {
                        std::array::from_fn(|a| corner[a] + to.shift[a] - from.shift[a])
                    });
                    let moved = Region { low, high };
                    let known = next.entry(to.field).or_insert(moved);
                    (*known, whole) = (known.hull(moved), whole.hull(moved));
                }
            }
        }
        if next.is_empty() {
            return whole;
        }
        reached.extend(next);
    }
}
