//! A temporary folder of source files, and gebc run inside it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

pub const GEBC: &str = env!("CARGO_BIN_EXE_gebc");
pub const HELLO: &str = "import io;\nio.println(\"héllo\");\n";

pub struct Project {
    folder: TempDir,
    /// Stands in for the user's cache.
    cache_home: TempDir,
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Project {
        let project = Project { folder: TempDir::new().unwrap(), cache_home: TempDir::new().unwrap() };
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn cache_home(&self) -> &Path {
        self.cache_home.path()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A command that sees none of the user's settings for gebc.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env("XDG_CACHE_HOME", self.cache_home.path());
        for variable in ["GEBLANG_PATH", "GEBC_CACHE", "GEBC_CACHE_MIB", "GEBC_VERIFY"] {
            command.env_remove(variable);
        }
        command
    }

    pub fn run(&self, folder: &str, command: &mut Command) -> Ran {
        let output = command.current_dir(self.path(folder)).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    pub fn gebc_in(&self, folder: &str, arguments: &[&str]) -> Ran {
        self.run(folder, self.command(GEBC).args(arguments))
    }

    pub fn gebc(&self, arguments: &[&str]) -> Ran {
        self.gebc_in("", arguments)
    }
}

impl Ran {
    #[track_caller]
    pub fn succeeds(self) -> Ran {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, expected: &str) {
        assert_eq!(self.succeeds().stdout, expected);
    }

    #[track_caller]
    pub fn fails_with(self, wanted: &str) {
        assert!(self.code == Some(1) && self.stderr.contains(wanted), "{self:#?}");
    }
}
