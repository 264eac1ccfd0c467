//! Rust names for a scheme's names, which may be keywords or clash with each other.

use std::collections::BTreeSet;

use conserva_lower::{NamedLaw, PointFormulas};
use conserva_syntax::Scheme;
use proc_macro2::{Ident, Span};

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false final fn \
    for gen if impl in let loop macro match mod move mut override priv pub ref return static struct trait true try type \
    typeof unsafe unsized use virtual where while yield";

/// These have no raw form.
const RESERVED: [&str; 5] = ["_", "crate", "self", "Self", "super"];

/// Names that must differ from each other.
#[derive(Default)]
pub(crate) struct Scope(BTreeSet<String>);

impl Scope {
    /// A keyword becomes a raw identifier. A name that is taken, or has no raw form, gets underscores appended.
    pub fn claim(&mut self, name: &str) -> Ident {
        let mut name = name.to_owned();
        while RESERVED.contains(&&*name) || !self.0.insert(name.clone()) {
            name.push('_');
        }
        if KEYWORDS.split(' ').any(|keyword| keyword == name) {
            Ident::new_raw(&name, Span::call_site())
        } else {
            Ident::new(&name, Span::call_site())
        }
    }
}

/// The names in the public interface.
pub(crate) struct Names {
    pub scheme: Ident,
    /// The trait of the arbitrary functions, its type parameter and its field.
    pub functions_trait: Ident,
    pub functions_type: Ident,
    pub functions_field: Ident,
    /// The private module.
    pub module: Ident,
    pub params: Vec<Ident>,
    /// One for each of [`PointFormulas::arbitrary`].
    pub calls: Vec<Ident>,
    pub laws: Vec<Ident>,
}

impl Names {
    pub fn new(scheme: &Scheme, laws: &[NamedLaw], point: &PointFormulas) -> Self {
        let [mut types, mut fields, mut calls, mut methods] =
            std::array::from_fn(|_| Scope::default());
        for primitive in ["f64", "u8", "usize", "str"] {
            types.claim(primitive);
        }
        let call = |(function, orders): &(usize, Vec<u8>)| {
            calls.claim(&call_name(scheme, *function, orders))
        };
        Names {
            scheme: types.claim(&scheme.name),
            functions_trait: types.claim(&format!("{}Functions", scheme.name)),
            functions_type: types.claim("F"),
            module: types.claim("code"),
            params: scheme
                .params
                .iter()
                .map(|param| fields.claim(&param.name))
                .collect(),
            functions_field: fields.claim("functions"),
            calls: point.arbitrary.iter().map(call).collect(),
            laws: laws
                .iter()
                .map(|law| methods.claim(&format!("law_{}", law.name)))
                .collect(),
        }
    }
}

/// A derivative's name in the scheme language, such as `b_z_z`.
pub(crate) fn call_name(scheme: &Scheme, function: usize, orders: &[u8]) -> String {
    let function = &scheme.functions[function];
    let suffixes = function
        .args
        .iter()
        .zip(orders)
        .map(|(arg, order)| format!("_{arg}").repeat((*order).into()));
    suffixes.fold(function.name.clone(), |name, suffix| name + &suffix)
}

/// A shift as the end of a name: nothing, `_p1` or `_m1`.
pub(crate) fn shift_suffix(shift: i32) -> String {
    match shift {
        0 => String::new(),
        1.. => format!("_p{shift}"),
        _ => format!("_m{}", shift.unsigned_abs()),
    }
}

/// The same for a shift along each of several axes.
pub(crate) fn shifts_suffix(shifts: &[i32]) -> String {
    let suffix = |shift: &i32| match shift {
        0 => "_0".into(),
        _ => shift_suffix(*shift),
    };
    shifts.iter().map(suffix).collect()
}
