//! What a build with `--entry` adds to a program: its answers to the standard flags, and its resources.
//! They go in an object file of their own, laid out as `abi::package` says.

mod docker;
mod resources;

pub use docker::dockerfile;

use crate::abi::package as layout;
use crate::diagnostic::Diagnostic;
use crate::link::Kit;
use crate::load::files;
use crate::load::manifest::{self, Manifest};
use crate::source::Sources;
use cranelift_object::object::write::{Object, StandardSection, Symbol, SymbolSection};
use cranelift_object::object::{self, Architecture, BinaryFormat, Endianness, SectionKind};
use resources::Resources;
use std::path::Path;

pub const NOTICES: &str = include_str!(concat!(env!("OUT_DIR"), "/program-notices.txt"));
pub const NOTICES_EXTENSION: &str = "NOTICES.txt";
const LANGUAGE_VERSION: &str = "1.31.0";

pub struct Package {
    name: String,
    version: Option<String>,
    resources: Resources,
}

impl Package {
    /// `extra` holds the values of `--resource`.
    pub fn read(sources: &mut Sources, module: &str, folder: &Path, extra: &[String]) -> Result<Package, Diagnostic> {
        let folder = files::identity(folder);
        let manifest = manifest::find(&folder).map(|path| Manifest::read(sources, &path)).transpose()?;
        let mut resources = Resources::new(manifest.as_ref().map_or(&folder, |manifest| &manifest.folder));
        for (pattern, span) in manifest.iter().flat_map(|manifest| &manifest.resources) {
            resources.add(pattern, None).map_err(|error| Diagnostic { span: Some(*span), ..error })?;
        }
        for written in extra {
            match written.split_once('=') {
                Some((pattern, place)) => resources.add(pattern, Some(place))?,
                None => resources.add(written, None)?,
            }
        }
        let (name, version) = manifest.map(|manifest| (manifest.name, manifest.version)).unwrap_or_default();
        Ok(Package { name: name.unwrap_or_else(|| module.into()), version, resources })
    }

    pub fn embeds(&self, path: &Path) -> bool {
        self.resources.has(path)
    }

    fn title(&self) -> String {
        self.version.as_ref().map_or_else(|| self.name.clone(), |version| format!("{} {version}", self.name))
    }

    fn help(&self) -> String {
        format!(
            "{}\n\nUsage: {} [ARGUMENTS]\n\n\
             As the first argument:\n  \
             -h, --help     Print this help\n  \
             --version      Print the version\n  \
             --notices      Print the third-party licence notices (also --licences)\n  \
             --             Pass all that follows to the program, as in `-- --help`\n",
            self.title(),
            self.name
        )
    }

    fn data(&self) -> Result<Vec<u8>, Diagnostic> {
        let resources = self.resources.fields()?;
        let mut digest = blake3::Hasher::new();
        for field in &resources {
            digest.update(&(field.len() as u64).to_le_bytes()).update(field);
        }
        let mut fields = vec![Vec::new(); layout::RESOURCES];
        fields[layout::HELP] = self.help().into();
        fields[layout::VERSION] = format!("{} (geblang {LANGUAGE_VERSION})\n", self.title()).into();
        fields[layout::NOTICES] = NOTICES.into();
        fields[layout::DIGEST] = digest.finalize().to_hex()[..32].into();
        fields.extend(resources);

        let mut data = (fields.len() as u64).to_le_bytes().to_vec();
        for field in fields {
            data.extend((field.len() as u64).to_le_bytes());
            data.extend(field);
        }
        Ok(data)
    }

    pub fn object(&self, kit: &Kit) -> Result<Vec<u8>, Diagnostic> {
        let architecture = match kit.processor() {
            "x86_64" => Architecture::X86_64,
            "aarch64" => Architecture::Aarch64,
            other => unreachable!("toolchain.toml names a processor without an object format: {other}"),
        };
        let mut object = Object::new(BinaryFormat::Elf, architecture, Endianness::Little);
        let (section, data) = (object.section_id(StandardSection::ReadOnlyData), self.data()?);
        object.add_symbol(Symbol {
            name: layout::SYMBOL.into(),
            value: 0,
            size: data.len() as u64,
            kind: object::SymbolKind::Data,
            scope: object::SymbolScope::Linkage,
            weak: false,
            section: SymbolSection::Section(section),
            flags: object::SymbolFlags::None,
        });
        object.set_section_data(section, data, 8);
        // Tells a linker that the stack need not be executable.
        object.add_section(Vec::new(), ".note.GNU-stack".into(), SectionKind::Other);
        Ok(object.write().expect("one section and one symbol make a valid object"))
    }
}
