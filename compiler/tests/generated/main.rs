//! Seeded random programs must print the same optimised, at `-O0`, under collector stress and under
//! tight limits, and arithmetic must agree with `num-bigint`. `GEBC_SEEDS=FIRST..END` picks the programs.

mod arithmetic;
mod extensions;
mod forms;
mod hierarchies;
mod loops;
mod mixed;
mod random;
mod unsigned;

use std::process::Command;

/// Programs are built this many to a file, which saves most of the linking.
const BATCH: usize = 20;

#[derive(Clone)]
pub struct Program {
    head: String,
    /// Any of these can be left out.
    statements: Vec<String>,
    tail: String,
    expected: Option<String>,
}

fn source(programs: &[Program]) -> String {
    let text = |program: &Program| format!("{}{}\n{}", program.head, program.statements.join("\n"), program.tail);
    "import io;\n".to_string() + &programs.iter().map(text).collect::<String>()
}

fn output(command: &mut Command) -> Result<String, String> {
    let result = command.output().map_err(|error| error.to_string())?;
    match result.status.success() {
        true => Ok(String::from_utf8_lossy(&result.stdout).into()),
        false => Err(format!("{}: {}", result.status, String::from_utf8_lossy(&result.stderr))),
    }
}

fn compare(programs: &[Program]) -> Result<(), String> {
    let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
    let file = folder.path().join("program.gb");
    std::fs::write(&file, source(programs)).map_err(|error| error.to_string())?;
    let build = |level: &str, verify: &str| {
        let binary = folder.path().join(format!("built{level}{verify}"));
        output(
            Command::new(env!("CARGO_BIN_EXE_gebc"))
                .env("GEBC_VERIFY", verify)
                .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
                .args(["build", level, "-o"])
                .arg(&binary)
                .arg(&file),
        )
        .map(|_| binary)
    };
    let plain = output(&mut Command::new(build("-O0", "1")?))?;
    let optimised = build("-O2", "1")?;
    let expected: Option<String> = programs.iter().map(|program| program.expected.clone()).collect();
    let others = [
        ("optimised", output(&mut Command::new(&optimised))?),
        ("under tight limits", output(&mut Command::new(build("-O2", "tight")?))?),
        ("under stress", output(Command::new(&optimised).env("GEBC_GC_STRESS", "3"))?),
    ];
    for (name, other) in others.into_iter().chain(expected.map(|text| ("by num-bigint", text))) {
        if other != plain {
            let difference = plain.lines().zip(other.lines()).find(|(own, other)| own != other);
            return Err(format!("at -O0 and {name} it prints {difference:?}"));
        }
    }
    Ok(())
}

/// Leaves out statements for as long as the fault stays.
fn shrink(mut program: Program) -> Program {
    for index in (0..program.statements.len()).rev().filter({
        let is_free = program.expected.is_none();
        move |_| is_free
    }) {
        let mut smaller = program.clone();
        smaller.statements.remove(index);
        if compare(std::slice::from_ref(&smaller)).is_err() {
            program = smaller;
        }
    }
    program
}

fn check(generate: fn(u64) -> Program) {
    let range = std::env::var("GEBC_SEEDS").unwrap_or("0..100".into());
    let (first, end) = range.split_once("..").expect("GEBC_SEEDS is FIRST..END");
    let programs: Vec<Program> =
        (first.parse().expect("a number")..end.parse().expect("a number")).map(generate).collect();
    for batch in programs.chunks(BATCH) {
        let Err(fault) = compare(batch) else { continue };
        let alone = batch.iter().find(|&program| compare(std::slice::from_ref(program)).is_err());
        let culprit = alone.map_or(batch.to_vec(), |program| vec![shrink(program.clone())]);
        panic!("{}\n{}", compare(&culprit).err().unwrap_or(fault), source(&culprit));
    }
}

#[test]
fn arithmetic_agrees_with_an_independent_evaluator() {
    check(arithmetic::program);
}

#[test]
fn ints_of_64_bits_agree_with_an_independent_evaluator() {
    check(unsigned::program);
}

#[test]
fn loops_print_the_same_however_they_are_built() {
    check(loops::program);
}

#[test]
fn mixed_programs_print_the_same_however_they_are_built() {
    check(mixed::program);
}

#[test]
fn structs_properties_and_templates_print_the_same_however_they_are_built() {
    check(extensions::program);
}

#[test]
fn class_hierarchies_print_the_same_however_they_are_built() {
    check(hierarchies::program);
}
