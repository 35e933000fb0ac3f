//! The Dockerfile that `--docker` writes.

use super::NOTICES_EXTENSION;
use crate::diagnostic::Diagnostic;
use crate::link::Kit;
use serde_json::json;
use std::path::Path;

/// A static binary needs no base image.
pub fn dockerfile(binary: &Path, kit: &Kit, port: Option<u16>) -> Result<String, Diagnostic> {
    // Even in its JSON form, COPY expands variables, quotes and patterns.
    let is_plain = |name: &&str| !name.contains(|letter: char| letter.is_control() || "$*?[]\\\"'".contains(letter));
    let Some(name) = binary.file_name().and_then(|name| name.to_str()).filter(is_plain) else {
        let error = Diagnostic::general(format!("a Dockerfile cannot copy a file named {}", binary.display()));
        return Err(error.help("choose a name without quotes, `$` or wildcards"));
    };
    let copy = json!([name, format!("{name}.{NOTICES_EXTENSION}"), "/app/"]);
    let expose = port.map(|port| format!("EXPOSE {port}\n")).unwrap_or_default();
    let entry = json!([format!("/app/{name}")]);
    Ok(format!("FROM --platform=linux/{} scratch\nCOPY {copy}\n{expose}ENTRYPOINT {entry}\n", kit.platform))
}
