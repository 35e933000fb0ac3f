//! The files that gebc carries for each target.

use crate::cache::Cache;
use crate::diagnostic::Diagnostic;
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{fs, io};

pub struct Kit {
    pub triple: &'static str,
    /// The command that runs its programs on another processor.
    pub emulator: &'static str,
    /// The processor as Debian and Docker name it.
    pub platform: &'static str,
    pub(super) emulation: &'static str,
    cross_packages: &'static str,
    /// In the order that the linker takes them. Empty if this gebc was built without the target.
    pub(super) inputs: &'static [Input],
}

#[allow(dead_code, reason = "the build script embeds nothing for clippy")]
pub(super) enum Input {
    Program,
    Embedded(Embedded),
}

pub(super) struct Embedded {
    pub(super) name: &'static str,
    /// Begins with a hash of the content.
    cached_as: &'static str,
    pub(super) bytes: fn() -> &'static [u8],
    /// Unless this is empty, only a program that uses one of these natives needs the file.
    natives: &'static [&'static str],
}

/// The assembler includes a large file far faster than `include_bytes!` does.
#[allow(unused_macros, reason = "the build script embeds nothing for clippy")]
macro_rules! embedded {
    ($name:literal, $cached_as:literal, $symbol:literal, $path:literal, $length:literal, $natives:expr) => {{
        mod data {
            std::arch::global_asm!(
                concat!(".pushsection .rodata.", $symbol, ",\"a\""),
                concat!(".globl ", $symbol),
                concat!($symbol, ": .incbin ", stringify!($path)),
                ".popsection",
                options(raw)
            );
            // SAFETY: the assembly above defines the symbol as exactly this many read-only bytes.
            unsafe extern "C" {
                #[link_name = $symbol]
                pub safe static BYTES: [u8; $length];
            }
        }
        Input::Embedded(Embedded { name: $name, cached_as: $cached_as, bytes: || &data::BYTES, natives: &$natives })
    }};
}

/// The host's comes first.
static KITS: &[Kit] = include!(concat!(env!("OUT_DIR"), "/kits.rs"));

impl Kit {
    pub fn host() -> &'static Kit {
        &KITS[0]
    }

    pub fn all() -> &'static [Kit] {
        KITS
    }

    /// By its triple, or by either name of its processor.
    pub fn named(name: &str) -> Result<&'static Kit, String> {
        KITS.iter().find(|kit| [kit.triple, kit.processor(), kit.platform].contains(&name)).ok_or_else(|| {
            let known: Vec<String> = KITS.iter().map(|kit| format!("{} ({})", kit.triple, kit.processor())).collect();
            format!("the targets are {}", known.join(" and "))
        })
    }

    pub fn processor(&self) -> &'static str {
        self.triple.split('-').next().unwrap_or(self.triple)
    }

    pub fn is_carried(&self) -> bool {
        !self.inputs.is_empty()
    }

    pub fn require(&self) -> Result<(), Diagnostic> {
        if self.is_carried() {
            return Ok(());
        }
        let Kit { triple, cross_packages, .. } = self;
        Err(Diagnostic::general(format!("this gebc was built without the target {triple}"))
            .help(format!(
                "in gebc's source, run `tools/setup`; it installs {cross_packages} and Rust's {triple} target"
            ))
            .help("then build gebc again with GEBC_TARGETS=all"))
    }
}

impl Hash for Kit {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.triple.hash(state);
    }
}

impl Embedded {
    pub(super) fn is_needed_by(&self, objects: &[&[u8]]) -> bool {
        let names = objects.iter().flat_map(|object| object.split(|&byte| byte == 0));
        let mut used = names.filter(|name| name.starts_with(b"geb."));
        self.natives.is_empty() || used.any(|name| self.natives.iter().any(|native| native.as_bytes() == name))
    }

    /// A path that holds these bytes, for the linker to map: in the cache if possible, or else in `scratch`.
    pub(super) fn on_disk(&self, cache: Option<&Cache>, scratch: &Path) -> io::Result<PathBuf> {
        if let Some(path) = cache.and_then(|cache| cache.library(self.cached_as, (self.bytes)()).ok()) {
            return Ok(path);
        }
        let path = scratch.join(self.name);
        fs::write(&path, (self.bytes)())?;
        Ok(path)
    }
}
