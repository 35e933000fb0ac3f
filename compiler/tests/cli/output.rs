//! What reaches a pipe, a full disk or a terminal, from a compiled program and from gebc itself.

use crate::project::{GEBC, HELLO, Project, Ran};
use gebc::source::Sources;
use gebc_grammar::ast::Span;
use std::io::Read;
use std::process::{Command, ExitCode, Stdio};

fn built(source: &str) -> Project {
    let project = Project::new(&[("app.gb", source)]);
    project.gebc(&["build", "app.gb"]).succeeds();
    project
}

fn in_shell(project: &Project, line: &str) -> Ran {
    project.run("", Command::new("bash").args(["-o", "pipefail", "-c", line]))
}

fn on_terminal(line: &str) -> Command {
    let mut script = Command::new("script");
    script.args(["--quiet", "--return", "--command", line, "/dev/null"]).env("SHELL", "/bin/sh").env_remove("NO_COLOR");
    script
}

#[test]
fn a_closed_pipe_ends_a_program_quietly() {
    let project = built("import io; while (true) { io.println(\"y\"); }");
    let ran = in_shell(&project, "timeout -s KILL 60 ./app | head -n 2");
    assert_eq!(ran.stderr, "");
    ran.prints("y\ny\n");
}

#[test]
fn a_full_disk_is_an_error() {
    in_shell(&built(HELLO), "./app >/dev/full").fails_with("space left on device");
}

#[test]
fn output_comes_before_an_uncaught_error() {
    let project = built("import io; io.print(\"before \"); throw ValueError(\"after\");");
    let ran = in_shell(&project, "./app 2>&1");
    assert!(ran.code == Some(1) && ran.stdout.starts_with("before ") && ran.stdout.contains("after"), "{ran:#?}");
}

#[test]
fn a_terminal_sees_a_line_and_a_prompt_at_once() {
    // The program never waits or ends, so nothing else can flush what it printed.
    let project =
        built("import io; io.println(\"one\"); io.print(\"name? \"); let n = 0; while (n >= 0) { n = (n + 1) % 9; }");
    let mut command = on_terminal("exec timeout --foreground -s KILL 30 ./app");
    let mut terminal =
        command.current_dir(project.path("")).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut shown = [0; 11];
    let outcome = terminal.stdout.as_mut().unwrap().read_exact(&mut shown);
    terminal.kill().and_then(|()| terminal.wait()).unwrap();
    assert_eq!((outcome.is_ok(), &shown), (true, b"one\r\nname? "));
}

#[test]
fn messages_are_coloured_only_on_a_terminal_that_allows_it() {
    let project = Project::new(&[("app.gb", "missing();")]);
    let is_coloured = |ran: Ran| {
        let text = ran.stdout + &ran.stderr;
        assert!(text.contains("unknown name"), "{text}");
        text.contains("\x1b[")
    };
    let check = || on_terminal(&format!("'{GEBC}' check"));
    assert!(is_coloured(project.run("", &mut check())));
    assert!(!is_coloured(project.run("", check().env("NO_COLOR", "1"))));
    assert!(!is_coloured(project.gebc(&["check"])));
}

fn stage_that_panics() -> ExitCode {
    let mut sources = Sources::default();
    let base = sources.add("app.gb".into(), None, "let a = 1;\nlet b = 2;\n".into()).base;
    gebc::bug::with_place(&sources, || {
        gebc::bug::working_on(Span::new(base + 15, base + 16));
        panic!("a fault")
    })
}

/// The report goes to stderr, so the test runs itself again to read it.
#[test]
fn a_bug_says_that_it_is_one_and_where_it_struck() {
    if std::env::var_os("GEBC_TEST_PANIC").is_some() {
        return assert_eq!(gebc::bug::guarded(stage_that_panics), ExitCode::from(70));
    }
    let mut itself = Command::new(std::env::current_exe().unwrap());
    itself.args(["a_bug_says_that_it_is_one", "--nocapture"]).env("GEBC_TEST_PANIC", "1");
    let ran = Project::new(&[]).run("", &mut itself).succeeds();
    assert!(ran.stderr.contains("this is a bug in gebc") && ran.stderr.contains("app.gb:2:5"), "{ran:#?}");
}
