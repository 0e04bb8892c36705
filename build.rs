//! Builds the decks of `problems/` into the program and, for clusters, binds to PETSc.

use std::{env, error::Error, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    let out = env::var("OUT_DIR")?;
    #[cfg(feature = "mpi")]
    bind_petsc(&Path::new(&out).join("petsc.rs"))?;
    list_problems(&Path::new(&out).join("examples.rs"))
}

fn list_problems(target: &Path) -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=problems");
    let mut entries = Vec::new();
    for entry in fs::read_dir("problems")? {
        let file = entry?.file_name();
        if let Some(name) = file.to_str().and_then(|file| file.strip_suffix(".toml")) {
            let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/problems/{name}.toml\")");
            entries.push(format!("({name:?}, include_str!({path}))"));
        }
    }
    entries.sort();
    Ok(fs::write(target, format!("&[{}]", entries.join(",")))?)
}

/// The bindings come from the installed headers, since clusters differ in PETSc's integer width.
#[cfg(feature = "mpi")]
fn bind_petsc(target: &Path) -> Result<(), Box<dyn Error>> {
    let petsc = pkg_config::probe_library("petsc").map_err(|error| {
        format!(
            "PETSc was not found: install it, or add its lib/pkgconfig to PKG_CONFIG_PATH. {error}"
        )
    })?;
    let mpi = ["mpi", "ompi", "mpich"].iter().find_map(|name| {
        pkg_config::Config::new()
            .cargo_metadata(false)
            .probe(name)
            .ok()
    });
    let includes = mpi
        .iter()
        .chain([&petsc])
        .flat_map(|library| &library.include_paths);
    bindgen::builder()
        .header_contents("bindings.h", "#include <petscksp.h>")
        .clang_args(includes.map(|path| format!("-I{}", path.display())))
        .allowlist_function("(Petsc(Init|Fin|Options)|Vec|Mat|PC|KSP).*")
        .allowlist_var("PETSC_COMM_WORLD")
        .prepend_enum_name(false)
        .layout_tests(false)
        .generate_comments(false)
        .generate()?
        .write_to_file(target)?;
    Ok(())
}
