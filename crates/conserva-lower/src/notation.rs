//! Prints derived expressions in the scheme's notation, with names for what is long or repeated.

use std::collections::HashMap;

use conserva_calculus::{Graph, Id, Node};
use conserva_syntax::{Offset, Param, Scheme};

/// A part that occurs again gets a name from this many nodes on.
const REPEATED_SIZE: usize = 8;
/// Any part gets a name from this many nodes on.
const LONG_SIZE: usize = 48;

/// Names are printed as extra parameters of a copy of the scheme.
pub(crate) struct Notation {
    scheme: Scheme,
    /// The placeholder of each named node.
    names: HashMap<Id, Id>,
    temporaries: usize,
}

impl Notation {
    /// Knows the scheme's `let` names, also one step away.
    pub fn new(graph: &mut Graph) -> Self {
        let scheme = graph.scheme();
        let mut notation = Notation {
            scheme: Scheme::clone(&scheme),
            names: HashMap::new(),
            temporaries: 0,
        };
        let axes = scheme.axes.len();
        for code in 0..3usize.pow(axes as u32) {
            let offset: Offset =
                std::array::from_fn(|axis| [0, 1, -1][code / 3usize.pow(axis as u32) % 3]);
            for (index, definition) in scheme.lets.iter().enumerate() {
                let value = graph.named_expression(index);
                let value = graph.shift(value, offset);
                if !graph[value].operands().is_empty() && !notation.names.contains_key(&value) {
                    let shift = if code == 0 {
                        String::new()
                    } else {
                        format!("{:?}", &offset[..axes])
                    };
                    notation.name(graph, value, format!("{}{shift}", definition.name));
                }
            }
        }
        notation
    }

    fn name(&mut self, graph: &mut Graph, id: Id, name: String) {
        self.names
            .insert(id, graph.insert(Node::Param(self.scheme.params.len())));
        self.scheme.params.push(Param {
            name,
            span: Default::default(),
            doc: String::new(),
            default: None,
            is_unknown: false,
        });
    }

    /// One line `label = expression` for each row, after the definitions of the names that they bring in.
    pub fn lines(&mut self, graph: &mut Graph, rows: &[(String, Id)]) -> Vec<String> {
        let roots: Vec<Id> = rows.iter().map(|(_, root)| *root).collect();
        let (mut uses, mut pending) = (HashMap::<Id, usize>::new(), roots.clone());
        while let Some(id) = pending.pop() {
            let count = uses.entry(id).or_default();
            *count += 1;
            if *count == 1 && !self.names.contains_key(&id) {
                pending.extend(graph[id].operands());
            }
        }
        let mut short: HashMap<Id, (Id, usize)> = HashMap::new();
        let mut lines = Vec::new();
        let nodes = graph.reachable(&roots).into_iter();
        for id in nodes.filter(|id| uses.contains_key(id)) {
            if !self.names.contains_key(&id) {
                let operands = graph[id].operands();
                let size = 1 + operands.iter().map(|it| short[it].1).sum::<usize>();
                let written = graph.insert(graph[id].map(|operand| short[&operand].0));
                let limit = if uses[&id] > 1 {
                    REPEATED_SIZE
                } else {
                    LONG_SIZE
                };
                if size < limit || (uses[&id] == 1 && roots.contains(&id)) {
                    short.insert(id, (written, size));
                    continue;
                }
                self.temporaries += 1;
                let name = format!("#{}", self.temporaries);
                lines.push(format!("{name} = {}", self.show(graph, written)));
                self.name(graph, id, name);
            }
            short.insert(id, (self.names[&id], 1));
        }
        for (label, root) in rows {
            lines.push(format!("{label} = {}", self.show(graph, short[root].0)));
        }
        lines
    }

    pub fn show(&self, graph: &mut Graph, id: Id) -> String {
        self.scheme.show(&graph.to_expr(id))
    }
}
