//! The `fairtradex` binary.

fn main() -> std::process::ExitCode {
    fairtradex::cli::main()
}
