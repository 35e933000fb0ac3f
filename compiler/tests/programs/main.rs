//! Runs every program under `tests/programs` and `examples`, as `docs/testing.md` describes.

mod capped;
mod settings;

use capped::Finished;
use gebc::link::Kit;
use libtest_mimic::{Arguments, Failed, Trial};
use settings::Settings;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

const BUILD_TIME: Duration = Duration::from_secs(120);
const BUILD_MEMORY_MIB: u64 = 4096;
const EMULATOR_SLOWDOWN: u32 = 5;
/// qemu 7 spends 6 MiB on each GiB that a program reserves, and 100,000 tasks reserve 800.
const EMULATOR_MEMORY_MIB: u64 = 6144;

/// The target that `GEBC_TEST_TARGET` names, whose programs then run under its emulator.
fn emulated() -> Option<&'static Kit> {
    std::env::var("GEBC_TEST_TARGET").ok().map(|name| Kit::named(&name).unwrap())
}

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let sources = [find_cases(&root.join("tests/programs")), find_cases(&root.join("examples"))].concat();
    let trials = sources.into_iter().map(|source| {
        let name = source.strip_prefix(root).unwrap().with_extension("").display().to_string();
        Trial::test(name.trim_start_matches("tests/programs/").trim_end_matches("/main"), move || judge(&source))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn find_cases(folder: &Path) -> Vec<PathBuf> {
    if folder.join("main.gb").exists() {
        return vec![folder.join("main.gb")];
    }
    let mut paths: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.is_dir() || path.extension().is_some_and(|extension| extension == "gb"));
    paths.sort();
    paths.into_iter().flat_map(|path| if path.is_dir() { find_cases(&path) } else { vec![path] }).collect()
}

/// How a program is built.
#[derive(Clone, Copy)]
struct Mode {
    level: &'static str,
    verify: &'static str,
}

const OPTIMISED: Mode = Mode { level: "-O2", verify: "1" };
const UNOPTIMISED: Mode = Mode { level: "-O0", verify: "1" };
const TIGHT: Mode = Mode { level: "-O2", verify: "tight" };

fn judge(source: &Path) -> Result<(), Failed> {
    let text = String::from_utf8_lossy(&fs::read(source)?).into_owned();
    let case = Case { source, settings: Settings::read(&text)?, scratch: tempfile::tempdir()? };
    let Ok(expected) = fs::read(source.with_extension("out")) else { return Ok(case.must_be_refused(&text)?) };
    let expected = String::from_utf8_lossy(&expected);
    let in_mode = |mode: &'static str| move |fault: String| format!("{mode}: {fault}");

    case.must_build(OPTIMISED).and_then(|()| case.must_print(&expected, None)).map_err(in_mode("optimised"))?;
    case.must_print(&expected, Some(case.settings.stress)).map_err(in_mode("under collector stress"))?;
    case.must_build(UNOPTIMISED).and_then(|()| case.must_print(&expected, None)).map_err(in_mode("at -O0"))?;
    // Limits act before code is generated, so one target is enough.
    if emulated().is_none() {
        case.must_build(TIGHT)
            .and_then(|()| case.must_print(&expected, None))
            .map_err(in_mode("under tight limits"))?;
    }
    Ok(())
}

struct Case<'a> {
    source: &'a Path,
    settings: Settings,
    scratch: tempfile::TempDir,
}

impl Case<'_> {
    fn binary(&self) -> PathBuf {
        self.scratch.path().join("program")
    }

    fn build(&self, mode: Mode) -> Result<Finished, String> {
        let mut gebc = Command::new(env!("CARGO_BIN_EXE_gebc"));
        gebc.current_dir(self.source.parent().unwrap()).env("GEBC_VERIFY", mode.verify);
        gebc.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
        gebc.args(["build", mode.level]).args(&self.settings.build_flags).arg(self.source).arg("-o").arg(self.binary());
        gebc.args(emulated().map(|kit| format!("--target={}", kit.triple)));
        capped::run(&mut gebc, "", BUILD_TIME, BUILD_MEMORY_MIB)
    }

    fn must_build(&self, mode: Mode) -> Result<(), String> {
        let build = self.build(mode)?;
        if build.status.success() {
            Ok(())
        } else {
            Err(format!("the build ended with {}\n{}", build.status, build.stderr))
        }
    }

    fn must_print(&self, expected: &str, stress: Option<u64>) -> Result<(), String> {
        let settings = &self.settings;
        let folder = tempfile::tempdir_in(self.scratch.path()).unwrap();
        let (mut program, mut time, mut memory_mib) = (Command::new(self.binary()), settings.time, settings.memory_mib);
        if let Some(kit) = emulated() {
            program = Command::new(kit.emulator);
            program.arg(self.binary());
            time *= EMULATOR_SLOWDOWN;
            memory_mib += EMULATOR_MEMORY_MIB;
        }
        program.current_dir(&folder).args(&settings.arguments).envs(settings.environment.iter().cloned());
        program.env_remove("GEBC_GC_STRESS").envs(stress.map(|period| ("GEBC_GC_STRESS", period.to_string())));
        let run = capped::run(&mut program, &settings.stdin, time, memory_mib)?;
        if run.status.code() != Some(settings.exit) {
            let lines = run.stdout.lines().count();
            return Err(format!("ended with {} after {lines} lines of output\n{}", run.status, run.stderr));
        }
        if run.stdout != expected {
            let (wanted, printed): (Vec<&str>, Vec<&str>) =
                (expected.split('\n').collect(), run.stdout.split('\n').collect());
            let at = wanted.iter().zip(&printed).take_while(|(wanted, printed)| wanted == printed).count();
            return Err(format!("output line {}: expected {:?}, got {:?}", at + 1, wanted.get(at), printed.get(at)));
        }
        self.must_mention(&run.stderr)
    }

    fn must_mention(&self, stderr: &str) -> Result<(), String> {
        let missing = self.settings.stderr.iter().find(|text| !stderr.contains(*text));
        missing.map_or(Ok(()), |text| Err(format!("stderr lacks {text:?}:\n{stderr}")))
    }

    fn must_be_refused(&self, text: &str) -> Result<(), String> {
        let marked: Vec<usize> =
            (1..).zip(text.lines()).filter(|(_, line)| line.ends_with("# error")).map(|(n, _)| n).collect();
        if marked.is_empty() {
            return Err("it has neither a .out file nor a line marked `# error`".into());
        }
        let build = self.build(OPTIMISED)?;
        if build.status.code() != Some(1) || self.binary().exists() {
            return Err(format!("it should be refused, but the build ended with {}\n{}", build.status, build.stderr));
        }
        let place = format!("--> {}:", self.source.file_name().unwrap().display());
        let mut named: Vec<usize> =
            build.stderr.split(&place).skip(1).filter_map(|rest| rest.split(':').next()?.parse().ok()).collect();
        named.dedup();
        if named != marked {
            return Err(format!("expected errors at lines {marked:?}, got them at {named:?}\n{}", build.stderr));
        }
        self.must_mention(&build.stderr)
    }
}
