//! Binaries as they are handed on: their targets, size, symbols and notices.

use crate::project::{HELLO, Project};
use gebc::link::Kit;
use std::fs;
use std::process::{Command, Stdio};

const MAX_HELLO_BYTES: u64 = 2_500_000;
const FAILING: &str = "func explode(int n): int {\n    if (n > 1) { return explode(n - 1) + explode(n - 2); }\n    throw Error(\"boom\");\n}\nexplode(5);\n";
/// Rounding, counting bits and long multiplication all have instructions that the first processors lacked.
const ARITHMETIC: &str = r#"import io; import math; import sys;
float x = 2.5f + (sys.args().length() as float);
io.println("${math.floor(x) as int} ${math.ceil(x) as int} ${(7 ** (400 + sys.args().length())) % 1000}");
"#;

#[test]
fn each_target_runs_on_its_oldest_processor_or_says_what_to_install() {
    let project = Project::new(&[("app.gb", ARITHMETIC)]);
    let listed = project.gebc(&["targets"]).succeeds().stdout;
    for kit in Kit::all() {
        assert!(listed.contains(kit.triple));
        let mut gebc = Command::new(env!("CARGO_BIN_EXE_gebc"));
        let built = project.run("", gebc.env_clear().args(["build", "app.gb", "--target", kit.processor()]));
        if !kit.is_carried() {
            built.fails_with("tools/setup");
            continue;
        }
        built.succeeds();
        let oldest = if kit.processor() == "x86_64" { "Opteron_G1" } else { "cortex-a53" };
        project.run("", Command::new(kit.emulator).args(["-cpu", oldest, "app"])).prints("2 3 1\n");
    }
    let unknown = project.gebc(&["build", "app.gb", "--target", "riscv64"]);
    assert!(unknown.code == Some(2) && unknown.stderr.contains("aarch64-unknown-linux-gnu"), "{unknown:?}");
}

#[test]
fn hello_is_small_and_static() {
    let project = Project::new(&[("app.gb", HELLO)]);
    project.gebc(&["build", "app.gb"]).succeeds();
    let size = fs::metadata(project.path("app")).unwrap().len();
    assert!(size <= MAX_HELLO_BYTES, "hello takes {size} bytes");
    let segments = project.run("", Command::new("readelf").args(["-lW", "app"])).succeeds().stdout;
    assert!(segments.contains("LOAD") && !segments.contains("INTERP") && !segments.contains("DYNAMIC"), "{segments}");
}

#[test]
fn randomness_needs_no_device_file() {
    let project =
        Project::new(&[("app.gb", "import io; import secrets; io.print(secrets.randomBytes(999).length());")]);
    project.gebc(&["build", "app.gb"]).succeeds();
    let traced = project.run("", Command::new(Kit::host().emulator).args(["-strace", "app"]));
    assert!(traced.stderr.contains("getrandom(") && !traced.stderr.contains("/dev/"), "{}", traced.stderr);
    traced.prints("999");
}

#[test]
fn symbols_have_geblang_names_and_traces_do_not_need_them() {
    let project = Project::new(&[("app.gb", FAILING)]);
    project.gebc(&["build", "app.gb", "-o", "full"]).succeeds();
    project.gebc(&["build", "app.gb", "--strip", "-o", "bare"]).succeeds();
    let has_symbol = |binary| project.run("", Command::new("nm").arg(binary)).stdout.contains("explode");
    assert!(has_symbol("full") && !has_symbol("bare"));
    let [full, bare] = ["full", "bare"].map(|binary| project.run("", &mut Command::new(project.path(binary))));
    assert_eq!(full.stderr, bare.stderr);
    bare.fails_with("app.gb:3");
}

#[test]
fn a_running_binary_can_be_built_over() {
    let project = Project::new(&[("app.gb", "import io; io.stdinReadLine(); io.print(\"old\");")]);
    project.gebc(&["build", "app.gb"]).succeeds();
    let running = Command::new(project.path("app")).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    project.write("app.gb", HELLO);
    project.gebc(&["build", "app.gb"]).succeeds();
    assert_eq!(running.wait_with_output().unwrap().stdout, b"old");
    project.run("", &mut Command::new(project.path("app"))).prints("héllo\n");
}

#[test]
fn notices_name_what_is_linked_in() {
    let project = Project::new(&[]);
    let notices = project.gebc(&["notices"]).succeeds().stdout;
    for wanted in ["GNU Multiple Precision", "glibc", "Version 2.1, February 1999", "Version 3, 29 June 2007"] {
        assert!(notices.contains(wanted), "no {wanted}");
    }
    let manifests = [
        include_str!("../../../runtime/Cargo.toml"),
        include_str!("../../../stdlib/Cargo.toml"),
        include_str!("../../../stdlib/services/Cargo.toml"),
    ];
    let tables = manifests.map(|text| text.split_once("[dependencies]\n").unwrap().1.split("\n[").next().unwrap());
    for (name, _) in tables.iter().flat_map(|table| table.lines()).filter_map(|line| line.split_once(" = ")) {
        assert!(name.starts_with("gebc-") || notices.contains(&format!("\n{name} v")), "no {name}");
    }
    assert!(!notices.contains("cranelift"));
    assert!(project.gebc(&["notices", "--compiler"]).succeeds().stdout.contains("\ncranelift-codegen v"));
}

#[test]
fn the_manual_and_completions_know_the_flags() {
    let project = Project::new(&[]);
    project.gebc(&["manual", "man"]).succeeds();
    assert!(project.read("man/gebc.1").contains("gebc\\-build") && project.read("man/gebc-build.1").contains("strip"));
    assert!(project.gebc(&["completions", "bash"]).succeeds().stdout.contains("--docker-port"));
}
