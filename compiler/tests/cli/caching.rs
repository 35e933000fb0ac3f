//! The cache that builds share: what it saves, what it notices, and what it survives.

use crate::project::{GEBC, HELLO, Project, Ran};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, SystemTime};

const USES_WORD: &str = "import io;\nimport word;\nio.println(word.get());\n";

fn word(text: &str) -> String {
    format!("module word;\nexport func get(): string {{ return \"{text}\"; }}\n")
}

/// Whether a command with `--timings` got as far as linking.
fn linked(ran: Ran) -> bool {
    let timings = ran.succeeds().stderr;
    assert!(timings.contains("  total\n"), "{timings}");
    timings.contains("  link\n")
}

impl Project {
    /// Builds `app`, and tells whether it was compiled afresh.
    fn compiles(&self, more: &[&str]) -> bool {
        linked(self.gebc(&[&["build", "--timings", "app.gb"], more].concat()))
    }

    fn compiles_with(&self, variable: &str, value: &str) -> bool {
        linked(self.run("", self.command(GEBC).args(["build", "--timings", "app.gb"]).env(variable, value)))
    }

    fn app(&self) -> Ran {
        self.run("", &mut Command::new(self.path("app")))
    }

    fn app_bytes(&self) -> Vec<u8> {
        fs::read(self.path("app")).unwrap()
    }

    fn cached_files(&self) -> Vec<PathBuf> {
        let entries = walkdir::WalkDir::new(self.cache_home()).into_iter().map(Result::unwrap);
        entries.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path()).collect()
    }
}

#[test]
fn a_second_build_is_the_uncached_binary_without_the_work() {
    let project = Project::new(&[("app.gb", USES_WORD), ("word.gb", &word("one"))]);
    let result = || (project.app_bytes(), fs::metadata(project.path("app")).unwrap().permissions().mode());
    assert!(project.compiles(&["--no-cache"]));
    assert!(project.compiles_with("GEBC_CACHE", "off") && project.cached_files().is_empty());
    let uncached = result();
    assert!(project.compiles(&[]) && result() == uncached);
    fs::remove_file(project.path("app")).unwrap();
    assert!(!project.compiles(&[]) && result() == uncached);
    assert!(!linked(project.gebc(&["run", "--timings", "app.gb"])));
    assert!(project.compiles_with("GEBC_VERIFY", "1"));
    project.gebc(&["build", "app.gb", "-o", "word.gb"]).fails_with("one of the program's sources");
}

#[test]
fn a_build_after_an_edit_is_the_uncached_binary() {
    let app = "import io;\nimport json;\nimport word;\nio.println(json.stringify([word.get()]));\n";
    let project = Project::new(&[("app.gb", app), ("word.gb", &word("one"))]);
    project.compiles(&[]);
    project.write("word.gb", format!("\n\n{}", word("a longer word")));
    assert!(project.compiles(&[]));
    let packs = fs::read_dir(project.cache_home().join("gebc/code")).unwrap();
    let sizes: Vec<u64> = packs.map(|pack| pack.unwrap().metadata().unwrap().len()).collect();
    let largest = sizes.iter().max().unwrap();
    assert!(sizes.iter().sum::<u64>() < largest * 3 / 2, "most code was generated twice: {sizes:?}");
    let with_cached_code = project.app_bytes();
    assert!(project.compiles(&["--no-cache"]) && project.app_bytes() == with_cached_code);
}

#[test]
fn an_edit_is_noticed_though_size_and_time_stay() {
    // The second program spells its import in a way that only the parser finds.
    for app in [USES_WORD.into(), USES_WORD.replace("import word", "import\nword")] {
        let project = Project::new(&[("app.gb", &app)]);
        for (text, is_new) in [("one", true), ("two", true), ("one", false)] {
            project.write("word.gb", word(text));
            fs::File::open(project.path("word.gb")).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
            assert_eq!(project.compiles(&[]), is_new);
            project.app().prints(&format!("{text}\n"));
        }
    }
}

#[test]
fn whatever_moves_an_import_is_noticed() {
    let project = Project::new(&[("app.gb", USES_WORD), ("a/word.gb", &word("a")), ("b/word.gb", &word("b"))]);
    let run_with =
        |variable, value| project.run("", project.command(GEBC).args(["run", "app.gb"]).env(variable, value));
    run_with("GEBLANG_PATH", "a").prints("a\n");
    run_with("GEBLANG_PATH", "b").prints("b\n");
    project.gebc(&["run", "app.gb"]).fails_with("cannot find module `word`");
    project.write("word/init.gb", word("folder"));
    run_with("GEBLANG_PATH", "a").prints("folder\n");
    project.write("word/more.gb", "module word;\nimport io;\ninit { io.println(\"more\"); }");
    run_with("GEBLANG_PATH", "a").prints("more\nfolder\n");
    project.write("word.gb", word("beside"));
    run_with("GEBLANG_PATH", "a").prints("beside\n");
    project.write("geblang.yaml", "source: b");
    run_with("GEBLANG_PATH", "a").prints("b\n");
    project.write("geblang.yaml", "source: empty\ndependencies:\n  words: $WORDS");
    for folder in ["a", "b"] {
        project.write(&format!("{folder}/geblang.yaml"), "name: words");
        run_with("WORDS", folder).prints(&format!("{folder}\n"));
    }
}

#[test]
fn a_file_keeps_its_own_name_in_traces() {
    let project = Project::new(&[("one.gb", "throw Error(\"x\");"), ("two.gb", "throw Error(\"x\");")]);
    for name in ["one", "two"] {
        project.gebc(&["build", "-g", &format!("{name}.gb")]).succeeds();
    }
    assert!(fs::read(project.path("one")).unwrap() != fs::read(project.path("two")).unwrap());
}

#[test]
fn each_option_has_a_binary_of_its_own() {
    let project = Project::new(&[("app.gb", HELLO)]);
    let options = ["-O2", "-O0", "-g", "--strip", "--no-assert", "--allow-process-control", "--portable"];
    assert_eq!(options.map(|option| project.compiles(&[option])), [true; 7]);
    assert_eq!(options.map(|option| project.compiles(&[option])), [false; 7]);
    assert_eq!([(); 2].map(|()| project.compiles(&["--remarks"])), [true; 2]);
}

#[test]
fn a_package_follows_its_manifest_and_resources() {
    let main = "module app;\nimport io;\nimport sys;\n\
                export func main(): void { io.println(io.readText(sys.bundleDir() + \"/note.txt\")); }";
    let project = Project::new(&[("app.gb", main)]);
    for (version, note, is_new) in [("1", "old", true), ("1", "new", true), ("2", "new", true), ("1", "old", false)] {
        project.write("geblang.yaml", format!("name: app\nversion: {version}\nresources: [note.txt]"));
        project.write("note.txt", note);
        assert_eq!(linked(project.gebc(&["build", "--timings", "--entry", "app"])), is_new);
        fs::remove_file(project.path("app.NOTICES.txt")).unwrap();
        let app = || Command::new(project.path("app"));
        project.run("", app().env("TMPDIR", project.path(""))).prints(&format!("{note}\n"));
        assert!(project.run("", app().arg("--version")).stdout.starts_with(&format!("app {version} ")));
    }
}

#[test]
fn a_copy_of_gebc_shares_the_cache_and_another_gebc_does_not() {
    let project = Project::new(&[("app.gb", HELLO)]);
    project.compiles(&[]);
    let copy_compiles = |script: &str| {
        let line = format!("{script} && ./gebc build --timings app.gb");
        linked(project.run("", project.command("sh").args(["-c", &line, GEBC])))
    };
    assert!(!copy_compiles("cp \"$0\" gebc"));
    assert!(copy_compiles("echo >>gebc"));
}

#[test]
fn a_cache_can_be_carried_to_another_checkout() {
    let [first, second] = [(); 2].map(|()| Project::new(&[("app.gb", USES_WORD), ("word.gb", &word("one"))]));
    first.compiles(&[]);
    first
        .run("", Command::new("cp").arg("-r").arg(first.cache_home().join("gebc")).arg(second.cache_home()))
        .succeeds();
    assert!(!second.compiles(&[]));
    second.app().prints("one\n");
}

#[test]
fn damaged_entries_are_rebuilt() {
    let project = Project::new(&[("app.gb", HELLO)]);
    project.compiles(&[]);
    let sound = project.app_bytes();
    let damages: [fn(&mut Vec<u8>); 3] = [
        |bytes| bytes.iter_mut().skip(100).step_by(61).for_each(|byte| *byte ^= 1),
        |bytes| bytes.truncate(bytes.len() / 2),
        Vec::clear,
    ];
    for damage in damages {
        for path in project.cached_files() {
            let mut bytes = fs::read(&path).unwrap();
            damage(&mut bytes);
            fs::write(path, bytes).unwrap();
        }
        assert!(project.compiles(&[]) && project.app_bytes() == sound);
        assert!(!project.compiles(&[]));
    }
}

#[test]
fn a_cache_that_cannot_be_written_fails_nothing() {
    let project = Project::new(&[("app.gb", HELLO)]);
    fs::write(project.cache_home().join("gebc"), "a file in the way").unwrap();
    assert_eq!(project.gebc(&["build", "app.gb"]).succeeds().stderr, "");
    project.app().prints("héllo\n");
}

#[test]
fn builds_and_cleaning_can_run_at_once() {
    let project = Project::new(&[]);
    std::thread::scope(|scope| {
        let project = &project;
        let builders = [0, 1, 2].map(|builder| {
            scope.spawn(move || {
                let name = format!("{builder}/app.gb");
                for round in 0..4 {
                    project.write(&name, format!("import io; io.println({round});"));
                    project.gebc(&["run", &name]).prints(&format!("{round}\n"));
                }
            })
        });
        while !builders.iter().all(|builder| builder.is_finished()) {
            project.gebc(&["cache", "clean"]).succeeds();
            std::thread::sleep(Duration::from_millis(30));
        }
    });
}

/// The linker of another build would take that for a change, and fail.
#[test]
fn a_link_does_not_touch_the_libraries_that_it_finds() {
    let project = Project::new(&[("app.gb", HELLO)]);
    project.compiles(&[]);
    let mut libraries = project.cached_files();
    libraries.retain(|path| path.extension().is_some_and(|extension| extension == "a"));
    let times = || libraries.iter().map(|path| fs::metadata(path).unwrap().modified().unwrap()).collect::<Vec<_>>();
    let before = times();
    assert!(project.compiles(&["--strip"]) && !before.is_empty());
    assert_eq!(times(), before);
}

#[test]
fn a_full_cache_drops_what_was_used_longest_ago() {
    let project = Project::new(&[]);
    let size = || project.cached_files().iter().map(|path| fs::metadata(path).unwrap().len()).sum::<u64>();
    let write = |number: usize| project.write("app.gb", format!("import io; io.println({number});"));
    write(0);
    project.compiles(&[]);
    let limit_mib = (size() >> 20) + 6;
    let compiles = |number| {
        write(number);
        project.compiles_with("GEBC_CACHE_MIB", &limit_mib.to_string())
    };
    for number in 1..7 {
        assert!(compiles(number) && !compiles(0) && size() <= limit_mib << 20);
    }
    assert!(compiles(1));
}

#[test]
fn the_draft_of_a_killed_build_is_removed_in_time() {
    let project = Project::new(&[("app.gb", HELLO)]);
    project.compiles(&[]);
    let [old, recent] = [".tmpOld", ".tmpNew"].map(|name| project.cache_home().join("gebc/programs").join(name));
    fs::File::create(&old).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    fs::File::create(&recent).unwrap();
    assert!(!project.compiles(&[]) && !old.exists() && recent.exists());
}

#[test]
fn the_cache_is_described_and_cleaned() {
    let project = Project::new(&[("app.gb", HELLO)]);
    let stats = || project.gebc(&["cache", "stats"]).succeeds().stdout;
    assert!(stats().contains("total      0 files, 0.0 MiB\nlimit      1024 MiB\n"));
    project.compiles(&[]);
    assert!(stats().contains("programs   1 file,") && stats().contains(project.cache_home().to_str().unwrap()));
    let foreign = project.cache_home().join("gebc/notes.txt");
    fs::write(&foreign, "not gebc's").unwrap();
    project.gebc(&["cache", "clean"]).succeeds();
    assert_eq!(project.cached_files(), [foreign]);
    assert!(project.compiles(&[]));
    project.run("", project.command(GEBC).env_clear().args(["cache", "stats"])).fails_with("XDG_CACHE_HOME");
}

#[test]
fn a_setting_that_makes_no_sense_gets_a_warning() {
    let project = Project::new(&[("app.gb", HELLO)]);
    for variable in ["GEBC_CACHE", "GEBC_CACHE_MIB"] {
        let ran = project.run("", project.command(GEBC).args(["build", "app.gb"]).env(variable, "lots")).succeeds();
        assert!(ran.stderr.starts_with(&format!("warning: {variable} is ignored")), "{ran:#?}");
    }
}
