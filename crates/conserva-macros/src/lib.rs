//! The macros `scheme!`, `include_scheme!` and `#[formulas]` of Conserva. Use them through the `conserva` crate.

mod design;
mod expand;
mod file;
mod formulas;
mod origin;
mod proofs;

use proc_macro::TokenStream;

/// Proves the claims of the schemes inside, and defines a type for each scheme.
///
/// A claim that is not proved is a compile error, with a witness and, for a law, the repairs that were found. Mark
/// it `#[expect(refuted)]` or `#[allow(undecided)]` to build all the same.
///
/// The crate is rebuilt when the variable `CONSERVA_LIMITS` changes. With `CONSERVA_CERTIFY=1` the proofs are saved in its
/// folder `proofs`, and from then on it builds without the feature `prover`, and so without Symbolica.
///
/// The proofs run on Symbolica, which contacts its maker at each start and has [its own
/// terms](https://symbolica.io/license): professional work needs a licence, also at a university. The generated code
/// holds none of it.
#[proc_macro]
pub fn scheme(input: TokenStream) -> TokenStream {
    with_big_stack(|| expand::inline(input.into())).into()
}

/// Like [`scheme!`], for the schemes of a file: `include_scheme!("wave.scheme");`.
///
/// A relative path starts at the folder of the calling source file, as with `include_str!`, or else at the folder of
/// the crate's `Cargo.toml`. The crate is rebuilt when the file changes. Its proofs are saved beside it, as `wave.proof`.
#[proc_macro]
pub fn include_scheme(input: TokenStream) -> TokenStream {
    with_big_stack(|| file::include(input.into())).into()
}

/// On a call of [`scheme!`] or [`include_scheme!`], adds the derived formulas of each scheme, simplified.
///
/// For a scheme `TwoLayer` it defines the module `two_layer_formulas`, with the strings `RESIDUALS`, `JACOBIAN`, `REDUCED`,
/// `LAWS` and `ALL`. Its inner module `latex` has the same as LaTeX documents. `#[formulas(jacobian, laws)]` derives only
/// those parts.
///
/// Write `#[cfg_attr(test, conserva::formulas)]`, and only the build of your tests does this work. It needs the feature
/// `prover`.
#[proc_macro_attribute]
pub fn formulas(arguments: TokenStream, item: TokenStream) -> TokenStream {
    with_big_stack(|| formulas::attach(arguments.into(), item.into())).into()
}

/// The compiler's tokens cannot leave its thread, so the stack is switched instead.
fn with_big_stack<T>(work: impl FnOnce() -> T) -> T {
    match corosensei::stack::DefaultStack::new(conserva_engine::STACK_BYTES) {
        Ok(stack) => corosensei::on_stack(stack, work),
        Err(_) => work(),
    }
}
