//! The formulas of a scheme for a web page. They are printed as LaTeX, which pulldown-latex turns into MathML.

use conserva_syntax::{Comparison, Expr, ExprKind, Scheme};
use pulldown_latex::event::{Content, Event};
use pulldown_latex::{Parser, ParserError, RenderConfig, Storage, push_mathml};

use super::layout::Formula;
use super::math::Printer;
use super::names::unescaped_name;
use super::{definitions, equation_formula, related};

/// How the converter starts a bracket of a fixed size.
const SIZED: &str = r#"<mo symmetric="true" stretchy="true""#;
/// The printer may try a numerator twice, so its time doubles with each product that is nested in another.
const DEEPEST: usize = 14;

/// A formula as `<math>` elements, one for each line.
pub type MathMl = Vec<String>;

/// A scheme's formulas as MathML, which browsers set without a script or a network.
#[derive(Clone, Debug)]
pub struct Typeset {
    /// The defined functions and the `let` names.
    pub definitions: Vec<MathMl>,
    /// Each equation, after its name.
    pub equations: Vec<(String, MathMl)>,
    /// Each law that has both its sides, after its name.
    pub laws: Vec<(String, MathMl)>,
}

impl Typeset {
    /// `is_steady` says that the first axis lies in space. There is none if a formula is too deep, or cannot be converted.
    pub fn new(scheme: &Scheme, is_steady: bool) -> Option<Self> {
        let named = scheme
            .lets
            .iter()
            .chain(&scheme.equations)
            .map(|it| &it.expr);
        let bodies = scheme.functions.iter().flat_map(|it| &it.body);
        let sides = scheme.claims.iter().filter_map(|it| it.statement.sides());
        let sides = Vec::from_iter(sides.flat_map(<[Expr; 2]>::from));
        if named
            .chain(bodies)
            .chain(&sides)
            .any(|it| product_depth(it) > DEEPEST)
        {
            return None;
        }
        let mut printer = Printer::new(scheme, &[]);
        printer.is_steady = is_steady;
        let equations =
            (scheme.equations.iter()).map(|it| (&it.name, equation_formula(printer, it)));
        let laws = scheme.claims.iter().filter_map(|claim| {
            let statement = Some(&claim.statement).filter(|it| it.is_law())?;
            let (left, right) = statement.sides()?;
            Some((
                &claim.name,
                related(printer, &left, statement.comparison(), &right),
            ))
        });
        let named = |(name, formula): (&String, Formula)| Some((name.clone(), convert(&formula)?));
        Some(Self {
            definitions: definitions(printer)
                .iter()
                .map(convert)
                .collect::<Option<_>>()?,
            equations: equations.map(named).collect::<Option<_>>()?,
            laws: laws.map(named).collect::<Option<_>>()?,
        })
    }
}

/// One expression or relation, for a page or a notebook.
#[derive(Clone, Debug)]
pub struct TypesetFormula {
    /// For math mode with `amsmath`, on one line.
    pub latex: String,
    /// The same, broken into lines.
    pub mathml: MathMl,
}

impl TypesetFormula {
    /// An expression in the names of `scheme`. There is none if it is too deep, or cannot be converted.
    pub fn expr(scheme: &Scheme, expr: &Expr) -> Option<Self> {
        Self::new(scheme, &[expr], |printer| printer.expr(expr))
    }

    /// Likewise for two sides, which are equal unless there is a comparison.
    pub fn relation(
        scheme: &Scheme,
        left: &Expr,
        comparison: Option<Comparison>,
        right: &Expr,
    ) -> Option<Self> {
        Self::new(scheme, &[left, right], |printer| {
            related(printer, left, comparison, right)
        })
    }

    fn new(
        scheme: &Scheme,
        parts: &[&Expr],
        print: impl FnOnce(Printer<'_>) -> Formula,
    ) -> Option<Self> {
        let is_shallow = parts.iter().all(|it| product_depth(it) <= DEEPEST);
        let mut printer = Printer::new(scheme, &[]);
        // Accents mark time layers, so an axis that may lie in space gets none.
        printer.is_steady = scheme.steady().is_some();
        let formula = is_shallow.then(|| print(printer))?;
        Some(Self {
            latex: formula.text(),
            mathml: convert(&formula)?,
        })
    }
}

fn convert(formula: &Formula) -> Option<MathMl> {
    let lines = formula.lines().into_iter().enumerate();
    // The empty group keeps a sign that starts a later line binary.
    let start = |index| if index == 0 { "" } else { "{}" };
    (lines.map(|(index, line)| element(&format!("{}{line}", start(index))))).collect()
}

fn element(latex: &str) -> Option<String> {
    let storage = Storage::new();
    let events: Vec<Event<'_>> = Parser::new(latex, &storage)
        .collect::<Result<_, _>>()
        .ok()?;
    // The converter takes text as it stands, so a name must lose the escapes that LaTeX needs.
    let name = |event: &Event<'_>| match event {
        Event::Content(Content::Text(text)) => Some(unescaped_name(text)),
        _ => None,
    };
    let names: Vec<Option<String>> = events.iter().map(name).collect();
    let events = events.into_iter().zip(&names).map(|(event, name)| {
        let text = name
            .as_deref()
            .map(|name| Event::Content(Content::Text(name)));
        Ok::<_, ParserError>(text.unwrap_or(event))
    });
    let mut element = String::new();
    push_mathml(&mut element, events, RenderConfig::default()).ok()?;
    Some(mended(&element))
}

/// Chromium shrinks a mark that is not declared an accent, and does not enlarge a bare bracket under a subscript.
/// The converter also leaves the sign `<` unescaped, and takes the micro sign for mu.
fn mended(element: &str) -> String {
    let mut element = element
        .replace(r#"display="inline""#, r#"displaystyle="true""#)
        .replace("><</mo>", ">&lt;</mo>")
        .replace("<mi>\u{b5}</mi>", "<mi>μ</mi>")
        .replace("<mover", r#"<mover accent="true""#);
    for (mark, accent) in [('^', 'ˆ'), ('‾', '¯'), ('ˇ', 'ˇ'), ('˚', '˚')] {
        let accent = format!(r#"<mo stretchy="false">{accent}</mo></mover>"#);
        element = element.replace(&format!("<mi>{mark}</mi></mover>"), &accent);
    }
    let mut parts = element.split(SIZED);
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |all, part| {
        let part = part.replacen("</mo>", "</mo></mrow>", 1);
        format!(r#"{all}<mrow>{SIZED} lspace="0" rspace="0" {part}"#)
    })
}

/// How deeply products and quotients are nested.
fn product_depth(expr: &Expr) -> usize {
    let mut below = 0;
    expr.for_each_child(|child| below = below.max(product_depth(child)));
    below + usize::from(matches!(expr.kind, ExprKind::Product(_)))
}

#[cfg(test)]
mod tests {
    use conserva_syntax::parse_file;

    use super::*;

    #[test]
    fn every_form_is_typeset_and_names_stay_whole() {
        let source = "scheme S {
            grid t: tau, s: h;
            field u, ρu, поле, a_b;
            function b(z), g(y, z), f(z) = z^2 / 2;
            let q = if u < 0 { abs(Ap(u / h, s)) } else { sqrt(max(u, 1e9)) } + divdiff(b, u, u[1, 0]);
            equation my_flow: D0(ρu, t) + D(поле, s) + Dm(Am(a_b[3, 1], t), s) = g_y(u, q) * exp(u[-2, 0]) + b_z(pi);
            law l: Dp(u, t) <= tanh(u) * my_flow[0, 1];
        }";
        let typeset = Typeset::new(&parse_file(source).unwrap()[0], false).unwrap();
        let named = typeset.equations.iter().chain(&typeset.laws);
        let all = (typeset.definitions.iter().chain(named.map(|it| &it.1))).flatten();
        let all: String = all.map(String::as_str).collect();
        assert!(!all.contains('\\') && !all.contains("U+"), "{all}");
        for part in [
            "<mfrac>",
            "<msqrt>",
            "поле",
            "my_flow",
            "&lt;",
            "≤",
            "¯</mo>",
            "<mrow><mo symmetric",
        ] {
            assert!(all.contains(part), "{part} in {all}");
        }
    }

    #[test]
    fn a_formula_that_would_take_too_long_is_not_typeset() {
        let halves = format!("{}u{}", "(".repeat(40), " + 1) / 2".repeat(40));
        let source = format!("scheme S {{ grid t: tau; field u; equation e: u[1] = {halves}; }}");
        assert!(Typeset::new(&parse_file(&source).unwrap()[0], false).is_none());
    }
}
