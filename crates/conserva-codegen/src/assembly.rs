//! The stages that give tridiagonal rows, joined into one loop.

use conserva_kernel::{Action, Array, Input, Kernel, Outline, Pass};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::arithmetic::index;
use crate::stages::hot_arms;

/// For each tridiagonal system of an ordinary step, the stages to join: the last, and with it the only other if each
/// of that one's values serves two neighbouring rows.
pub(crate) fn stages(outline: &Outline) -> Vec<Pass> {
    let joined = |action: &Action| match action {
        Action::Implicit(block) if outline.spatial && block.is_tridiagonal() => {
            let Pass { start, end } = block.assemble;
            let [low, high] = outline.stages[start].margin;
            let is_pair = end - start == 2 && high - low == 1;
            Some(if is_pair { start } else { end - 1 }..end)
        }
        _ => None,
    };
    outline.plans[0].actions.iter().filter_map(joined).collect()
}

/// The joined stages, and the functions that stand behind `Model::assembled_stages` and `Model::assemble`.
pub(crate) fn tokens(kernel: &Kernel, joined: &[Pass]) -> TokenStream {
    let (items, arms): (Vec<_>, Vec<_>) = joined.iter().map(|stages| join(kernel, stages)).unzip();
    let lasts = joined.iter().map(|stages| index(stages.end - 1));
    let counts = joined.iter().map(|stages| index(stages.len()));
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
fn join(kernel: &Kernel, stages: &Pass) -> (TokenStream, TokenStream) {
    let (place, last) = (
        index(stages.end - 1),
        &kernel.outline.stages[stages.end - 1],
    );
    let first = (stages.len() == 2).then(|| &kernel.outline.stages[stages.start]);
    let [first_name, name] =
        [stages.start, stages.end - 1].map(|stage| format_ident!("Stage{stage}"));
    let mut own = 0;
    let argument = |input: &Input| match (*input, first) {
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
    let (inputs, shared, values) = match first {
        Some(first) => (
            first.inputs.len(),
            first.outputs,
            quote!(#first_name::at(env, inputs)),
        ),
        None => (0, 0, quote!([])),
    };
    let [inputs, shared, own] = [inputs, shared, own].map(index);
    let item = quote! {
        impl Tridiagonal<#inputs, #shared, #own> for #name {
            #[inline(always)]
            fn shared<V: Real>(env: &Env, inputs: [V; #inputs]) -> [V; #shared] {
                #values
            }
            #[inline(always)]
            fn row<V: Real>(env: &Env, shared: [[V; #shared]; 2], inputs: [V; #own]) -> [V; 4] {
                Self::at(env, [#(#arguments),*])
            }
        }
    };
    let [scalar, vector] = [quote!(run_scalar), quote!(run)]
        .map(|method| quote!(#place => assembly.#method::<#name, #inputs, #shared, #own>(),));
    (item, hot_arms(kernel, stages.clone(), scalar, vector))
}
