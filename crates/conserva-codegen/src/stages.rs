//! The stages of a kernel as the items of a module.

use conserva_kernel::{Array, Input, Space};
use conserva_lower::{NamedKernel, derivative_name, shift_suffix};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::arithmetic::{Body, Number, body, hot_arms, index, operation_count};
use crate::doc;
use crate::listing::Listing;
use crate::roles::{Role, roles};
use crate::schedule::Expression;
use crate::symbols::Symbols;
use crate::tridiagonal;

pub(crate) struct Stages<'a> {
    pub named: &'a NamedKernel,
    pub symbols: Symbols,
    pub roles: Vec<Role>,
}

impl<'a> Stages<'a> {
    pub fn new(named: &'a NamedKernel) -> Self {
        Stages {
            named,
            symbols: Symbols::new(&named.scheme, &named.names.constants),
            roles: roles(&named.kernel),
        }
    }

    pub fn listing(&self, stage: usize) -> Listing {
        let NamedKernel { kernel, names, .. } = self.named;
        Listing::new(&kernel.programs[stage], &names.programs[stage])
    }

    /// The functions are `#[inline]`, so that a crate compiles only those of a kernel that it uses.
    pub fn items(&self) -> TokenStream {
        let kernel = &self.named.kernel;
        let steps = kernel.structure.signature.is_none();
        let fused = if steps {
            tridiagonal::fused_loops(self)
        } else {
            Vec::new()
        };
        let stages = self
            .roles
            .iter()
            .enumerate()
            .map(|(stage, Role { name, title, .. })| {
                let own = fused.iter().find(|it| it.stages.start == stage);
                let Some(split) = own.and_then(|it| it.split.as_ref()) else {
                    return self.pointwise(stage, name, title, &self.listing(stage), 0);
                };
                let early = format!("Gives the first divisions of `{name}`, which start early.");
                let start = self.pointwise(
                    stage,
                    &tridiagonal::start_name(name),
                    &early,
                    &split.start,
                    0,
                );
                let rest = self.pointwise(
                    stage,
                    name,
                    title,
                    &split.rest,
                    split.start.program.outputs.len(),
                );
                quote!(#start #rest)
            });
        let alone =
            (0..self.roles.len()).filter(|stage| !fused.iter().any(|it| it.stages.contains(stage)));
        let arms = alone.map(|stage| self.arm(stage));
        let constants = self.symbols.derivation(&kernel.constants);
        let assemblies = steps.then(|| tridiagonal::tokens(self, &fused));
        let (schedule, structure) = (kernel.schedule.expression(), kernel.structure.expression());
        quote! {
            #constants

            #(#stages)*

            #[inline]
            pub fn run(stage: usize, frame: Frame) -> Option<Summary> {
                match stage {
                    #(#arms)*
                    _ => unreachable!(),
                }
            }

            #assemblies

            #[cold]
            #[inline]
            pub fn schedule() -> Schedule<Space> {
                #schedule
            }

            #[cold]
            #[inline]
            pub fn structure() -> Structure {
                #structure
            }
        }
    }

    /// The match arm that runs a stage.
    fn arm(&self, stage: usize) -> TokenStream {
        let (
            kernel,
            Role {
                name, hot, checked, ..
            },
        ) = (&self.named.kernel, &self.roles[stage]);
        let schedule = &kernel.schedule.stages[stage];
        let [place, inputs, outputs] = [stage, schedule.inputs.len(), schedule.outputs].map(index);
        let scalar = quote!(#place => frame.run_scalar::<#name, #inputs, #outputs>(),);
        let vector = quote!(#place => frame.run::<#name, #inputs, #outputs, #checked>(),);
        if *hot {
            hot_arms(kernel, stage..stage + 1, scalar, vector)
        } else {
            scalar
        }
    }

    /// The code of a stage, or of a part of it that has so many `early` inputs more.
    fn pointwise(
        &self,
        stage: usize,
        name: &Ident,
        title: &str,
        listing: &Listing,
        early: usize,
    ) -> TokenStream {
        let (own, whole) = (
            &self.named.kernel.schedule.stages[stage].inputs,
            self.listing(stage),
        );
        let names = own
            .iter()
            .enumerate()
            .map(|(place, input)| self.input_name(input, whole.input_name(place)));
        let further = (0..early).map(|it| {
            listing
                .input_name(own.len() + it)
                .unwrap_or(format!("early{it}"))
        });
        let Body { inputs, block } = body(
            &self.symbols,
            listing,
            names.chain(further).collect(),
            Number::Generic,
        );
        let doc = doc(&format!("{title}\n{}", operation_count(&listing.program)));
        let [input_count, output_count] = [inputs.len(), listing.program.outputs.len()].map(index);
        quote! {
            #doc
            enum #name {}
            impl Pointwise<#input_count, #output_count> for #name {
                #[inline(always)]
                fn at<V: Real>(env: &Env, inputs: [V; #input_count]) -> [V; #output_count] {
                    let [#(#inputs),*] = inputs;
                    #block
                }
            }
        }
    }

    /// `known` is the scheme's name for what the input holds.
    fn input_name(&self, &Input(array, shift): &Input<Space>, known: Option<String>) -> String {
        let NamedKernel { scheme, kernel, .. } = self.named;
        let has_rates = kernel.structure.signature.is_some_and(|it| it.has_rates);
        let array = match (array, known) {
            (Array::Layer(field, order), _) if has_rates || scheme.is_steady() => {
                derivative_name(scheme, field, [order as u8, 0, 0, 0])
            }
            (Array::Layer(field, age), _) => {
                let layer = match age {
                    0 => "_new".into(),
                    1 => "_old".into(),
                    _ => format!("_old{age}"),
                };
                scheme.fields[field].name.clone() + &layer
            }
            (Array::Coordinate(axis), _) => scheme.axes[1 + axis].name.clone(),
            (_, Some(known)) => return known,
            (Array::Hoisted(value), _) => format!("hoisted{value}"),
            (Array::Steady(value), _) => format!("steady{value}"),
            (Array::Local(local), _) => format!("shared{local}"),
        };
        match &shift.0[..kernel.schedule.space_axes()] {
            [0] => array,
            shifts => array + &shift_suffix(shifts),
        }
    }
}
