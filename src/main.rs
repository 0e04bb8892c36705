//! The `peristat` program.

fn main() -> std::process::ExitCode {
    peristat::cli::main()
}
