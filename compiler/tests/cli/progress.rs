//! What a build says of itself: its progress on a terminal, and `--timings`.

use crate::project::{GEBC, HELLO, Project};

/// The source arrives through a pipe after a pause, so the build is slow on any machine.
fn slow_build(source: &str) -> String {
    format!("(sleep 3; echo '{source}') | '{GEBC}' build /dev/stdin -o app")
}

fn shown_on_terminal(line: &str) -> String {
    let project = Project::new(&[]);
    let mut script = project.command("script");
    script.args(["--quiet", "--command", line, "/dev/null"]).envs([
        ("SHELL", "/bin/sh"),
        ("TERM", "xterm"),
        ("NO_COLOR", "1"),
    ]);
    project.run("", &mut script).stdout
}

#[test]
fn a_slow_build_shows_its_stage_and_then_erases_it() {
    let shown = shown_on_terminal(&slow_build("let x = 1;"));
    assert!(shown.starts_with("\r\x1b[KLoading (2 s)") && shown.ends_with("\r\x1b[K"), "{shown:?}");
}

#[test]
fn an_error_takes_the_place_of_the_progress() {
    let shown = shown_on_terminal(&slow_build("missing();"));
    assert!(shown.contains(" s)\r\x1b[Kerror: unknown name"), "{shown:?}");
}

#[test]
fn a_pipe_is_shown_no_progress() {
    let project = Project::new(&[]);
    let ran = project.run("", project.command("sh").args(["-c", &slow_build("let x = 1;")]));
    assert_eq!(ran.succeeds().stderr, "");
}

#[test]
fn timings_go_to_stderr_and_list_the_stages_and_functions() {
    let ran = Project::new(&[("app.gb", HELLO)]).gebc(&["run", "--timings", "app.gb"]);
    let names: Vec<&str> = ran.stderr.lines().filter_map(|line| line.split(' ').next_back()).collect();
    let stages = ["stage", "load", "check", "infer", "optimise", "generate", "link", "cache", "total"];
    assert_eq!(names[..stages.len()], stages, "{ran:#?}");
    assert!(ran.stderr.contains("  function\n") && ran.stderr.contains("  <top level>\n"), "{ran:#?}");
    ran.prints("héllo\n");
}
