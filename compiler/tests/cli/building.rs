//! `gebc build` and `gebc run`: their outputs, and source as people save it.

use crate::project::{HELLO, Project};
use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

#[test]
fn a_binary_is_named_after_its_source_and_needs_no_environment() {
    let project = Project::new(&[("my café/app.gb", HELLO)]);
    let mut gebc = Command::new(env!("CARGO_BIN_EXE_gebc"));
    project.run("", gebc.env_clear().args(["build", "my café/app.gb"])).succeeds();
    project.run("", Command::new(project.path("app")).env_clear()).prints("héllo\n");
    assert_eq!(fs::read_dir(project.path("")).unwrap().count(), 2, "scratch files were left behind");
}

#[test]
fn run_passes_every_argument_and_the_exit_code() {
    let project =
        Project::new(&[("app.gb", "import io; import sys; io.println(sys.args().join(\"|\")); sys.exit(7);")]);
    let ran = project.gebc(&["run", "-O0", "app.gb", "--help", "-O0", "two words"]);
    assert_eq!((ran.code, ran.stdout.as_str()), (Some(7), "--help|-O0|two words\n"));
}

#[test]
fn a_failed_build_leaves_the_old_output() {
    let project = Project::new(&[("app.gb", "let x = ;"), ("app", "old")]);
    project.gebc(&["build", "app.gb"]).fails_with("app.gb:1:9");
    assert_eq!(project.read("app"), "old");
}

#[test]
fn a_source_is_never_overwritten() {
    let project = Project::new(&[("app.gb", "import lib;"), ("lib.gb", "module lib;"), ("script", HELLO)]);
    project.gebc(&["build", "app.gb", "-o", "./lib.gb"]).fails_with("one of the program's sources");
    project.gebc(&["build", "script"]).fails_with("one of the program's sources");
    assert_eq!((project.read("lib.gb").as_str(), project.read("script").as_str()), ("module lib;", HELLO));
}

#[test]
fn the_same_source_gives_the_same_bytes_from_any_folder() {
    let source = "func fail(): void { throw Error(\"x\"); }\nfail();";
    let project = Project::new(&[("one/app.gb", source), ("two/deeper/app.gb", source)]);
    project.gebc(&["build", "one/app.gb", "-o", "first"]).succeeds();
    project.gebc_in("two/deeper", &["build", "--no-cache", "app.gb", "-o", "../../second"]).succeeds();
    assert!(fs::read(project.path("first")).unwrap() == fs::read(project.path("second")).unwrap());
}

#[test]
fn source_as_people_save_it_is_the_same_program() {
    let marked = format!("\u{FEFF}{}", HELLO.replace('\n', "\r\n"));
    let forms: [Vec<u8>; 5] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("#!/usr/bin/env geblang\n\t{}", HELLO.trim_end()).into(),
        format!("# a comment\r{}", HELLO.replace('\n', "\r")).into(),
    ];
    let project = Project::new(&[("empty.gb", "")]);
    symlink("app.gb", project.path("link.gb")).unwrap();
    for form in forms {
        project.write("app.gb", form);
        project.gebc(&["run", "link.gb"]).prints("héllo\n");
    }
    project.gebc(&["run", "empty.gb"]).prints("");
}

#[test]
fn unreadable_source_is_refused_with_its_cause() {
    let project = Project::new(&[]);
    project.write("old.gb", b"let a = 1;\nlet b = \"caf\xE9\";\n");
    project.gebc(&["build", "old.gb"]).fails_with("old.gb:2:13");
    project.gebc(&["build", "old.gb"]).fails_with("save the file as UTF-8");
    project.gebc(&["build", "absent.gb"]).fails_with("cannot read absent.gb: there is no such file");
    project.gebc(&["build", "."]).fails_with("it is a folder");
}

#[test]
fn remarks_name_what_is_dynamic_in_a_loop_and_nothing_else() {
    let looped = |start: &str, step: &str| {
        format!("import io; import json;\n{start}\nfor (int i = 0; i < 3; i++) {{\n{step}\n}}\nio.println(total);\n")
    };
    let dynamic = looped("any items = json.parse(\"[1, 2.5, 3]\"); any total = 0;", "total = total + items[i];");
    let typed = looped("list<int> items = [1, 2, 3]; int total = 0;", "total = total + items[i];");
    let project = Project::new(&[("dynamic.gb", &dynamic), ("typed.gb", &typed)]);
    let said = project.gebc(&["build", "--remarks", "dynamic.gb"]).succeeds().stderr;
    assert!(said.contains("an operand of `+` is boxed") && said.contains("dynamic.gb:4:9"), "{said}");
    assert_eq!(project.gebc(&["build", "--remarks", "typed.gb"]).succeeds().stderr, "");
}
