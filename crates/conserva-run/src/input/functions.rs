//! The table `[functions]`: the scheme's arbitrary functions, and the case's own.

use conserva_syntax::{Expr, ExprKind, Function, Scheme};

use super::{Curve, Entry, Scope};
use crate::Result;

impl Scope {
    /// Makes the scheme's functions and those of `table` callable. All numbers must have their names by now.
    pub(crate) fn define_functions(
        &mut self,
        table: &Entry<'_>,
        scheme: Option<&Scheme>,
    ) -> Result<()> {
        let mut entries = Vec::new();
        for function in scheme.iter().flat_map(|it| &it.functions) {
            let mut function = function.clone();
            match (&mut function.body, scheme) {
                (Some(body), Some(scheme)) => self.adopt(body, scheme),
                _ => entries.push((self.functions.len(), table.get(&function.name))),
            }
            self.functions.push(function);
        }
        for entry in table
            .children()?
            .into_iter()
            .filter(|it| it.name().contains('('))
        {
            let function = self.declaration(&entry)?;
            entries.push((self.functions.len(), entry));
            self.functions.push(function);
        }
        let known = table.only(&Vec::from_iter(entries.iter().map(|it| it.1.name())));
        known.map_err(|error| {
            crate::Error::Case(format!(
                "{error}\na function that the scheme lacks names its arguments, as in `\"f(z)\" = \"z^2\"`"
            ))
        })?;
        for (index, entry) in &entries {
            let args = self.functions[*index].args.clone();
            let args = Vec::from_iter(args.iter().map(String::as_str));
            match args[..] {
                [arg] if entry.is_table() => {
                    let curve = Curve::read(entry, self, arg)?;
                    self.tables.push((*index, curve.into()));
                }
                _ if entry.is_set() => {
                    self.functions[*index].body = Some(self.parse(entry, &args)?)
                }
                _ => return Err(entry.expected(&format!("a formula in {}", args.join(", ")))),
            }
        }
        for (index, entry) in &entries {
            let body = self.functions[*index].body.clone();
            if body.is_some_and(|it| self.needs(it).0.contains(index)) {
                return Err(entry.error("it calls itself, directly or through other functions"));
            }
        }
        Ok(())
    }

    /// The function that a key such as `f(y, z)` declares.
    fn declaration(&self, entry: &Entry<'_>) -> Result<Function> {
        let text = format!("scheme S {{ grid _t: _tau; function {}; }}", entry.name());
        let parsed = conserva_syntax::parse_file(&text);
        let mut schemes = parsed.map_err(|errors| entry.error(&errors[0].message))?;
        match std::mem::take(&mut schemes[0].functions).as_slice() {
            [
                function @ Function {
                    name, body: None, ..
                },
            ] => {
                let mut names = self
                    .names()
                    .chain(self.functions.iter().map(|it| &*it.name));
                match names.any(|it| it == name) {
                    true => Err(entry.error(format!("the name `{name}` is in use already"))),
                    false => Ok(function.clone()),
                }
            }
            _ => Err(entry.error("the key is a name with its arguments, as in \"f(z)\"")),
        }
    }

    /// Makes the body of a scheme's function name the numbers of the case.
    fn adopt(&self, body: &mut Expr, scheme: &Scheme) {
        let number = |name: &str| self.names().position(|it| it == name).map(ExprKind::Param);
        let new = match body.kind {
            ExprKind::Param(param) => number(&scheme.params[param].name),
            ExprKind::Step(axis) => number(&scheme.axes[axis].step),
            ExprKind::Let(index) => {
                *body = scheme.lets[index].expr.clone();
                return self.adopt(body, scheme);
            }
            _ => return body.for_each_child_mut(|child| self.adopt(child, scheme)),
        };
        body.kind = new.unwrap_or_else(|| body.kind.clone());
    }

    /// The functions and the numbers that a formula reads, through functions too.
    pub(super) fn needs(&self, formula: Expr) -> (Vec<usize>, Vec<usize>) {
        let (mut functions, mut numbers, mut pending) = (Vec::new(), Vec::new(), vec![formula]);
        while let Some(mut expr) = pending.pop() {
            match expr.kind {
                ExprKind::Param(number) => numbers.push(number),
                ExprKind::Apply { function, .. } | ExprKind::DivDiff(function, ..)
                    if !functions.contains(&function) =>
                {
                    functions.push(function);
                    pending.extend(self.functions[function].body.clone());
                }
                _ => {}
            }
            expr.for_each_child_mut(|it| pending.push(std::mem::replace(it, Expr::integer(0))));
        }
        (functions, numbers)
    }

    /// Gives a scheme's arbitrary functions their formulas, and adds the case's own. One from a table stays arbitrary.
    pub(crate) fn complete(&self, scheme: &mut Scheme) {
        for (index, given) in self.functions.iter().enumerate() {
            let with_values = || Function {
                body: given.body.clone().map(|it| self.with_values(it)),
                ..given.clone()
            };
            match scheme.functions.get_mut(index) {
                Some(Function { body: Some(_), .. }) => {}
                Some(own) => *own = with_values(),
                None => scheme.functions.push(with_values()),
            }
        }
    }

    /// The functions that come from tables, by their indices.
    pub(crate) fn tables(&self) -> impl Iterator<Item = (usize, &Curve)> {
        self.tables.iter().map(|it| (it.0, &*it.1))
    }
}
