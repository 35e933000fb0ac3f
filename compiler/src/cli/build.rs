//! `gebc build` and `gebc run`.

use super::builder::{Builder, CodeFlags, Prepared, Recipe};
use super::package::{PackageFlags, Shipment};
use super::{Reported, print, report};
use crate::analysis;
use crate::diagnostic::Diagnostic;
use crate::link::{Kit, Output, Symbols};
use crate::load::{self, Entry, Grants, Loaded, Purpose};
use crate::package::Package;
use crate::pipeline::{Emit, Options};
use crate::progress;
use crate::source::Sources;
use clap::{Args, ValueEnum};
use gebc_grammar::ast::{DeclarationKind, Modifier, StmtKind};
use std::ffi::OsString;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Build {
    /// The program's source file; with --entry, the package's folder
    #[arg(required_unless_present = "entry")]
    path: Option<PathBuf>,
    /// Where to write the result [default: the source's name without .gb]
    #[arg(short, long, visible_alias = "output", value_name = "FILE")]
    out: Option<PathBuf>,
    /// Start from this module of a package; it must export `main`
    #[arg(long, value_name = "MODULE")]
    entry: Option<String>,
    #[command(flatten)]
    target: TargetFlag,
    /// Add line tables, for a debugger
    #[arg(short = 'g', conflicts_with = "strip")]
    debug_info: bool,
    /// Report what is still boxed, dynamic or checked inside loops
    #[arg(long)]
    remarks: bool,
    /// Leave out the symbols; error traces still work
    #[arg(long)]
    strip: bool,
    /// Refuse gebc's extensions to the language
    #[arg(long)]
    portable: bool,
    /// Stop after a stage and give its result
    #[arg(long, value_name = "STAGE")]
    emit: Option<Stage>,
    /// Build a program that runs the file's tests, as `gebc test` does
    #[arg(long, hide = true)]
    tests: bool,
    #[command(flatten)]
    code: CodeFlags,
    #[command(flatten)]
    package: PackageFlags,
}

#[derive(Args)]
pub struct TargetFlag {
    /// The machine that the program runs on, from `gebc targets` [default: this one]
    #[arg(long, value_parser = Kit::named)]
    target: Option<&'static Kit>,
}

impl TargetFlag {
    pub(super) fn kit(&self) -> &'static Kit {
        self.target.unwrap_or(Kit::host())
    }
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    code: CodeFlags,
    /// The program's source file, then the program's own arguments
    #[arg(required = true, trailing_var_arg = true, value_names = ["FILE", "ARGS"], num_args = 1..)]
    command: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Stage {
    /// The syntax tree of the entry module
    Ast,
    /// gebc's own intermediate code
    Ir,
    /// Cranelift's intermediate code
    Clif,
    /// The object file, not linked
    Obj,
}

impl Build {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let text = Builder::with(&self.code, |builder| self.build(builder))?;
        text.map_or(Ok(()), print)
    }

    /// Gives the text that `--emit` asks for, unless it goes to a file.
    fn build(&self, builder: &Builder) -> Result<Option<Vec<u8>>, Reported> {
        let Some(stage) = self.emit else { return self.ship_binary(builder).map(|()| None) };
        let loaded = self.request().load(builder)?;
        let text = match stage {
            Stage::Obj => return self.ship_object(builder, loaded).map(|()| None),
            Stage::Ast => format!("{:#?}\n", loaded.modules[loaded.modules.len() - 1].statements).into_bytes(),
            Stage::Ir => compile(builder, loaded, &self.options(Emit::Ir))?,
            Stage::Clif => compile(builder, loaded, &self.options(Emit::Clif))?,
        };
        let Some(out) = &self.out else { return Ok(Some(text)) };
        Output::new(out, &loaded.sources)?.write(&text)?;
        Ok(None)
    }

    /// Writes the binary, and then the files that go beside it.
    fn ship_binary(&self, builder: &Builder) -> Result<(), Reported> {
        let kit = self.target.kit();
        kit.require()?;
        let package = self.read_package()?;
        let recipe = Recipe {
            options: self.options(Emit::Object),
            grants: self.code.grants(),
            kit,
            symbols: if self.strip { Symbols::Strip } else { Symbols::Keep },
            package_object: package.as_ref().map(|package| package.object(kit)).transpose()?,
        };
        let (prepared, sources) = self.request().prepare(builder, &recipe)?;

        let path = self.output_path("");
        let mut shipment = Shipment::new(sources, package.as_ref());
        let output = shipment.output(&path)?;
        if !output.is_special() {
            self.package.add_companions(&mut shipment, &path, kit)?;
        }
        builder.write(prepared, &recipe, output)?;
        Ok(shipment.publish()?)
    }

    /// Writes the program's object, and then the package's.
    fn ship_object(&self, builder: &Builder, loaded: &Loaded) -> Result<(), Reported> {
        let package = self.read_package()?;
        let object = compile(builder, loaded, &self.options(Emit::Object))?;

        let path = self.output_path("o");
        let mut shipment = Shipment::new(&loaded.sources, package.as_ref());
        let output = shipment.output(&path)?;
        if let Some(package) = package.as_ref().filter(|_| !output.is_special()) {
            shipment.add(&path.with_extension("package.o"), package.object(self.target.kit())?)?;
        }
        output.write(&object)?;
        Ok(shipment.publish()?)
    }

    fn request(&self) -> Request<'_> {
        let path = self.source();
        let entry = self.entry.as_deref().map_or(Entry::File(path), |module| Entry::Module(module, path));
        Request { entry, purpose: if self.tests { Purpose::Test } else { Purpose::Build }, grants: self.code.grants() }
    }

    fn source(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new("."))
    }

    fn read_package(&self) -> Result<Option<Package>, Reported> {
        self.entry.as_deref().map(|module| self.package.read(module, self.source())).transpose()
    }

    fn options(&self, emit: Emit) -> Options {
        let shared = self.code.options(self.target.kit(), emit);
        Options { debug_info: self.debug_info, remarks: self.remarks, portable: self.portable, ..shared }
    }

    fn output_path(&self, extension: &str) -> PathBuf {
        let stem = match &self.entry {
            Some(module) => module.strip_suffix(".main").unwrap_or(module).replace('.', "-").into(),
            None => PathBuf::from(self.source().file_stem().unwrap_or_default()),
        };
        self.out.clone().unwrap_or_else(|| stem.with_added_extension(extension))
    }
}

impl Run {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let source = &self.command[0];
        let binary = Builder::with(&self.code, |builder| self.build(builder, Path::new(source)))?;
        // The program takes over this process, signals and all.
        let mut program = std::process::Command::new(format!("/proc/self/fd/{}", binary.as_raw_fd()));
        Err(cannot_run(program.arg0(source).args(&self.command[1..]).exec()).into())
    }

    /// Gives the binary open and already removed, so that nothing is left behind.
    fn build(&self, builder: &Builder, source: &Path) -> Result<File, Reported> {
        let request = Request { entry: Entry::File(source), purpose: Purpose::Build, grants: self.code.grants() };
        let recipe = self.code.host_recipe();
        let (prepared, sources) = request.prepare(builder, &recipe)?;
        let folder = tempfile::tempdir().map_err(cannot_run)?;
        let binary = folder.path().join("program");
        builder.write(prepared, &recipe, Output::new(&binary, sources)?)?;
        Ok(File::open(&binary).map_err(cannot_run)?)
    }
}

fn cannot_run(error: std::io::Error) -> Diagnostic {
    Diagnostic::general(format!("cannot run the program from the temporary folder: {error}"))
}

/// A program to load. What is loaded is never freed: that takes time which the end of the process saves.
struct Request<'a> {
    entry: Entry<'a>,
    purpose: Purpose,
    grants: Grants,
}

impl Request<'_> {
    fn load(&self, builder: &Builder) -> Result<&'static Loaded, Reported> {
        builder.progress.begin(progress::Stage::Load, None);
        let loaded = load::load(&self.entry, self.purpose, self.grants)
            .map_err(analysis::explain)
            .map_err(|(sources, diagnostics)| report(diagnostics, &sources))?;
        if let Entry::Module(module, _) = self.entry
            && !exports_main(&loaded)
        {
            let error = Diagnostic::general(format!("the entry module `{module}` does not export `main`"));
            return Err(error.help("add `export func main(list<string> args): int { ... }`").into());
        }
        Ok(Box::leak(Box::new(loaded)))
    }

    fn prepare(&self, builder: &Builder, recipe: &Recipe) -> Result<(Prepared, &'static Sources), Reported> {
        if self.purpose == Purpose::Build
            && let Some((prepared, sources)) = builder.recall(&self.entry, recipe)
        {
            return Ok((prepared, Box::leak(Box::new(sources))));
        }
        let loaded = self.load(builder)?;
        let prepared = builder.prepare(loaded, recipe, || builder.analyse(loaded, &recipe.options));
        Ok((prepared.map_err(|errors| report(errors, &loaded.sources))?, &loaded.sources))
    }
}

fn exports_main(loaded: &Loaded) -> bool {
    loaded.modules[loaded.modules.len() - 1].statements.iter().any(|statement| {
        matches!(&statement.kind, StmtKind::Declaration(declaration) if declaration.has(Modifier::Export)
            && matches!(&declaration.kind, DeclarationKind::Function(name, _) if name.text == "main"))
    })
}

fn compile(builder: &Builder, loaded: &Loaded, options: &Options) -> Result<Vec<u8>, Reported> {
    let analysed = builder.analyse(loaded, options).map_err(|errors| report(errors, &loaded.sources))?;
    builder.compile(analysed, loaded, options).map_err(|error| report(vec![error], &loaded.sources))
}
