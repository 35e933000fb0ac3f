//! Source at and past the stated limits, under caps on processor time and memory.

use crate::project::{GEBC, HELLO, Project, Ran};
use std::process::Command;

fn check_capped(source: &str) -> Ran {
    let project = Project::new(&[("big.gb", source)]);
    let capped = "ulimit -t 60; ulimit -d 4000000; exec \"$0\" check --no-lint big.gb";
    project.run("", Command::new("sh").args(["-c", capped, env!("CARGO_BIN_EXE_gebc")]))
}

fn nestings(depth: usize) -> Vec<String> {
    let shapes = [
        ("let x = ", "(", "1", ")", ";"),
        ("let x = ", "[", "1", "]", ";"),
        ("let x = ", "{1: ", "1", "}", ";"),
        ("let x = ", "func(): any { return ", "1", "; }", ";"),
        ("let x = ", "match (1) { default => ", "1", "; }", ";"),
        ("", "if (true) { ", "", "}", ""),
    ];
    shapes
        .map(|(head, open, core, close, tail)| [head, &open.repeat(depth), core, &close.repeat(depth), tail].concat())
        .into()
}

fn chains(length: usize) -> Vec<String> {
    let shapes = [
        ("1", " + 1", ""),
        ("1", " ** 1", ""),
        ("", "!", "true"),
        ("", "true ? 1 : ", "2"),
        ("a", ".b", ""),
        ("a", "()", ""),
        ("a", "[0]", ""),
    ];
    shapes.map(|(head, link, tail)| format!("any a = 1;\nlet x = {head}{}{tail};", link.repeat(length))).into()
}

#[test]
fn nesting_is_limited() {
    nestings(990).iter().for_each(|source| _ = check_capped(source).succeeds());
    nestings(200_000).iter().for_each(|source| check_capped(source).fails_with("nested more than 1000 deep"));
    check_capped(&"\"${".repeat(100_000)).fails_with("nested more than");
}

#[test]
fn chains_are_limited() {
    chains(99_000).iter().for_each(|source| _ = check_capped(source).succeeds());
    chains(300_000).iter().for_each(|source| check_capped(source).fails_with("chains more than 100000"));
    let links = " + 1".repeat(60_000);
    check_capped(&format!("let x = (1{links}){links};")).fails_with("chains more than 100000");
}

#[test]
fn long_flat_source_has_no_limit_but_size() {
    let numbered = |line: fn(usize) -> String| (0..110_000).map(line).collect::<String>();
    check_capped(&numbered(|n| format!("func f{n}(int a): int {{ return a + {n}; }}\n"))).succeeds();
    check_capped(&format!("let x = 1;\nif (x < 0) {{}}{}", numbered(|n| format!(" else if (x == {n}) {{}}"))))
        .succeeds();
    check_capped(&format!("let x = [{}];", numbered(|n| format!("-{n} + 1, ")))).succeeds();
    check_capped(&" ".repeat(65 << 20)).fails_with("at most 64 MiB");
}

#[test]
fn a_flood_of_mistakes_gets_a_short_answer() {
    for line in ["let = ;\n", "let a = \u{200B}1;\n", "int a = \"x\"; ", "missing();\n"] {
        let ran = check_capped(&line.repeat(20_000));
        assert!(
            ran.code == Some(1) && ran.stderr.len() < 50_000,
            "{line:?} gave {:?}, {} bytes",
            ran.code,
            ran.stderr.len()
        );
    }
}

fn under_limit(project: &Project, mib: u64, arguments: &str) -> Ran {
    let gebc_mib = std::fs::metadata(GEBC).unwrap().len() >> 20;
    let line = format!("ulimit -v {}; exec \"$0\" {arguments}", (gebc_mib + mib) << 10);
    project.run("", project.command("sh").args(["-c", &line, GEBC]))
}

#[test]
fn more_memory_never_breaks_a_build() {
    let project = Project::new(&[("app.gb", HELLO)]);
    for mib in [500, 1060, 1100, 2100, 2200, 4140, 4200, 4500, 8300] {
        under_limit(&project, mib, "build --no-cache app.gb").succeeds();
    }
}

#[test]
fn running_out_of_memory_is_a_message() {
    let wide = format!("let x = [{}];", "1 + 2, ".repeat(3_000_000));
    let project = Project::new(&[("wide.gb", &wide), ("wide", "old")]);
    under_limit(&project, 200, "build wide.gb").fails_with("ran out of memory\n  = help: `ulimit -v`");
    assert_eq!(project.read("wide"), "old");
}

fn descend(depth: u64) -> u64 {
    let frame = std::hint::black_box([depth; 512]);
    if depth == 0 { 0 } else { descend(depth - 1) + std::hint::black_box(&frame)[0] }
}

/// The message ends the process, so the test runs itself again to read it.
#[test]
fn running_out_of_stack_is_a_message() {
    if std::env::var_os("GEBC_TEST_OVERFLOW").is_some() {
        gebc::workers::run(|| descend(1 << 30)).unwrap();
        return;
    }
    let mut itself = Command::new("sh");
    itself.args(["-c", "ulimit -d 400000; exec \"$0\" running_out_of_stack_is_a_message"]);
    itself.arg(std::env::current_exe().unwrap()).env("GEBC_TEST_OVERFLOW", "1");
    Project::new(&[]).run("", &mut itself).fails_with("ran out of memory for its stack");
}
