//! Links PETSc, if its feature is on.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "petsc")]
    if let Err(error) = pkg_config::probe_library("PETSc") {
        let error = error.to_string().replace('\n', " ");
        println!("cargo::error=the feature `petsc` needs PETSc.pc on PKG_CONFIG_PATH: {error}");
    }
}
