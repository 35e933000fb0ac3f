//! `gebc build -g`, as gdb sees it.

use crate::project::Project;
use std::process::Command;

const APP: &str = r#"import io;
func inner(int n): int {
    io.println("before");
    io.println(n);
    return n + 1;
}
func outer(int n): int {
    let doubled = inner(n) * 2;
    return doubled;
}
io.println(outer(20));
"#;

#[test]
fn gdb_breaks_steps_and_gives_a_backtrace() {
    let project = Project::new(&[("app.gb", APP)]);
    for level in ["-O0", "-O2"] {
        project.gebc(&["build", "-g", level, "app.gb"]).succeeds();
        let commands = ["break app.gb:3", "run", "backtrace", "next", "continue"].map(|command| ["-ex", command]);
        let said = project.run("", Command::new("gdb").args(["-nx", "-batch", "app"]).args(commands.concat())).stdout;
        let frames: Vec<&str> = said.lines().filter(|line| line.starts_with('#')).collect();
        for (depth, wanted) in ["inner () at app.gb:3", "outer () at app.gb:8", "at app.gb:11"].iter().enumerate() {
            assert!(frames.get(depth).is_some_and(|frame| frame.ends_with(wanted)), "{level}: {said}");
        }
        assert!(said.contains("4\t    io.println(n);") && said.contains("\n42\n"), "{level}: {said}");
    }
}

#[test]
fn line_tables_are_the_same_from_any_folder() {
    let project = Project::new(&[("one/app.gb", APP), ("two/deeper/app.gb", APP)]);
    project.gebc(&["build", "-g", "one/app.gb", "-o", "first"]).succeeds();
    project.gebc_in("two/deeper", &["build", "-g", "--no-cache", "app.gb", "-o", "../../second"]).succeeds();
    assert!(std::fs::read(project.path("first")).unwrap() == std::fs::read(project.path("second")).unwrap());
}
