#[global_allocator]
static ALLOCATOR: gebc::workers::Allocator = gebc::workers::Allocator;

fn main() -> std::process::ExitCode {
    gebc::cli::main()
}
