//! `gebc install`, on repositories in the test's own folder.

use crate::project::Project;
use std::fs;
use std::process::Command;

fn release(project: &Project, version: &str) {
    project.write("greeter/greeter.gb", format!("module greeter;\nexport const VERSION = \"{version}\";\n"));
    for step in [&["init", "-q"][..], &["add", "."], &["commit", "-qm", version], &["tag", version]] {
        let mut git = Command::new("git");
        git.env("GIT_CONFIG_GLOBAL", "/dev/null").args(["-c", "user.name=test", "-c", "user.email=test@example.test"]);
        project.run("greeter", git.args(step)).succeeds();
    }
}

#[test]
fn the_lock_pins_a_commit_until_the_request_changes() {
    let project = Project::new(&[
        ("app/geblang.yaml", "# Keep me.\ndependencies: {}\nname: app\n"),
        ("app/main.gb", "import greeter;"),
    ]);
    let installed = || project.read("app/vendor/greeter/greeter.gb");
    release(&project, "v1.9.0");
    release(&project, "v1.10.0");
    project.gebc_in("app", &["install", "../greeter@latest"]).succeeds();
    let manifest = "# Keep me.\ndependencies:\n  greeter:\n    git: \"../greeter\"\n    version: latest\nname: app\n";
    assert_eq!(project.read("app/geblang.yaml"), manifest);
    assert!(installed().contains("v1.10.0"));
    project.gebc(&["check", "app"]).succeeds();

    release(&project, "v2.0.0");
    fs::remove_dir_all(project.path("app/vendor")).unwrap();
    project.gebc(&["check", "app"]).fails_with("run `gebc install` to fetch greeter");
    project.gebc_in("app", &["install"]).succeeds();
    assert!(installed().contains("v1.10.0"));

    project.write("app/geblang.yaml", manifest.replace("latest", "v1.9.0"));
    project.gebc_in("app", &["install"]).succeeds();
    assert!(installed().contains("v1.9.0") && project.read("app/geblang.lock").contains("version: v1.9.0"));
}

#[test]
fn a_failed_install_changes_nothing() {
    let project = Project::new(&[("app/geblang.yaml", "name: app\n"), ("app/vendor/mine/notes.txt", "mine")]);
    release(&project, "v1.0.0");
    project.gebc_in("app", &["install", "../greeter@v9"]).fails_with("no tag, branch or commit `v9`");
    project.gebc_in("app", &["install", "../greeter", "../outside"]).fails_with("cannot name a dependency");
    project.gebc_in("app", &["install", "../greeter", "mine"]).fails_with("was not put there by gebc");
    assert_eq!(project.read("app/geblang.yaml"), "name: app\n");
    assert_eq!(project.read("app/vendor/mine/notes.txt"), "mine");
    assert!(!project.path("app/geblang.lock").exists());
}
