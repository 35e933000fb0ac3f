//! `gebc test` and `gebc check` take many files as one program. No file may be able to tell.

use crate::project::{Project, Ran};
use std::collections::BTreeSet;
use std::fs;

fn test_file(heading: &str, body: &str) -> String {
    format!(
        "{heading}\nimport io; import reflect; import test;\nclass OneTest extends test.Test {{ @test func one(): void {{ {body} }} }}"
    )
}

fn announcing(module: &str) -> String {
    format!("module {module};\nimport io;\ninit {{ io.println(\"starts {module}\"); }}\nexport class In{module} {{}}\n")
}

fn without_summary(ran: &Ran) -> &str {
    &ran.stdout[..ran.stdout.rfind("tests: total=").unwrap()]
}

/// Runs the files together and one by one, and gives what they printed and the number of binaries that it took.
fn same_together_as_alone(files: &[(&str, &str)]) -> (String, usize) {
    let project = Project::new(files);
    let tests: Vec<&str> = files.iter().map(|(name, _)| *name).filter(|name| name.ends_with("_test.gb")).collect();
    let together = project.gebc(&[&["test", "-v"], &tests[..]].concat());
    let binaries = fs::read_dir(project.cache_home().join("gebc/programs")).unwrap().count();
    let alone: String =
        tests.iter().map(|name| without_summary(&project.gebc(&["test", "-v", name])).to_owned()).collect();
    assert_eq!(without_summary(&together), alone, "{}", together.stderr);
    let unoptimised = project.gebc(&[&["test", "-v", "-O0"], &tests[..]].concat());
    assert_eq!(unoptimised.stdout, together.stdout, "{}", unoptimised.stderr);
    (alone, binaries)
}

#[test]
fn a_file_starts_only_its_own_modules_in_its_own_order() {
    let counter = "module counter;\nint count = 0;\nexport func next(): int { count++; return count; }";
    let (printed, binaries) = same_together_as_alone(&[
        ("left.gb", &announcing("left")),
        ("right.gb", &announcing("right")),
        ("counter.gb", counter),
        ("a_test.gb", &test_file("import left; import right; import counter;", "io.println(counter.next());")),
        ("b_test.gb", &test_file("import right; import left; import counter;", "io.println(counter.next());")),
        ("c_test.gb", &test_file("", "throw ValueError(\"with a trace\");")),
    ]);
    assert!(printed.contains("starts right\nstarts left\n1\n") && printed.contains("with a trace"), "{printed}");
    assert_eq!(binaries, 1);
}

#[test]
fn reflection_sees_only_the_running_file_and_its_imports() {
    let looks = r#"io.println([reflect.className(known) for known in reflect.classes()]);
        for (name in ["Inleft", "Inright", "l.Inleft", "right.Inright"]) { io.println(reflect.class(name) != null); }
        for (name in ["l", "left", "right", "json", "sys"]) { io.println(reflect.module(name)); }
        let own = reflect.function("own");
        io.println(own());"#;
    let (printed, binaries) = same_together_as_alone(&[
        ("left.gb", &announcing("left")),
        ("right.gb", &announcing("right")),
        ("a_test.gb", &test_file("import left as l; import json; func own(): string { return \"a\"; }", looks)),
        ("b_test.gb", &test_file("import right; import left; func own(): string { return \"b\"; }", looks)),
    ]);
    assert!(printed.contains("Inright") && !printed.contains("FAIL"), "{printed}");
    assert_eq!(binaries, 1);
}

#[test]
fn an_import_leads_where_it_would_for_that_file_alone() {
    let helper = |text: &str| format!("export func name(): string {{ return \"{text}\"; }}");
    let shared =
        "module shared;\nimport helper;\nint hidden = 4;\nexport func name(): string { return helper.name(); }";
    let uses_shared = test_file("import shared;", "io.println(shared.name());");
    let (printed, binaries) = same_together_as_alone(&[
        ("geblang.yaml", "name: app\nsource: src"),
        ("src/shared.gb", shared),
        ("one/helper.gb", &helper("first")),
        ("two/helper.gb", &helper("second")),
        ("one/a_test.gb", &uses_shared),
        ("two/b_test.gb", &uses_shared),
        ("two/c_test.gb", &test_file("module shared;", "io.println(hidden);")),
        ("two/d_test.gb", &test_file("module shared;", "hidden++; io.println(hidden);")),
    ]);
    assert!(printed.contains("first") && printed.contains("second") && !printed.contains("FAIL"), "{printed}");
    assert_eq!(binaries, 1);
}

/// Each `b` file is wrong by itself, and would be right if it could see what `a` declares or imports.
const TEMPTED: [(&str, &str); 5] = [
    ("base.gb", "module base;\nexport class Base {}"),
    (
        "a_test.gb",
        "import base; import http;\nclass Sub extends base.Base { func extra(): void {} }\nenum Mode { Quiet }",
    ),
    ("b_member_test.gb", "import base;\nfunc call(base.Base value): void { value.extra(); }"),
    ("b_request_test.gb", "func take(Request request): void {}"),
    ("b_variant_test.gb", "func pass(any target): void { target.take(.Quiet); }"),
];

#[test]
fn a_file_that_does_not_compile_alone_does_not_compile_among_others() {
    let others = [("c_test.gb", &*test_file("", "")), ("d_test.gb", "let = 1;"), ("e_test.gb", "import absent;")];
    let (printed, binaries) = same_together_as_alone(&[&TEMPTED[..], &others].concat());
    assert_eq!((printed.matches("does not compile").count(), binaries), (5, 1), "{printed}");
}

#[test]
fn a_folder_has_the_findings_of_its_files_once_each() {
    let more = [
        ("broken.gb", "module broken;\nlet = 1;"),
        ("uses_broken.gb", "import broken;"),
        ("warned.gb", "module warned;\nimport json;\nexport func f(): int { return \"text\"; }"),
        ("uses_warned.gb", "import warned;\nwarned.g();"),
        ("ring_one.gb", "import ring_two;"),
        ("ring_two.gb", "import ring_one;"),
        ("vendor/frame.gb", "module vendor.frame;\nexport class Frame { func run(): void { this.step(); } }"),
        ("x.gb", "import vendor.frame;\nclass X extends frame.Frame { func step(): void {} }"),
        ("y.gb", "import vendor.frame;\nclass Y extends frame.Frame { func step(): void {} }"),
    ];
    let files = [&TEMPTED[..], &more].concat();
    let project = Project::new(&files);
    let findings = |path: &str| -> Vec<String> {
        let listed: Vec<serde_json::Value> =
            serde_json::from_str(&project.gebc(&["check", "--json", path]).stdout).unwrap();
        listed.iter().map(ToString::to_string).collect()
    };
    let checked = files.iter().filter(|(name, _)| !name.starts_with("vendor/"));
    let alone: BTreeSet<String> = checked.flat_map(|(name, _)| findings(name)).collect();
    let mut together = findings(".");
    together.sort();
    assert_eq!(together, Vec::from_iter(alone));
    assert!(together.len() >= 9, "{together:#?}");
}

#[test]
fn a_module_that_many_files_import_is_loaded_once() {
    let mut files =
        vec![("src/shared.gb".to_owned(), announcing("shared")), ("geblang.yaml".into(), "source: src".into())];
    files.extend((0..3).map(|number| (format!("{number}/app.gb"), "import shared;".into())));
    let project = Project::new(&[]);
    files.iter().for_each(|(name, text)| project.write(name, text));
    let paths = ["0/app.gb", "1/app.gb", "2/app.gb", "src/shared.gb"].map(|name| project.path(name));
    let entries = paths.each_ref().map(|path| path.as_path());
    let joint = gebc::load::joint::load(&entries, gebc::load::Purpose::Check, Default::default());
    let copies = |name: &str| joint.loaded.modules.iter().filter(|module| module.name == name).count();
    assert_eq!((joint.entries.len(), copies("shared"), copies("io")), (4, 1, 1));
}
