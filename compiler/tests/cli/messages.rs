//! What `gebc check` says of each file in `messages/`, as a snapshot beside it.

use crate::project::Project;
use std::fs;
use std::path::Path;

#[test]
fn messages_match_their_snapshots() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/messages");
    let mut sources: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "gb"));
    assert!(!sources.is_empty());
    for source in sources {
        let ran = Project::new(&[("app.gb", &fs::read_to_string(&source).unwrap())]).gebc(&["check", "--strict"]);
        assert_eq!(ran.code, Some(1), "{source:?}: {ran:#?}");
        insta::with_settings!({ snapshot_path => &folder, prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(source.file_stem().unwrap().to_str().unwrap(), ran.stderr);
        });
    }
}

#[test]
fn warnings_fail_only_a_strict_check() {
    let project = Project::new(&[("app.gb", "let a = 1;\nimport io;\n")]);
    assert!(project.gebc(&["check"]).succeeds().stderr.contains("warning[unused-import]"));
    assert_eq!(project.gebc(&["check", "--strict", "--no-lint"]).succeeds().stderr, "");
    let ran = project.gebc(&["check", "--strict", "--json"]);
    let expected = serde_json::json!([{
        "severity": "warning", "rule": "unused-import", "file": "app.gb", "line": 2, "column": 8,
        "message": "`io` is imported but never used", "help": [],
    }]);
    assert_eq!((ran.code, serde_json::from_str::<serde_json::Value>(&ran.stdout).unwrap()), (Some(1), expected));
}

#[test]
fn loose_but_working_code_gets_no_message() {
    let project = Project::new(&[("app.gb", include_str!("loose.gb"))]);
    assert_eq!(project.gebc(&["check", "--strict"]).succeeds().stderr, "");
}
