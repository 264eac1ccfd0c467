//! A LaTeX document of derived formulas.

use conserva_lower::derived::{self, Meaning, Role, Sheet};
use conserva_syntax::Expr;

use super::layout::{Formula, LETTER, SCRIPT_LETTER};
use super::math::Printer;
use super::names::{Symbol, Symbols, text};
use super::{OPENING, defined_functions, displays, prose, stacked};

const LEGEND: &str = "
A subscript that is a grid value marks the partial derivative by it, as in $F_{u} = \\partial F/\\partial u$.
The change of an unknown $u$ in one Newton iteration is $\\delta u$, and $(\\delta u)_{0}$ is its constant term.
A law has the density $\\mathcal{T}$, the flux $\\mathcal{F}^{(s)}$ along the axis $s$, and the multipliers $\\Lambda$.
";

/// A whole document for pdfLaTeX, with a section for each scheme. Each formula needs `amsmath` alone.
pub fn latex_formulas(sheets: &[Sheet]) -> String {
    let mut out = format!("{OPENING}{LEGEND}");
    for sheets in sheets.chunk_by(|a, b| a.symbols.name == b.symbols.name) {
        out += &format!("\n\\section{{{}}}\n", text(&sheets[0].symbols.name));
        out.extend(sheets.iter().map(paragraphs));
    }
    out + "\n\\end{document}\n"
}

fn paragraphs(sheet: &Sheet) -> String {
    let symbols = symbols(sheet);
    let printer = printer(sheet, &symbols);
    let equations = sheet.equations.iter();
    let equations =
        equations.map(|[left, right]| super::related(printer, left, sheet.comparison, right));
    let results = Vec::from_iter(equations.chain(sheet.results().map(|it| line(printer, it))));
    if results.is_empty() {
        return format!("\n\\medskip\\noindent\n{}", prose(&sheet.title));
    }
    let auxiliaries = sheet.auxiliaries().into_iter().map(|it| line(printer, it));
    let auxiliaries = defined_functions(&sheet.symbols).chain(auxiliaries);
    let (title, results) = (prose(&sheet.title), stacked(&results));
    format!(
        "\n\\subsection*{{{}}}\n{results}",
        title.trim_end_matches(['.', '\n'])
    ) + &displays("Here", auxiliaries.collect())
}

fn printer<'a>(sheet: &'a Sheet, symbols: &'a Symbols) -> Printer<'a> {
    let mut printer = Printer::new(&sheet.symbols, &[]);
    (printer.symbols, printer.is_steady) = (symbols, sheet.is_steady);
    printer
}

fn line(printer: Printer<'_>, formula: &derived::Formula) -> Formula {
    let label = match &formula.meaning {
        Meaning::Derivative { of, by } if formula.role == Role::Result => {
            let [of, by] = [of, by].map(|it| printer.expr(it));
            let fraction = format!(
                "\\frac{{\\partial {}}}{{\\partial {}}}",
                of.text(),
                by.text()
            );
            Formula::new(fraction, 1.0 + of.width().max(by.width()))
        }
        _ => printer.expr(&formula.symbol),
    };
    let line = label.push(" = ", 1.4).then(printer.expr(&formula.value));
    match formula.is_raw {
        true => line.breakable(" \\quad \\text{(not simplified)}", 8.0, 0.0, ""),
        false => line,
    }
}

/// The symbols that do not follow from the spelling of their names.
fn symbols(sheet: &Sheet) -> Symbols {
    let mut symbols = Symbols::new();
    for formula in &sheet.formulas {
        let (printer, name) = (printer(sheet, &symbols), sheet.name(formula));
        let symbol = match &formula.meaning {
            Meaning::Plain => continue,
            Meaning::Residual => Symbol::residual(name),
            Meaning::Derivative { of, by } => partial(printer, of, by),
            Meaning::ConstantTerm(field) => {
                let change = printer.name(&format!("δ{}", sheet.symbols.fields[*field].name));
                indexed(change.bracketed(), Formula::new("0", 0.5))
            }
            Meaning::Density => Symbol::letter("\\mathcal{T}"),
            Meaning::Flux(axis) => {
                let axis = printer.name(&sheet.symbols.axes[*axis].name).text();
                Symbol {
                    extra: 1.2,
                    ..Symbol::letter(&format!("\\mathcal{{F}}^{{({axis})}}"))
                }
            }
        };
        symbols.insert(name.to_owned(), symbol);
    }
    symbols
}

fn partial(printer: Printer<'_>, of: &Expr, by: &Expr) -> Symbol {
    let [of, by] = [of, by].map(|it| printer.expr(it));
    let is_bare = !of.text().contains(['_', '^', '{']);
    indexed(if is_bare { of } else { of.bracketed() }, by)
}

/// It takes no accent, which would seem to move the stem alone.
fn indexed(stem: Formula, index: Formula) -> Symbol {
    Symbol {
        index: index.text(),
        takes_accent: false,
        extra: stem.width() - LETTER + 0.7 * index.width()
            - SCRIPT_LETTER * index.text().len().min(3) as f32,
        ..Symbol::letter(&stem.text())
    }
}
