//! Builds the decks of `problems/` into the program, for `peristat example`.

use std::{env, error::Error, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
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
    let list = format!("&[{}]", entries.join(","));
    fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), list)?;
    Ok(())
}
