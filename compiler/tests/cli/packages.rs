//! `gebc build --entry`: standard flags, resources and the files beside the binary.

use crate::project::{Project, Ran};
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

const MANIFEST: &str = "name: shop\nversion: 1.10\nsource: src\nresources:\n  - pages\n  - data/*.json\n";
const MAIN: &str = r#"module shop.main;
import io;
import sys;
export func main(list<string> args): void {
    if (args.length() == 1 && args[0] == "where") { io.print(sys.bundleDir()); return; }
    io.println(args.join("|"));
}
"#;

fn shop() -> Project {
    Project::new(&[
        ("geblang.yaml", MANIFEST),
        ("src/shop/main.gb", MAIN),
        ("pages/deep/café menu.html", "<p>"),
        ("data/prices.json", "[1]"),
        ("data/notes.txt", "unlisted"),
        ("built/site.css", "a{}"),
        ("tmp/.keep", ""),
    ])
}

fn build(project: &Project, flags: &[&str]) -> Ran {
    project.gebc(&[&["build", "--entry", "shop.main", "--out", "dist/shop"], flags].concat())
}

fn start(project: &Project, arguments: &[&str]) -> Ran {
    project.run("dist", Command::new(project.path("dist/shop")).args(arguments).env("TMPDIR", project.path("tmp")))
}

#[test]
fn standard_flags_count_only_as_the_first_argument() {
    let project = shop();
    build(&project, &[]).succeeds();
    start(&project, &["--version"]).prints("shop 1.10 (geblang 1.31.0)\n");
    assert!(start(&project, &["-h"]).succeeds().stdout.contains("Usage: shop"));
    start(&project, &["--notices"]).prints(&project.read("dist/shop.NOTICES.txt"));
    project.gebc(&["notices"]).prints(&project.read("dist/shop.NOTICES.txt"));
    start(&project, &["--", "--version", "--"]).prints("--version|--\n");
    start(&project, &["version", "--help"]).prints("version|--help\n");
}

#[test]
fn a_script_gets_every_argument_and_has_no_bundle() {
    let project =
        Project::new(&[("app.gb", "import io; import sys; io.print(sys.args().join(\"|\") + sys.bundleDir());")]);
    project.gebc(&["run", "app.gb", "--version", "--"]).prints("--version|--");
}

#[test]
fn resources_are_unpacked_in_private_and_mended() {
    let project = shop();
    build(&project, &["--resource", "built=static/css", "--resource", "data/notes.txt=read.me"]).succeeds();
    let folder = start(&project, &["where"]).succeeds().stdout;
    let read = |name: &str| fs::read_to_string(Path::new(&folder).join(name)).ok();
    let names = ["pages/deep/café menu.html", "data/prices.json", "static/css/site.css", "read.me"];
    assert_eq!(names.map(|name| read(name).unwrap()), ["<p>", "[1]", "a{}", "unlisted"]);
    assert_eq!(read("data/notes.txt"), None);
    assert_eq!(fs::metadata(&folder).unwrap().permissions().mode() & 0o777, 0o700);

    fs::remove_dir_all(Path::new(&folder).join("data")).unwrap();
    start(&project, &["where"]).prints(&folder);
    assert_eq!(read("data/prices.json").unwrap(), "[1]");
}

#[test]
fn a_folder_that_others_could_have_written_is_not_used() {
    let project = shop();
    build(&project, &[]).succeeds();
    let usual = start(&project, &["where"]).succeeds().stdout;
    fs::set_permissions(&usual, fs::Permissions::from_mode(0o777)).unwrap();
    let fresh = start(&project, &["where"]).succeeds().stdout;
    assert!(fresh != usual && Path::new(&fresh).join("data/prices.json").exists());

    fs::remove_dir_all(&usual).unwrap();
    symlink(&fresh, &usual).unwrap();
    assert_ne!(start(&project, &["where"]).succeeds().stdout, usual);
}

#[test]
fn mistaken_resources_are_refused() {
    let project = shop();
    symlink(".", project.path("built/loop")).unwrap();
    for (resource, cause) in [
        ("*.png", "matches no file"),
        ("src", "`src/` is reserved"),
        ("pages=../out", "outside the bundle"),
        ("data/notes.txt=pages", "both a file and a folder"),
        ("pages=data/prices.json/inner", "both a file and a folder"),
        ("built", "loop"),
    ] {
        build(&project, &["--resource", resource]).fails_with(cause);
    }
    project.gebc(&["build", "--entry", "shop.main", "-o", "data/prices.json"]).fails_with("package's resources");
    project.write("geblang.yaml", MANIFEST.replace("pages", "pagse"));
    build(&project, &[]).fails_with("geblang.yaml:5:5");
    assert!(!project.path("dist/shop").exists());
}

#[test]
fn a_dockerfile_is_replaced_only_by_force() {
    let project = shop();
    build(&project, &["--docker", "--docker-port", "8085"]).succeeds();
    let written = project.read("dist/Dockerfile");
    let copy = "COPY [\"shop\",\"shop.NOTICES.txt\",\"/app/\"]";
    assert_eq!(written.lines().skip(1).collect::<Vec<_>>(), [copy, "EXPOSE 8085", "ENTRYPOINT [\"/app/shop\"]"]);
    build(&project, &["--docker"]).succeeds();
    assert_eq!(project.read("dist/Dockerfile"), written);
    build(&project, &["--docker", "--force"]).succeeds();
    assert!(!project.read("dist/Dockerfile").contains("EXPOSE"));
}

#[test]
fn a_package_is_relinked_from_its_objects_by_the_system_linker() {
    let project = shop();
    project.gebc(&["build", "--entry", "shop.main", "--emit", "obj"]).succeeds();
    project.gebc(&["libraries", "lib"]).succeeds();
    project
        .run("lib", Command::new("ld").args(["-o", "../shop", "../shop.o", "../shop.package.o", "@link.args"]))
        .succeeds();
    project.run("", Command::new(project.path("shop")).args(["--", "a", "b"])).prints("a|b\n");
}
