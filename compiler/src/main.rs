fn main() -> std::process::ExitCode {
    gebc::cli::main()
}
