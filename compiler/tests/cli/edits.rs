//! After an edit, the cache gives back only those optimised bodies that the edit cannot have changed.
//!
//! `GEBC_EDITS` sets how many programs are edited and `GEBC_SEED` which, for a longer search.

use crate::mutations::Random;
use crate::project::{GEBC, Project, Ran};
use std::fs;
use std::path::Path;

const EDITS_OF_EACH: usize = 5;
const VALUES: &[&str] =
    &["0", "-1", "77", "4611686018427387904", "2.5f", "(\"s\" as any)", "(null as any)", "([1] as any)"];

/// Most of these leave a program that compiles, with other facts.
fn edit(source: &str, random: &mut Random) -> String {
    let mut lines: Vec<String> = source.lines().map(String::from).collect();
    let is_editable = |&at: &usize| lines[at].ends_with(';') && !lines[at].starts_with("import");
    let statements: Vec<usize> = (0..lines.len()).filter(is_editable).collect();
    let at = statements[random.below(statements.len())];
    let line = &mut lines[at];
    let number = line.match_indices(|letter: char| letter.is_ascii_digit()).map(|(start, _)| start).next_back();
    match (random.below(4), number) {
        (0, _) => line.clear(),
        (1, _) | (_, None) => *line = format!("{line}\n{line}"),
        (_, Some(last)) => {
            let start = line[..last].trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '.').len();
            line.replace_range(start..=last, VALUES[random.below(VALUES.len())]);
        }
    }
    lines.join("\n")
}

/// The compiler stops with status 70 if a hit differs from what the passes make.
fn optimise_and_compare(project: &Project) -> Ran {
    let arguments = ["build", "--emit", "ir", "app.gb", "-o", "app.ir"];
    project.run("", project.command(GEBC).args(arguments).env("GEBC_VERIFY", "cache"))
}

#[test]
fn a_body_from_the_cache_is_the_one_that_the_passes_would_make() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<usize>().unwrap());
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/programs");
    let folders = ["classes", "extensions", "language", "optimiser", "traps", "types"].map(|name| root.join(name));
    let mut paths = gebc::load::files::gather(&folders, |_| true).unwrap();
    paths.retain(|path| path.with_extension("out").exists() && !path.ends_with("main.gb"));
    let mut random = Random(setting("GEBC_SEED", 1) as u64);
    let mut compiled = 0;
    for _ in 0..setting("GEBC_EDITS", 16) {
        let original = fs::read_to_string(&paths[random.below(paths.len())]).unwrap();
        let project = Project::new(&[("app.gb", &original)]);
        optimise_and_compare(&project);
        for _ in 0..EDITS_OF_EACH {
            project.write("app.gb", edit(&original, &mut random));
            let ran = optimise_and_compare(&project);
            assert!(matches!(ran.code, Some(0 | 1)), "{}\n{}", project.read("app.gb"), ran.stderr);
            compiled += usize::from(ran.code == Some(0));
        }
        // That only compares. Here the bodies that are found take the place of the passes' own.
        project.write("app.gb", edit(&original, &mut random));
        let emit = |more: &[&str]| project.gebc(&[&["build", "--emit", "clif", "app.gb"], more].concat()).code;
        if emit(&["-o", "cached.clif"]) == Some(0) {
            assert_eq!(emit(&["-o", "fresh.clif", "--no-cache"]), Some(0));
            assert!(project.read("cached.clif") == project.read("fresh.clif"), "{}", project.read("app.gb"));
        }
    }
    assert!(compiled > 2 * EDITS_OF_EACH, "only {compiled} edited programs compiled");
}

/// The functions stay as they are, and a line that is added below changes what they may meet. Only inlining
/// `isInt` and `isFew` settles their tests, so the specialised bodies stay as they are too.
const FAR_FROM_THE_EDIT: &str = "
import io;
import freeze;
class Inner { any held = 1; }
class Outer { Inner inner = Inner(); list<any> items = [1]; int count = 0; callable tell = func(): void {}; }
any setting = 1;
func show(any value): void { for (turn in 0..<2) { io.println(value); } }
func isInt(any value): bool { return value instanceof int; }
func isFew(int count): bool { return count < 5; }
func field(Outer outer): void { show(isInt(outer.inner.held)); }
func element(Outer outer): void { show(isInt(outer.items[outer.items.length() - 1])); }
func bound(Outer outer): void { show(isFew(outer.count)); }
func global(): void { show(isInt(setting)); }
func reread(Outer outer): void { let before = outer.count; outer.tell(); show(before == outer.count); }
func write(Outer outer): void { try { outer.items.push(2); show(true); } catch (Error error) { show(false); } }
show(isInt(1) && isFew(0));
show(isInt('text') || isFew(9));
let outer = Outer();
func tamper(): void { }
outer.tell = func(): void { tamper(); };
# EDIT
field(outer); element(outer); bound(outer); global(); reread(outer); write(outer);
";

#[test]
fn a_function_is_redone_when_a_fact_that_it_can_reach_changes() {
    let edits = [
        ("# EDIT", "outer.inner.held = \"text\";"),
        ("# EDIT", "outer.items.push(\"text\");"),
        ("# EDIT", "outer.count = 9;"),
        ("# EDIT", "setting = \"text\";"),
        ("# EDIT", "outer.items = freeze.shallow(outer.items);"),
        ("func tamper(): void { }", "func tamper(): void { outer.count++; }"),
    ];
    let project = Project::new(&[("app.gb", FAR_FROM_THE_EDIT)]);
    let original = project.gebc(&["run", "app.gb"]).succeeds().stdout;
    for (old, new) in edits {
        project.write("app.gb", FAR_FROM_THE_EDIT.replace(old, new));
        let fresh = project.gebc(&["run", "--no-cache", "app.gb"]).succeeds().stdout;
        assert_ne!(fresh, original, "{new}");
        project.gebc(&["run", "app.gb"]).prints(&fresh);
    }
}

fn code_bytes(project: &Project) -> u64 {
    let packs = fs::read_dir(project.cache_home().join("gebc/code")).unwrap();
    packs.map(|pack| pack.unwrap().metadata().unwrap().len()).sum()
}

#[test]
fn an_edit_to_one_module_of_many_adds_little_to_the_cache() {
    let project = Project::new(&[]);
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/programs/scale/large_app")).unwrap()
    {
        let entry = entry.unwrap();
        project.write(entry.file_name().to_str().unwrap(), fs::read(entry.path()).unwrap());
    }
    project.gebc(&["build", "main.gb"]).succeeds();
    let first = code_bytes(&project);

    let added = "    int hash = seed;\n    let extra = [seed, 7];\n    hash = common.mix(hash, extra.reversed()[0]);\n";
    project.write("feature0.gb", project.read("feature0.gb").replace("    int hash = seed;\n", added));
    project.gebc(&["build", "main.gb"]).succeeds();
    let growth = code_bytes(&project) - first;
    assert!(growth > 0 && growth < first / 10, "the cache grew by {growth} bytes from {first}");

    project.gebc(&["build", "--no-cache", "main.gb", "-o", "uncached"]).succeeds();
    assert!(fs::read(project.path("main")).unwrap() == fs::read(project.path("uncached")).unwrap());
}
