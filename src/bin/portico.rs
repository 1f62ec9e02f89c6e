//! The operator's command.

fn main() -> std::process::ExitCode {
    portico::cli::main()
}
