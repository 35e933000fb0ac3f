//! `gebc build` and `gebc run`.

use super::package::{PackageFlags, Shipment};
use super::{Reported, print, report};
use crate::analysis;
use crate::bug;
use crate::diagnostic::Diagnostic;
use crate::link::{self, Kit, Output, Symbols};
use crate::load::{self, Entry, Loaded, Purpose};
use crate::pipeline::{self, Emit, Options};
use clap::{Args, ValueEnum};
use gebc_grammar::ast::{DeclarationKind, Modifier, StmtKind};
use std::ffi::OsString;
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

#[derive(Args)]
pub struct CodeFlags {
    /// -O0 skips the optimiser; the program prints the same
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=3))]
    pub(super) level: u8,
    /// Leave out every `assert`, with its arguments
    #[arg(long)]
    pub(super) no_assert: bool,
    /// Let the program signal any process and change its user or group
    #[arg(long)]
    pub(super) allow_process_control: bool,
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
        let path = self.path.as_deref().unwrap_or(Path::new("."));
        let entry = self.entry.as_deref().map_or(Entry::File(path), |module| Entry::Module(module, path));
        let loaded = load(&entry, if self.tests { Purpose::Test } else { Purpose::Build }, &self.code)?;
        if let Some(module) = self.entry.as_ref().filter(|_| !exports_main(loaded)) {
            let error = Diagnostic::general(format!("the entry module `{module}` does not export `main`"));
            return Err(error.help("add `export func main(list<string> args): int { ... }`").into());
        }
        let kit = self.target.kit();
        let (debug_info, remarks, portable) = (self.debug_info, self.remarks, self.portable);
        let options = |emit| Options { debug_info, remarks, portable, ..self.code.options(kit, emit) };
        let text = match self.emit {
            None | Some(Stage::Obj) => return self.ship(loaded, path, &options(Emit::Object)),
            Some(Stage::Ast) => format!("{:#?}\n", loaded.modules[loaded.modules.len() - 1].statements).into_bytes(),
            Some(Stage::Ir) => compile(loaded, &options(Emit::Ir))?,
            Some(Stage::Clif) => compile(loaded, &options(Emit::Clif))?,
        };
        let Some(out) = &self.out else { return print(text) };
        Ok(Output::new(out, &loaded.sources)?.write(&text)?)
    }

    /// Writes the binary or its object, and then the files that go beside it.
    fn ship(&self, loaded: &Loaded, source: &Path, options: &Options) -> Result<(), Reported> {
        let (kit, is_linked) = (self.target.kit(), self.emit.is_none());
        if is_linked {
            kit.require()?;
        }
        let path = self.output_path(source, if is_linked { "" } else { "o" });
        let package = self.entry.as_deref().map(|module| self.package.read(module, source)).transpose()?;
        let mut objects = vec![compile(loaded, options)?];

        let mut shipment = Shipment::new(&loaded.sources, package.as_ref());
        let output = shipment.output(&path)?;
        let package_object = package.as_ref().map(|package| package.object(kit)).transpose()?;
        if is_linked {
            if !output.is_special() {
                self.package.add_companions(&mut shipment, &path, kit)?;
            }
            objects.extend(package_object);
            link::link(&objects, kit, if self.strip { Symbols::Strip } else { Symbols::Keep }, output)?;
        } else {
            if let Some(object) = package_object.filter(|_| !output.is_special()) {
                shipment.add(&path.with_extension("package.o"), object)?;
            }
            output.write(&objects[0])?;
        }
        Ok(shipment.publish()?)
    }

    fn output_path(&self, source: &Path, extension: &str) -> PathBuf {
        let stem = match &self.entry {
            Some(module) => module.strip_suffix(".main").unwrap_or(module).replace('.', "-").into(),
            None => PathBuf::from(source.file_stem().unwrap_or_default()),
        };
        self.out.clone().unwrap_or_else(|| stem.with_added_extension(extension))
    }
}

impl Run {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let (source, arguments) = (&self.command[0], &self.command[1..]);
        let loaded = load(&Entry::File(Path::new(source)), Purpose::Build, &self.code)?;
        let object = compile(loaded, &self.code.options(Kit::host(), Emit::Object))?;
        let failure = |error| Diagnostic::general(format!("cannot run the program from the temporary folder: {error}"));
        let folder = tempfile::tempdir().map_err(failure)?;
        let binary = folder.path().join("program");
        link::link(&[object], Kit::host(), Symbols::Keep, Output::new(&binary, &loaded.sources)?)?;

        // The program takes over this process, signals and all. Its file is gone by then, so nothing is left behind.
        let open = std::fs::File::open(&binary).map_err(failure)?;
        drop(folder);
        let mut program = std::process::Command::new(format!("/proc/self/fd/{}", open.as_raw_fd()));
        Err(failure(program.arg0(source).args(arguments).exec()).into())
    }
}

/// Freeing a large tree takes time that the end of the process saves.
fn load(entry: &Entry, purpose: Purpose, code: &CodeFlags) -> Result<&'static Loaded, Reported> {
    let loaded = load::load(entry, purpose, load::Grants { process_control: code.allow_process_control })
        .map_err(analysis::explain)
        .map_err(|(sources, diagnostics)| report(diagnostics, &sources))?;
    Ok(Box::leak(Box::new(loaded)))
}

fn exports_main(loaded: &Loaded) -> bool {
    loaded.modules[loaded.modules.len() - 1].statements.iter().any(|statement| {
        matches!(&statement.kind, StmtKind::Declaration(declaration) if declaration.has(Modifier::Export)
            && matches!(&declaration.kind, DeclarationKind::Function(name, _) if name.text == "main"))
    })
}

impl CodeFlags {
    fn options(&self, kit: &Kit, emit: Emit) -> Options {
        let triple = kit.triple.parse().expect("the build script names a real target");
        Options {
            optimise: self.level > 0,
            assertions: !self.no_assert,
            portable: false,
            triple,
            debug_info: false,
            remarks: false,
            emit,
        }
    }
}

/// Warnings are left to `gebc check`.
fn compile(loaded: &Loaded, options: &Options) -> Result<Vec<u8>, Reported> {
    bug::with_place(&loaded.sources, || {
        let (analysed, mut diagnostics) = analysis::analyse(loaded, options.portable);
        diagnostics.retain(Diagnostic::is_error);
        let analysed = analysed.filter(|_| diagnostics.is_empty()).ok_or(diagnostics)?;
        let compiled = pipeline::compile(analysed, loaded, options).map_err(|error| vec![error])?;
        compiled
            .remarks
            .iter()
            .for_each(|remark| eprintln!("{}", remark.render(&loaded.sources, crate::diagnostic::wants_colour())));
        Ok(compiled.bytes)
    })
    .map_err(|errors| report(errors, &loaded.sources))
}
