//! `gebc install`: fetches git dependencies into `vendor/`, and pins their commits in `geblang.lock`.

use super::{Reported, print, report};
use crate::diagnostic::Diagnostic;
use crate::link::Output;
use crate::load::files;
use crate::load::manifest::{self, Manifest, Origin};
use crate::source::Sources;
use clap::Args;
use std::collections::{BTreeMap, HashSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use yaml_rust2::Yaml;

/// Lies in each fetched folder, and tells it from one that somebody put there.
const STAMP: &str = ".gebc-commit";

#[derive(Args)]
pub struct Install {
    /// A repository to add to geblang.yaml, with @VERSION for a tag, a branch or `latest`
    url: Option<String>,
    /// The name to import it by [default: the last part of the URL]
    name: Option<String>,
}

#[derive(Clone, PartialEq)]
struct Request {
    url: String,
    version: Option<String>,
}

/// From each dependency's name to what was asked for and the commit that it gave.
type Lock = BTreeMap<String, (Request, String)>;

impl Install {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let mut sources = Sources::default();
        self.install(&mut sources).map_err(|error| report(vec![error], &sources))
    }

    fn install(&self, sources: &mut Sources) -> Result<(), Diagnostic> {
        let path = manifest::find(&files::identity(Path::new(".")))
            .ok_or_else(|| Diagnostic::general("there is no geblang.yaml in this folder or above it"))?;
        let mut top = Manifest::read(sources, &path)?;
        let folder = top.folder.clone();
        let mut edited = None;
        if let Some(url) = &self.url {
            let text = with_dependency(&top, &sources.files()[0].text, url, self.name.as_deref())?;
            top = Manifest::parse(sources.add("geblang.yaml".into(), None, text.clone()), &path)?;
            edited = Some(text);
        }
        let lock_path = folder.join("geblang.lock");
        let lock = fetch_all(top, &read_lock(sources, &lock_path)?, sources)?;

        // Nothing is written until every fetch has worked.
        let write = |path: &Path, text: String| Output::new(path, &Sources::default())?.write(text.as_bytes());
        if let Some(text) = edited {
            write(&files::identity(&path), text)?;
        }
        if lock.is_empty() && !lock_path.exists() {
            let _ = print("no git dependencies to install\n");
            return Ok(());
        }
        let entries = lock.iter().map(|(name, (request, commit))| {
            format!("  {}:\n{}    commit: {}\n", quoted(name), request.yaml("    ", "url"), quoted(commit))
        });
        write(&lock_path, format!("dependencies:\n{}", entries.collect::<String>()))
    }
}

impl Request {
    fn yaml(&self, indent: &str, url_key: &str) -> String {
        let version = self.version.as_ref().map(|version| format!("{indent}version: {}\n", quoted(version)));
        format!("{indent}{url_key}: {}\n{}", quoted(&self.url), version.unwrap_or_default())
    }
}

/// A JSON string is also a YAML one.
fn quoted(text: &str) -> String {
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || "_-./".contains(letter))
        && text.starts_with(char::is_alphanumeric)
        && matches!(Yaml::from_str(text), Yaml::String(_));
    if is_plain { text.into() } else { serde_json::Value::from(text).to_string() }
}

fn read_lock(sources: &mut Sources, path: &Path) -> Result<Lock, Diagnostic> {
    if !path.exists() {
        return Ok(Lock::new());
    }
    let document = manifest::parse_yaml(files::read(sources, path, "geblang.lock".into())?)?;
    let pins = document["dependencies"].as_hash().into_iter().flatten().filter_map(|(name, pin)| {
        let request = Request { url: manifest::scalar(&pin["url"])?, version: manifest::scalar(&pin["version"]) };
        Some((manifest::scalar(name)?, (request, manifest::scalar(&pin["commit"])?)))
    });
    Ok(pins.collect())
}

/// Fetches the dependencies of a package and of theirs. Where two share a name, the nearer wins.
fn fetch_all(top: Manifest, pinned: &Lock, sources: &mut Sources) -> Result<Lock, Diagnostic> {
    let vendor = top.folder.join("vendor");
    let (mut pending, mut seen, mut lock) = (VecDeque::from([top]), HashSet::new(), Lock::new());
    while let Some(package) = pending.pop_front() {
        for dependency in package.dependencies {
            let folder: PathBuf = match dependency.origin {
                Origin::Path(folder) => folder,
                Origin::Git { .. } if lock.contains_key(&dependency.name) => continue,
                Origin::Git { url, version } => {
                    let (name, request) = (dependency.name, Request { url, version });
                    let pin =
                        pinned.get(&name).filter(|(asked, _)| *asked == request).map(|(_, commit)| commit.as_str());
                    let folder = vendor.join(&name);
                    let commit = fetch(&request, pin, &package.folder, &folder).map_err(|cause| {
                        Diagnostic::error(dependency.span, format!("cannot install `{name}`: {cause}")).code("manifest")
                    })?;
                    let _ = print(format!("{name} {commit:.12}\n"));
                    lock.insert(name, (request, commit));
                    folder
                }
            };
            if let Some(path) = manifest::path_in(&folder).filter(|path| seen.insert(files::identity(path))) {
                pending.push_back(Manifest::read(sources, &path)?);
            }
        }
    }
    Ok(lock)
}

/// Puts the files of one commit at `target`, and gives that commit.
fn fetch(request: &Request, pin: Option<&str>, from: &Path, target: &Path) -> Result<String, String> {
    let present = fs::read_to_string(target.join(STAMP)).ok();
    if let Some(commit) = pin.filter(|&commit| present.as_deref().map(str::trim) == Some(commit)) {
        return Ok(commit.into());
    }
    if target.exists() && present.is_none() {
        return Err(format!("{} was not put there by gebc; move it away", files::shown(target).display()));
    }
    let describe = |error: std::io::Error| error.to_string();
    let vendor = target.parent().unwrap_or(target);
    fs::create_dir_all(vendor).map_err(describe)?;
    let scratch = tempfile::TempDir::with_prefix_in(".gebc-", vendor).map_err(describe)?;
    let clone = scratch.path().join("new");
    git(from, &["clone", "--quiet", "--no-checkout", "--", &full_url(&request.url, from), &clone.to_string_lossy()])?;

    let revisions = match (pin, request.version.as_deref()) {
        (Some(commit), _) => vec![commit.into()],
        (None, None) => vec!["HEAD".into()],
        (None, Some("latest")) => vec![newest_release(&git(&clone, &["tag"])?).ok_or("it has no tag such as v1.0.0")?],
        (None, Some(version)) => vec![format!("refs/tags/{version}"), format!("origin/{version}"), version.into()],
    };
    let resolve =
        |name| git(&clone, &["rev-parse", "--verify", "--end-of-options", &format!("{name}^{{commit}}")]).ok();
    let commit = revisions.iter().find_map(resolve);
    let commit =
        commit.ok_or_else(|| format!("it has no tag, branch or commit `{}`", revisions[revisions.len() - 1]))?;
    git(&clone, &["checkout", "--quiet", "--detach", &commit])?;

    // Without its history, the folder can be committed with the package that uses it.
    fs::remove_dir_all(clone.join(".git")).map_err(describe)?;
    let _ = fs::remove_file(clone.join(STAMP));
    fs::write(clone.join(STAMP), format!("{commit}\n")).map_err(describe)?;
    if target.exists() {
        fs::rename(target, scratch.path().join("old")).map_err(describe)?;
    }
    fs::rename(clone, target).map_err(describe)?;
    Ok(commit)
}

fn git(folder: &Path, arguments: &[&str]) -> Result<String, String> {
    let mut git = Command::new("git");
    // A hook sets these for its own repository.
    git.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    let output =
        git.current_dir(folder).args(arguments).output().map_err(|error| format!("cannot run git: {error}"))?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

fn full_url(url: &str, from: &Path) -> String {
    let has_scheme = url.contains("://") || url.split('/').next().is_some_and(|host| host.contains(':'));
    let is_local = url.starts_with(['/', '.']) || from.join(url).exists();
    if has_scheme || is_local { url.into() } else { format!("https://{url}") }
}

/// The highest tag of the form `v1.2.3`. One with a suffix, as in `v2.0.0-rc1`, is not a release.
fn newest_release(tags: &str) -> Option<String> {
    let numbers =
        |tag: &str| tag.trim_start_matches('v').split('.').map(|part| part.parse().ok()).collect::<Option<Vec<u64>>>();
    tags.lines().filter_map(|tag| Some((numbers(tag)?, tag))).max().map(|(_, tag)| format!("refs/tags/{tag}"))
}

/// The manifest's text with one more dependency. It is edited as text, so its comments stay.
fn with_dependency(package: &Manifest, text: &str, written: &str, name: Option<&str>) -> Result<String, Diagnostic> {
    // The `@` of `git@host:path` comes before the path.
    let after_scheme = written.find("://").map_or(0, |at| at + 3);
    let path_start = written[after_scheme..].find(['/', ':']).map_or(0, |at| after_scheme + at);
    let (url, version) = match written[path_start..].rfind('@') {
        Some(at) => (&written[..path_start + at], Some(written[path_start + at + 1..].to_owned())),
        None => (written, None),
    };
    let last_part = url.trim_end_matches('/').rsplit(['/', ':']).next().unwrap_or_default().trim_end_matches(".git");
    let name = name.unwrap_or(last_part);
    if !manifest::is_mount_name(name) {
        return Err(Diagnostic::general(format!("`{name}` cannot name a dependency")).help("give a name after the URL"));
    }
    if let Some(known) = package.dependencies.iter().find(|known| known.name == name) {
        if matches!(&known.origin, Origin::Git { url: same, version: also } if same == url && *also == version) {
            return Ok(text.into());
        }
        return Err(Diagnostic::error(known.span, format!("`{name}` is already a dependency")).help("edit it here"));
    }
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    let heading = lines.iter().position(|line| line.starts_with("dependencies:")).unwrap_or_else(|| {
        lines.push("dependencies:".into());
        lines.len() - 1
    });
    if package.dependencies.is_empty() {
        lines[heading] = lines[heading].replacen(" {}", "", 1).replacen(" []", "", 1);
    }
    let is_bare = lines[heading].split('#').next().is_some_and(|line| line.trim_end() == "dependencies:");
    if !is_bare || text.trim_start().starts_with('{') {
        return Err(Diagnostic::general("gebc cannot edit a manifest that is written in braces")
            .help("add the dependency by hand, then run `gebc install`"));
    }
    let first_entry = lines[heading + 1..].iter().find(|line| !line.trim().is_empty() && !line.trim().starts_with('#'));
    let indent =
        " ".repeat(first_entry.map(|line| line.len() - line.trim_start().len()).filter(|&n| n > 0).unwrap_or(2));
    let entry =
        format!("{indent}{}:\n{}", quoted(name), Request { url: url.into(), version }.yaml(&indent.repeat(2), "git"));
    lines.splice(heading + 1..heading + 1, entry.lines().map(String::from));
    let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
    Ok(lines.join(line_end) + line_end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_host_gains_a_scheme() {
        let nowhere = Path::new("/no/such/folder");
        assert_eq!(full_url("example.test/acme/lib", nowhere), "https://example.test/acme/lib");
        for unchanged in ["git@example.test:acme/lib.git", "ssh://example.test/lib", "../lib"] {
            assert_eq!(full_url(unchanged, nowhere), unchanged);
        }
    }

    #[test]
    fn releases_compare_by_number() {
        assert_eq!(newest_release("v1.9.0\nv1.10.0\nv2.0.0-rc1\nnightly").as_deref(), Some("refs/tags/v1.10.0"));
    }
}
