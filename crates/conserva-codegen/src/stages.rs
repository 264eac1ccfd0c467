//! The stages of a kernel, and the model that runs them.

use conserva_kernel::{Action, Array, Input, Kernel, Pass, Program, Schedule, Space};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::arithmetic::{Body, Number, body, hot_arms, index, operation_count};
use crate::names::{shift_suffix, shifts_suffix};
use crate::schedule::Expression;
use crate::split::Split;
use crate::tridiagonal;
use crate::{Generator, doc};

/// What a stage is for.
#[derive(Clone, Default)]
struct Role {
    title: String,
    /// Whether an ordinary step spends its time there. Only then is it compiled for every instruction set.
    hot: bool,
    /// Whether the solver checks all of its outputs.
    checked: bool,
}

fn is_checked(schedule: &Schedule<Space>, pass: &Pass) -> bool {
    let stores = |action: &Action<Space>| matches!(action, Action::Explicit(_, own) if own == pass);
    *pass == schedule.check || schedule.plans[0].actions.iter().any(stores)
}

fn roles(
    Kernel {
        schedule,
        structure,
        ..
    }: &Kernel,
) -> Vec<Role> {
    let list = |fields: &[usize]| {
        let quoted = |field: &usize| format!("`{}`", schedule.fields[*field].name);
        fields.iter().map(quoted).collect::<Vec<_>>().join(", ")
    };
    // Each pass with what it gives. The plans share passes, and those of the first plan are hot.
    let (mut hot, mut cold) = (Vec::new(), Vec::new());
    for (place, plan) in schedule.plans.iter().enumerate() {
        for action in &plan.actions {
            let mut own = Vec::new();
            match action {
                Action::Explicit(fields, pass) => {
                    own.push((pass.clone(), format!("the new {}", list(fields))))
                }
                Action::Implicit(block) => {
                    let system = format!("the system for {}", list(&block.unknowns));
                    let gives = |pass: &Pass, what| (pass.clone(), format!("{what} of {system}"));
                    own.push(gives(&block.prepare, "the hoisted invariants"));
                    own.push(gives(&block.assemble, "the residuals and the Jacobian"));
                    own.push(gives(&block.floor, "the residuals and round-off floors"));
                    cold.push(gives(&block.guards, "the assumptions on the unknowns"));
                }
            }
            if place == 0 { &mut hot } else { &mut cold }.extend(own);
        }
    }
    hot.push((schedule.check.clone(), "the assumptions".into()));
    let steady = structure.steady.iter();
    cold.extend(steady.map(|it| (*it..it + 1, "a function of the coordinates alone".into())));
    for law in &schedule.laws {
        let fluxes = law.flux.0[..schedule.space_axes().max(1)].iter();
        let fluxes = fluxes.map(|flux| (*flux, "a flux"));
        for (stage, what) in fluxes.chain([(law.density, "a part of the density")]) {
            let gives = format!("{what} of the law `{}` and the size of its terms", law.name);
            cold.push((stage..stage + 1, gives));
        }
    }
    let mut roles = vec![Role::default(); schedule.stages.len()];
    for (pass, gives) in cold.iter().chain(&hot) {
        for stage in pass.clone() {
            let is_last = stage + 1 == pass.end;
            roles[stage] = Role {
                title: match is_last {
                    true => format!("Gives {gives}."),
                    false => format!("Gives values that neighbouring points share, for {gives}."),
                },
                hot: schedule.spatial[0] && hot.iter().any(|(own, _)| own == pass),
                checked: is_last && is_checked(schedule, pass),
            };
        }
    }
    roles
}

/// The match arm that runs a stage.
fn arm(kernel: &Kernel, stage: usize, role: &Role) -> TokenStream {
    let name = format_ident!("Stage{stage}");
    let schedule = &kernel.schedule.stages[stage];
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

impl Generator<'_> {
    pub(crate) fn model_impl(&self) -> Option<TokenStream> {
        let (runtime, module, params) = (&self.runtime, &self.names.module, &self.names.params);
        let (generics, own) = self.impl_head();
        self.kernel.is_ok().then(|| {
            quote! {
                impl #generics #runtime::Model for #own {
                    fn schedule(&self) -> #runtime::Schedule<#runtime::Space> {
                        #module::schedule()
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
        let roles = roles(kernel);
        let assembled = tridiagonal::fused_loops(kernel);
        let stages = roles.iter().enumerate().map(|(stage, role)| {
            let own = assembled.iter().find(|it| it.stages.start == stage);
            self.stage(kernel, stage, role, own.and_then(|it| it.split.as_ref()))
        });
        let arms = roles
            .iter()
            .enumerate()
            .filter(|(stage, _)| !assembled.iter().any(|it| it.stages.contains(stage)))
            .map(|(stage, role)| arm(kernel, stage, role));
        let program = &kernel.constants;
        let constants = body(self.scheme, program, std::iter::empty(), Number::Plain).block;
        let count = index(program.outputs.len());
        let first = self.scheme.params.len() + self.scheme.axes.len() + 1;
        let constants_doc = doc(&format!(
            "What is the same at every point of a step: `c{first}` and so on."
        ));
        let assemblies = tridiagonal::tokens(kernel, &assembled);
        let (schedule, structure) = (kernel.schedule.expression(), kernel.structure.expression());
        quote! {
            #functions

            #constants_doc
            pub fn constants(env: &Env) -> [f64; #count] {
                #constants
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
            pub fn schedule() -> Schedule<Space> {
                #schedule
            }

            #[cold]
            pub fn structure() -> Structure {
                #structure
            }
        }
    }

    /// The code of a stage, in two parts if it is `split`.
    fn stage(
        &self,
        kernel: &Kernel,
        stage: usize,
        role: &Role,
        split: Option<&Split>,
    ) -> TokenStream {
        let name = format!("Stage{stage}");
        let mut inputs = input_names(&kernel.schedule, stage);
        let Some(Split { start, rest }) = split else {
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
        let names = inputs.iter().cloned();
        let Body { inputs, block } = body(self.scheme, program, names, Number::Generic);
        let doc = doc(&format!("{title}\n{}", operation_count(program)));
        let name = format_ident!("{name}");
        let [input_count, output_count] = [inputs.len(), program.outputs.len()].map(index);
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
}

fn input_names(schedule: &Schedule<Space>, stage: usize) -> Vec<String> {
    let name = |&Input(array, shift): &Input<Space>| {
        let array = match array {
            Array::Layer(field, 0) => format!("{}_new", schedule.fields[field].name),
            Array::Layer(field, 1) => format!("{}_old", schedule.fields[field].name),
            Array::Layer(field, age) => format!("{}_old{age}", schedule.fields[field].name),
            Array::Coordinate(axis) => format!("position{axis}"),
            Array::Hoisted(value) => format!("hoisted{value}"),
            Array::Steady(value) => format!("steady{value}"),
            Array::Local(local) => format!("shared{local}"),
        };
        match schedule.space_axes() {
            0 | 1 => array + &shift_suffix(shift[0]),
            axes => array + &shifts_suffix(&shift.0[..axes]),
        }
    };
    schedule.stages[stage].inputs.iter().map(name).collect()
}
