//! The flags of `gebc build` that shape a package, and the files that are written beside a binary.

use super::{Reported, report};
use crate::diagnostic::Diagnostic;
use crate::link::{Kit, Output};
use crate::package::{self, Package};
use crate::source::Sources;
use crate::status_line;
use clap::Args;
use std::io::Write;
use std::path::Path;

#[derive(Args)]
pub struct PackageFlags {
    /// Embed a file, folder or pattern for `sys.bundleDir()`, at its own path or at PLACE
    #[arg(long, value_name = "PATH[=PLACE]", requires = "entry")]
    resource: Vec<String>,
    /// Write a Dockerfile beside the binary, unless there is one
    #[arg(long, conflicts_with = "emit")]
    docker: bool,
    /// The port that the Dockerfile exposes
    #[arg(long, value_name = "PORT", requires = "docker", value_parser = clap::value_parser!(u16).range(1..))]
    docker_port: Option<u16>,
    /// Replace an existing Dockerfile
    #[arg(long)]
    force: bool,
}

impl PackageFlags {
    pub(super) fn read(&self, module: &str, folder: &Path) -> Result<Package, Reported> {
        let mut sources = Sources::default();
        Package::read(&mut sources, module, folder, &self.resource).map_err(|error| report(vec![error], &sources))
    }

    pub(super) fn add_companions(&self, shipment: &mut Shipment, binary: &Path, kit: &Kit) -> Result<(), Diagnostic> {
        if shipment.package.is_some() || self.docker {
            shipment.add(&binary.with_added_extension(package::NOTICES_EXTENSION), package::NOTICES.into())?;
        }
        if !self.docker {
            return Ok(());
        }
        let dockerfile = binary.with_file_name("Dockerfile");
        if dockerfile == binary {
            return Err(Diagnostic::general("the binary cannot be named Dockerfile").help("name another with `-o`"));
        }
        if dockerfile.symlink_metadata().is_ok() && !self.force {
            let note = format!("note: {} is left as it is; `--force` replaces it\n", dockerfile.display());
            let _ = status_line::clear().write_all(note.as_bytes());
            return Ok(());
        }
        shipment.add(&dockerfile, package::dockerfile(binary, kit, self.docker_port)?.into())
    }
}

/// Files that are refused before the main output is touched, and written after it.
pub(super) struct Shipment<'a> {
    sources: &'a Sources,
    package: Option<&'a Package>,
    files: Vec<(Output, Vec<u8>)>,
}

impl<'a> Shipment<'a> {
    pub(super) fn new(sources: &'a Sources, package: Option<&'a Package>) -> Shipment<'a> {
        Shipment { sources, package, files: Vec::new() }
    }

    pub(super) fn output(&self, path: &Path) -> Result<Output, Diagnostic> {
        if self.package.is_some_and(|package| package.embeds(path)) {
            let message = format!("cannot write {}: it is one of the package's resources", path.display());
            return Err(Diagnostic::general(message).help("name a file outside them with `-o`"));
        }
        Output::new(path, self.sources)
    }

    pub(super) fn add(&mut self, path: &Path, bytes: Vec<u8>) -> Result<(), Diagnostic> {
        self.files.push((self.output(path)?, bytes));
        Ok(())
    }

    pub(super) fn publish(self) -> Result<(), Diagnostic> {
        self.files.into_iter().try_for_each(|(output, bytes)| output.write(&bytes))
    }
}
