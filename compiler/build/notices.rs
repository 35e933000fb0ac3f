//! The licences of what is linked, gathered from the crates' own files so that they follow `Cargo.lock`.

use crate::{path_from, run};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const PROGRAM_PREFACE: &str = "\
This program was compiled by gebc and may contain code from the projects below.

GMP (https://gmplib.org) and the GNU C Library (https://www.gnu.org/software/libc) are linked
statically under the LGPL. You may replace them with your own versions: the program's distributor can
give you its object file, which `gebc libraries` helps you link again.
";
const COMPILER_PREFACE: &str = "The gebc compiler itself may also contain code from the projects below.\n";

const MIT_OPENING: &str = "Permission is hereby granted, free of charge";
const LONGEST_MIT_HEADING: usize = 500;

/// What no crate describes, and the files in this repository that hold its terms.
const SYSTEM_PARTS: [(&str, &[&str]); 5] = [
    ("The gebc runtime and standard library (MIT)", &["LICENSE"]),
    ("The Rust standard library (MIT OR Apache-2.0)", &["licenses/rust.txt"]),
    ("The GNU C Library, glibc (LGPL-2.1-or-later)", &["licenses/glibc.txt", "licenses/LGPL-2.1.txt"]),
    ("libgcc (GPL-3.0-or-later WITH GCC-exception-3.1)", &["licenses/GCC-exception-3.1.txt"]),
    ("GMP, the GNU Multiple Precision Arithmetic Library (LGPL-3.0-or-later)", &["licenses/gmp.txt"]),
];

pub struct Crates<'a> {
    root: &'a Path,
    triples: &'a [&'a str],
    packages: Vec<serde_json::Value>,
}

/// Each text once, after the names of all that it covers.
#[derive(Default)]
struct Notices(Vec<(Vec<String>, String)>);

impl Notices {
    fn add(&mut self, title: &str, text: &str) {
        let text = text.replace(['\r', '\x0c'], "").trim_matches('\n').trim_end().to_owned();
        // Most MIT licences differ only in what comes before their terms, which then stays with the title.
        let (title, text) = match text.find(MIT_OPENING).filter(|&start| start < LONGEST_MIT_HEADING) {
            Some(start) => {
                let heading = text[..start].lines().map(str::trim).filter(|line| !line.is_empty());
                (heading.fold(title.to_owned(), |title, line| title + "\n    " + line), text[start..].to_owned())
            }
            None => (title.to_owned(), text),
        };
        match self.0.iter_mut().find(|(_, known)| known.split_whitespace().eq(text.split_whitespace())) {
            Some((titles, _)) if titles.contains(&title) => {}
            Some((titles, _)) => titles.push(title),
            None => self.0.push((vec![title], text)),
        }
    }

    fn render(&self, preface: &str) -> String {
        let rule = "=".repeat(78);
        let sections =
            self.0.iter().map(|(titles, text)| format!("\n{rule}\n{}\n{rule}\n\n{text}\n", titles.join("\n")));
        preface.to_owned() + &sections.collect::<String>()
    }
}

impl<'a> Crates<'a> {
    pub fn read(root: &'a Path, triples: &'a [&'a str]) -> Crates<'a> {
        let mut cargo = Command::new(path_from("CARGO"));
        cargo.current_dir(root).args(["metadata", "--format-version=1"]);
        cargo.args(triples.iter().map(|triple| format!("--filter-platform={triple}")));
        let mut metadata: serde_json::Value = serde_json::from_str(&run(&mut cargo)).expect("cargo prints JSON");
        let packages = std::mem::take(metadata["packages"].as_array_mut().expect("a list of packages"));
        Crates { root, triples, packages }
    }

    pub fn for_programs(&self) -> String {
        let mut notices = Notices::default();
        for (title, files) in SYSTEM_PARTS {
            files.iter().for_each(|file| notices.add(title, &text_of(&self.root.join(file))));
        }
        self.add_dependencies("gebc-linked", &mut notices);
        notices.render(PROGRAM_PREFACE)
    }

    pub fn for_compiler(&self) -> String {
        let mut notices = Notices::default();
        // Its crate holds this licence below its top folder.
        notices.add("mimalloc (MIT)", &text_of(&self.root.join("licenses/mimalloc.txt")));
        self.add_dependencies("gebc", &mut notices);
        notices.render(COMPILER_PREFACE)
    }

    /// The metadata's own graph has the features of the whole workspace, and so too many crates.
    fn add_dependencies(&self, dependent: &str, notices: &mut Notices) {
        let mut cargo = Command::new(path_from("CARGO"));
        cargo.current_dir(self.root).args(["tree", "--edges=normal,no-proc-macro", "--prefix=none", "-p", dependent]);
        let tree = run(cargo.args(self.triples.iter().map(|triple| format!("--target={triple}"))));
        let linked: BTreeSet<String> =
            tree.lines().map(|line| line.split(' ').take(2).collect::<Vec<_>>().join(" ")).collect();

        let field = |package: &serde_json::Value, key: &str| package[key].as_str().unwrap_or_default().to_owned();
        let others = self.packages.iter().filter(|package| !package["source"].is_null());
        let by_name: BTreeMap<String, _> = others
            .map(|package| (format!("{} v{}", field(package, "name"), field(package, "version")), package))
            .collect();
        for (name, package) in by_name.into_iter().filter(|(name, _)| linked.contains(name)) {
            let licence = field(package, "license");
            let title = format!("{name} ({licence})");
            let files = licence_files(&Path::new(&field(package, "manifest_path")).with_file_name(""), &licence);
            files.iter().for_each(|file| notices.add(&title, &text_of(file)));
            if files.is_empty() {
                notices.add(&title, &format!("Its terms are with its source: {}", field(package, "repository")));
            }
        }
    }
}

/// Of alternative licences, MIT alone is given.
fn licence_files(folder: &Path, licence: &str) -> Vec<PathBuf> {
    let is_named = |path: &Path, words: &[&str]| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        words.iter().any(|word| name.contains(word))
    };
    let mut files: Vec<PathBuf> =
        fs::read_dir(folder).expect("a crate's source is readable").flatten().map(|entry| entry.path()).collect();
    files.retain(|path| path.is_file() && is_named(path, &["LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE"]));
    files.sort();
    if !licence.contains(" AND ") && files.iter().any(|path| is_named(path, &["MIT"])) {
        files.retain(|path| is_named(path, &["MIT", "COPYRIGHT", "NOTICE"]));
    }
    files
}

fn text_of(file: &Path) -> String {
    let bytes = fs::read(file).unwrap_or_else(|error| panic!("cannot read {}: {error}", file.display()));
    String::from_utf8_lossy(&bytes).into_owned()
}
