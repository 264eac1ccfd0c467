//! The stages of a kernel, and the model that runs them.

use conserva_kernel::{Action, Array, Input, Kernel, Pass, Program, Schedule};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::arithmetic::{Body, Number, body, index, operation_count};
use crate::cut::Cut;
use crate::names::shift_suffix;
use crate::schedule::Expression;
use crate::{Unit, assembly, doc};

/// Without optimisation every vector operation takes about a kilobyte of stack and much time to compile, so a debug
/// build runs a stage with this many operations one point at a time.
const LONG_STAGE: usize = 200;

/// What a stage is for.
#[derive(Clone, Default)]
struct Role {
    title: String,
    /// Whether an ordinary step spends its time there. Only then is it compiled for every SIMD level.
    hot: bool,
    /// Whether the solver checks all of its outputs.
    checked: bool,
}

fn is_checked(schedule: &Schedule, pass: &Pass) -> bool {
    let stores = |action: &Action| matches!(action, Action::Explicit(_, own) if own == pass);
    *pass == schedule.check || schedule.plans[0].actions.iter().any(stores)
}

fn roles(schedule: &Schedule) -> Vec<Role> {
    let mut roles = vec![Role::default(); schedule.stages.len()];
    let mut name = |pass: &Pass, hot: bool, gives: String| {
        for stage in pass.clone() {
            let title = if stage + 1 == pass.end {
                format!("Gives {gives}.")
            } else {
                format!("Gives values that neighbouring points share, for {gives}.")
            };
            roles[stage] = Role {
                title,
                hot: hot && schedule.spatial,
                checked: stage + 1 == pass.end && is_checked(schedule, pass),
            };
        }
    };
    let list = |fields: &[usize]| {
        fields
            .iter()
            .map(|field| format!("`{}`", schedule.fields[*field].name))
            .collect::<Vec<_>>()
            .join(", ")
    };
    // The plans share passes, and the first decides whether those are hot.
    for (place, plan) in schedule.plans.iter().enumerate().rev() {
        for action in &plan.actions {
            match action {
                Action::Explicit(fields, pass) => {
                    name(pass, place == 0, format!("the new {}", list(fields)))
                }
                Action::Implicit(block) => {
                    let system = format!("the system for {}", list(&block.unknowns));
                    name(
                        &block.prepare,
                        place == 0,
                        format!("what Newton's method does not change in {system}"),
                    );
                    name(
                        &block.assemble,
                        place == 0,
                        format!("the residuals and the Jacobian of {system}"),
                    );
                    name(
                        &block.floor,
                        place == 0,
                        format!("the residuals of {system} and the sizes of their terms"),
                    );
                    name(
                        &block.guards,
                        false,
                        format!("the assumptions that restrain {system}"),
                    );
                }
            }
        }
    }
    name(&schedule.check, true, "the assumptions".into());
    for law in &schedule.laws {
        name(
            &(law.density..law.density + 1),
            false,
            format!(
                "a part of the density of the law `{}` and the size of its terms",
                law.name
            ),
        );
        name(
            &(law.flux..law.flux + 1),
            false,
            format!(
                "the flux of the law `{}` and the size of its terms",
                law.name
            ),
        );
    }
    roles
}

/// The match arm that runs a stage.
fn arm(kernel: &Kernel, stage: usize, role: &Role) -> TokenStream {
    let (name, schedule) = (
        format_ident!("Stage{stage}"),
        &kernel.schedule.stages[stage],
    );
    let [place, inputs, outputs] = [stage, schedule.inputs.len(), schedule.outputs].map(index);
    let scalar = quote!(#place => frame.run_scalar::<#name, #inputs, #outputs>(),);
    let checked = role.checked;
    let vector = quote!(#place => frame.run::<#name, #inputs, #outputs, #checked>(),);
    if role.hot {
        hot_arms(kernel, stage..stage + 1, scalar, vector)
    } else {
        scalar
    }
}

/// The vector arm of a loop over some stages, with the scalar arm for debug builds if they are long.
pub(crate) fn hot_arms(
    kernel: &Kernel,
    stages: Pass,
    scalar: TokenStream,
    vector: TokenStream,
) -> TokenStream {
    let programs = kernel.programs[stages].iter();
    match programs.map(|program| program.ops.len()).sum() {
        ..LONG_STAGE => vector,
        _ => quote!(#[cfg(debug_assertions)] #scalar #[cfg(not(debug_assertions))] #vector),
    }
}

impl Unit<'_> {
    pub(crate) fn model_impl(&self) -> Option<TokenStream> {
        let (runtime, module, params) = (&self.runtime, &self.names.module, &self.names.params);
        let (generics, own) = self.impl_head();
        self.kernel.is_ok().then(|| {
            quote! {
                impl #generics #runtime::Model for #own {
                    fn schedule(&self) -> ::core::result::Result<#runtime::Schedule, #runtime::SetupError> {
                        ::core::result::Result::Ok(#module::schedule())
                    }
                    fn structure(&self) -> #runtime::Structure {
                        #module::structure()
                    }
                    fn params(&self) -> ::core::result::Result<::std::vec::Vec<f64>, #runtime::SetupError> {
                        ::core::result::Result::Ok(::std::vec![#(self.#params),*])
                    }
                    fn derive_constants(&self, env: &#runtime::Env, derived: &mut [f64]) {
                        derived.copy_from_slice(&#module::constants(env));
                    }
                    fn run(&self, stage: usize, frame: #runtime::Frame) -> ::core::option::Option<#runtime::Summary> {
                        #module::run(stage, frame)
                    }
                    fn assembled_stages(&self, stage: usize) -> usize {
                        #module::assembled_stages(stage)
                    }
                    fn assemble(&self, stage: usize, assembly: #runtime::Assembly) {
                        #module::assemble(stage, assembly);
                    }
                }
            }
        })
    }

    pub(crate) fn stages(&self) -> TokenStream {
        let functions = self.defined_functions();
        let Ok(kernel) = &self.kernel else {
            return functions;
        };
        let roles = roles(&kernel.schedule);
        let assembled = assembly::joined(kernel);
        let stages = roles.iter().enumerate().map(|(stage, role)| {
            let own = assembled.iter().find(|it| it.stages.start == stage);
            self.stage(kernel, stage, role, own.and_then(|it| it.cut.as_ref()))
        });
        let arms = roles
            .iter()
            .enumerate()
            .filter(|(stage, _)| !assembled.iter().any(|it| it.stages.contains(stage)))
            .map(|(stage, role)| arm(kernel, stage, role));
        let Body {
            statements,
            results,
            ..
        } = body(
            self.scheme,
            &kernel.constants,
            std::iter::empty(),
            Number::Plain,
        );
        let (count, first) = (
            index(results.len()),
            self.scheme.params.len() + self.scheme.axes.len() + 1,
        );
        let constants_doc = doc(&format!(
            "What is the same at every point of a step: `c{first}` and so on."
        ));
        let assemblies = assembly::tokens(kernel, &assembled);
        let (schedule, structure) = (kernel.schedule.expression(), kernel.structure.expression());
        quote! {
            #functions

            #constants_doc
            pub fn constants(env: &Env) -> [f64; #count] {
                #statements
                [#(#results),*]
            }

            #(#stages)*

            pub fn run(stage: usize, frame: Frame) -> Option<Summary> {
                match stage {
                    #(#arms)*
                    _ => unreachable!(),
                }
            }

            #assemblies

            #[cold]
            pub fn schedule() -> Schedule {
                #schedule
            }

            #[cold]
            pub fn structure() -> Structure {
                #structure
            }
        }
    }

    /// The code of a stage, in two parts if it is `cut`.
    fn stage(&self, kernel: &Kernel, stage: usize, role: &Role, cut: Option<&Cut>) -> TokenStream {
        let (name, mut inputs) = (
            format!("Stage{stage}"),
            input_names(&kernel.schedule, stage),
        );
        let Some(Cut { start, rest }) = cut else {
            return self.pointwise(&name, &role.title, &kernel.programs[stage], &inputs);
        };
        let title = format!("Gives the first divisions of `{name}`, which start early.");
        let first = self.pointwise(&format!("{name}Start"), &title, start, &inputs);
        inputs.extend((0..start.outputs.len()).map(|value| format!("early{value}")));
        let second = self.pointwise(&name, &role.title, rest, &inputs);
        quote!(#first #second)
    }

    fn pointwise(
        &self,
        name: &str,
        title: &str,
        program: &Program,
        inputs: &[String],
    ) -> TokenStream {
        let Body {
            inputs,
            statements,
            results,
        } = body(
            self.scheme,
            program,
            inputs.iter().cloned(),
            Number::Generic,
        );
        let doc = doc(&format!("{title}\n{}", operation_count(program)));
        let (name, input_count, output_count) = (
            format_ident!("{name}"),
            index(inputs.len()),
            index(results.len()),
        );
        quote! {
            #doc
            enum #name {}
            impl Pointwise<#input_count, #output_count> for #name {
                #[inline(always)]
                fn at<V: Real>(env: &Env, inputs: [V; #input_count]) -> [V; #output_count] {
                    let [#(#inputs),*] = inputs;
                    #statements
                    [#(#results),*]
                }
            }
        }
    }
}

fn input_names(schedule: &Schedule, stage: usize) -> Vec<String> {
    let name = |&Input(array, shift): &Input| {
        let array = match array {
            Array::Layer(field, 0) => format!("{}_new", schedule.fields[field].name),
            Array::Layer(field, 1) => format!("{}_old", schedule.fields[field].name),
            Array::Layer(field, age) => format!("{}_old{age}", schedule.fields[field].name),
            Array::Coordinate(_) => "position".into(),
            Array::Hoisted(value) => format!("hoisted{value}"),
            Array::Local(local) => format!("shared{local}"),
        };
        array + &shift_suffix(shift)
    };
    schedule.stages[stage].inputs.iter().map(name).collect()
}
