//! Rust names for a scheme's names, which may be keywords or clash with each other.

use std::collections::BTreeSet;

use conserva_lower::{Call, NamedLaw};
use conserva_syntax::Scheme;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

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

    /// Like [`Scope::claim`], but a name that is taken gets a number.
    pub fn numbered(&mut self, name: &str) -> Ident {
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        let free = [name.to_owned()]
            .into_iter()
            .chain(numbered)
            .find(|it| !self.has(it));
        self.claim(free.as_deref().unwrap_or(name))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }
}

/// The names in the public interface.
pub(crate) struct Names {
    /// The scheme's type.
    pub owner: Owner,
    /// The same with more derivatives of its arbitrary functions, if its residuals' derivatives need any that a step
    /// does not. A trait that users have implemented can gain no method.
    pub full: Option<Owner>,
    /// The type parameter and the field of the arbitrary functions.
    pub functions_type: Ident,
    pub functions_field: Ident,
    pub params: Vec<Ident>,
    pub laws: Vec<Ident>,
    /// The module of the types below and of `full`. Its items are imported by a glob, so a user's own names win.
    pub types_module: Ident,
    pub field_names: Ident,
    pub pointwise: Ident,
    pub stencil: Ident,
    pub law_stencils: Vec<Ident>,
    /// The private modules: of a step, of the pointwise type, and of the residuals in time and steady.
    pub module: Ident,
    pub pointwise_module: Ident,
    pub residual_modules: [Ident; 2],
}

/// A type that holds the parameters and the arbitrary functions.
pub(crate) struct Owner {
    pub name: Ident,
    pub functions_trait: Ident,
    /// The path of the module that holds both, as a prefix.
    pub path: TokenStream,
    /// The methods of the trait.
    pub calls: Vec<(Call, Ident)>,
}

impl Owner {
    /// The generics of an `impl`, and the type.
    pub fn impl_head(&self, names: &Names) -> (TokenStream, TokenStream) {
        let (
            Owner {
                name,
                functions_trait,
                path,
                calls,
            },
            functions,
        ) = (self, &names.functions_type);
        match calls.is_empty() {
            true => (quote!(), quote!(#path #name)),
            false => (
                quote!(<#functions: #path #functions_trait>),
                quote!(#path #name<#functions>),
            ),
        }
    }
}

impl Names {
    /// `stepped` holds the calls of a step, and `all` those of everything.
    pub fn new(scheme: &Scheme, laws: &[NamedLaw], stepped: &[Call], all: &[Call]) -> Self {
        let [mut types, mut fields, mut methods] = std::array::from_fn(|_| Scope::default());
        for primitive in ["f64", "u8", "usize", "str"] {
            types.claim(primitive);
        }
        let own = &scheme.name;
        let owner = |types: &mut Scope, name: &str, path: TokenStream, calls: &[Call]| {
            let mut scope = Scope::default();
            let method = |call: &Call| {
                (
                    call.clone(),
                    scope.claim(&call_name(scheme, call.0, &call.1)),
                )
            };
            Owner {
                name: types.claim(name),
                functions_trait: types.claim(&format!("{name}Functions")),
                path,
                calls: calls.iter().map(method).collect(),
            }
        };
        let first = owner(&mut types, own, quote!(), stepped);
        let types_module = types.claim(&format!("__conserva_{own}"));
        let law_stencil = |law: &NamedLaw| format!("{own}{}Stencil", camel_case(&law.name));
        Names {
            owner: first,
            functions_type: types.claim("F"),
            full: (all != stepped).then(|| {
                owner(
                    &mut types,
                    &format!("{own}Full"),
                    quote!(#types_module::),
                    all,
                )
            }),
            params: scheme
                .params
                .iter()
                .map(|param| fields.claim(&param.name))
                .collect(),
            functions_field: fields.claim("functions"),
            laws: laws
                .iter()
                .map(|law| methods.claim(&format!("law_{}", law.name)))
                .collect(),
            types_module,
            field_names: types.claim(&format!("{own}Field")),
            pointwise: types.claim(&format!("{own}Pointwise")),
            stencil: types.claim(&format!("{own}Stencil")),
            law_stencils: laws
                .iter()
                .map(|law| types.claim(&law_stencil(law)))
                .collect(),
            module: types.claim("code"),
            pointwise_module: types.claim("pointwise"),
            residual_modules: ["residuals", "steady_residuals"].map(|it| types.claim(it)),
        }
    }

    /// The type that has every function.
    pub fn fullest(&self) -> &Owner {
        self.full.as_ref().unwrap_or(&self.owner)
    }
}

/// `total_energy` as `TotalEnergy`. It is meant for the end of a name.
pub(crate) fn camel_case(name: &str) -> String {
    let words = name.split('_').map(|word| {
        let mut letters = word.chars();
        let first = letters.next().map(|it| it.to_ascii_uppercase());
        String::from_iter(first.into_iter().chain(letters))
    });
    words.collect()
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
