//! The commands that describe gebc itself, or hand out what it carries.

use super::build::TargetFlag;
use super::{Command, Reported, print};
use crate::diagnostic::Diagnostic;
use crate::link::{self, Kit};
use crate::package;
use clap::{Args, CommandFactory};
use std::path::PathBuf;

const COMPILER_NOTICES: &str = include_str!(concat!(env!("OUT_DIR"), "/compiler-notices.txt"));

pub(super) fn targets() -> Result<(), Reported> {
    let line = |kit: &Kit| match kit.triple {
        triple if triple == Kit::host().triple => format!("{triple} (host)\n"),
        triple if kit.is_carried() => format!("{triple}\n"),
        triple => format!("{triple} (not built into this gebc)\n"),
    };
    print(Kit::all().iter().map(line).collect::<String>())
}

#[derive(Args)]
pub struct Notices {
    /// Add those of the compiler itself
    #[arg(long)]
    compiler: bool,
}

impl Notices {
    pub(super) fn run(&self) -> Result<(), Reported> {
        print(package::NOTICES)?;
        if self.compiler { print(format!("\n\n{COMPILER_NOTICES}")) } else { Ok(()) }
    }
}

#[derive(Args)]
pub struct Libraries {
    /// Where to write them
    folder: PathBuf,
    #[command(flatten)]
    target: TargetFlag,
}

impl Libraries {
    pub(super) fn run(&self) -> Result<(), Reported> {
        self.target.kit().require()?;
        Ok(link::export(self.target.kit(), &self.folder)?)
    }
}

#[derive(Args)]
pub struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Command::command(), "gebc", &mut script);
        print(script)
    }
}

#[derive(Args)]
pub struct Manual {
    /// Where to write them
    folder: PathBuf,
}

impl Manual {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let folder = &self.folder;
        let written =
            std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Command::command(), folder));
        Ok(written.map_err(|error| Diagnostic::general(format!("cannot write in {}: {error}", folder.display())))?)
    }
}
