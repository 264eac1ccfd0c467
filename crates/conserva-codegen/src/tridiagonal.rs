//! The stages that give tridiagonal rows, fused into one loop.

use conserva_kernel::{Action, Array, Input, Op, Pass, Space};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::arithmetic::{hot_arms, index};
use crate::split::Split;
use crate::stages::Stages;

/// The stages of a tridiagonal system that share a loop.
pub(crate) struct FusedLoop {
    /// The stage that gives the rows, and the one before it if that alone gives the fluxes between neighbouring rows.
    pub stages: Pass,
    /// The parts of the stage of the fluxes.
    pub split: Option<Split>,
}

/// The loop of each tridiagonal system of an ordinary step.
pub(crate) fn fused_loops(stages: &Stages) -> Vec<FusedLoop> {
    let schedule = &stages.named.kernel.schedule;
    let fused = |action: &Action<Space>| match action {
        Action::Implicit(block) if schedule.space_axes() == 1 && block.is_tridiagonal() => {
            let Pass { start, end } = block.assemble;
            let [low, high] = schedule.stages[start].margin;
            let is_pair = end - start == 2 && high[0] - low[0] == 1;
            let inputs = schedule.stages[start].inputs.len();
            Some(FusedLoop {
                stages: if is_pair { start } else { end - 1 }..end,
                split: is_pair.then(|| Split::new(&stages.listing(start), inputs)),
            })
        }
        _ => None,
    };
    let actions = schedule.plans[0].actions.iter();
    actions.filter_map(fused).collect()
}

/// The name for the part of a stage that starts early.
pub(crate) fn start_name(stage: &Ident) -> Ident {
    format_ident!("StartOf{stage}")
}

/// The loops, and the functions that stand behind `Model::assembled_stages` and `Model::assemble`.
pub(crate) fn tokens(stages: &Stages, fused: &[FusedLoop]) -> TokenStream {
    let (items, arms): (Vec<_>, Vec<_>) = fused.iter().map(|it| join(stages, it)).unzip();
    let lasts = fused.iter().map(|it| index(it.stages.end - 1));
    let counts = fused.iter().map(|it| index(it.stages.len()));
    quote! {
        #(#items)*

        pub fn assembled_stages(stage: usize) -> usize {
            match stage {
                #(#lasts => #counts,)*
                _ => 0,
            }
        }

        pub fn assemble(stage: usize, assembly: Assembly) {
            match stage {
                #(#arms)*
                _ => unreachable!(),
            }
        }
    }
}

/// The implementation of `Tridiagonal`, and the match arm that runs it.
fn join(all: &Stages, FusedLoop { stages, split }: &FusedLoop) -> (TokenStream, TokenStream) {
    let kernel = &all.named.kernel;
    let place = index(stages.end - 1);
    let last = &kernel.schedule.stages[stages.end - 1];
    let first = (stages.len() == 2).then(|| &kernel.schedule.stages[stages.start]);
    let [first_name, name] = [stages.start, stages.end - 1].map(|stage| &all.roles[stage].name);
    let mut own = 0;
    let argument = |input: &Input<Space>| match (*input, first) {
        (Input(Array::Local(value), shift), Some(first)) => {
            let [side, value] = [usize::from(shift == first.margin[1]), value].map(index);
            quote!(shared[#side][#value])
        }
        _ => {
            let input = index(own);
            own += 1;
            quote!(inputs[#input])
        }
    };
    let arguments: Vec<TokenStream> = last.inputs.iter().map(argument).collect();
    let (inputs, early, shared, start, values) = match first.zip(split.as_ref()) {
        Some((first, split)) => {
            let (inputs, early) = (first.inputs.len(), split.start.program.outputs.len());
            let [input, value] = [inputs, early].map(|count| (0..count).map(index));
            let start_name = start_name(first_name);
            let start = quote!(#start_name::at(env, inputs));
            let values = quote!(#first_name::at(env, [#(inputs[#input],)* #(early[#value]),*]));
            (inputs, early, first.outputs, start, values)
        }
        None => (0, 0, 0, quote!([]), quote!([])),
    };
    let [inputs, early, shared, own] = [inputs, early, shared, own].map(index);
    let ops = kernel.programs[stages.clone()]
        .iter()
        .flat_map(|it| &it.ops);
    let count = |op: &Op| match op {
        Op::Constant(constant) => constant + 1,
        _ => 0,
    };
    let constants = index(ops.map(count).max().unwrap_or(0));
    let item = quote! {
        impl Tridiagonal<#inputs, #early, #shared, #own> for #name {
            const CONSTANTS: usize = #constants;
            #[inline(always)]
            fn start<V: Real>(env: &Env, inputs: [V; #inputs]) -> [V; #early] {
                #start
            }
            #[inline(always)]
            fn shared<V: Real>(env: &Env, inputs: [V; #inputs], early: [V; #early]) -> [V; #shared] {
                #values
            }
            #[inline(always)]
            fn row<V: Real>(env: &Env, shared: [[V; #shared]; 2], inputs: [V; #own]) -> [V; 4] {
                Self::at(env, [#(#arguments),*])
            }
        }
    };
    let [scalar, vector] = [quote!(run_scalar), quote!(run)].map(
        |method| quote!(#place => assembly.#method::<#name, #inputs, #early, #shared, #own>(),),
    );
    (item, hot_arms(kernel, stages.clone(), scalar, vector))
}
