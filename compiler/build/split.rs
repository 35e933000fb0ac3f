//! Splits the runtime archive in two, since the linker reads every member of an archive that it is given.

use crate::run;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

/// The members of these crates, and all that they refer to, are linked into every program.
const COMMON_CRATES: [&str; 3] = ["gebc_stdlib-", "gebc_runtime-", "compiler_builtins-"];

/// Writes the common members of `whole` to one archive and the rest to another, and gives the natives of the rest.
pub fn split(whole: &Path, common: &Path, rest: &Path, tool: impl Fn(&str) -> String) -> Vec<String> {
    let listing = run(Command::new(tool("nm")).args(["--extern-only", "--portability"]).arg(whole));
    let (mut member, mut definers, mut wanted) = ("", BTreeMap::new(), BTreeMap::<&str, Vec<&str>>::new());
    for line in listing.lines() {
        let mut words = line.split(' ');
        if let Some((_, name)) = line.strip_suffix("]:").and_then(|line| line.rsplit_once('[')) {
            member = name;
        } else if let (Some(symbol), Some(kind)) = (words.next(), words.next()) {
            if matches!(kind, "U" | "w" | "v") {
                wanted.entry(member).or_default().push(symbol);
            } else {
                definers.entry(symbol).or_insert(member);
            }
        }
    }
    let members = run(Command::new(tool("ar")).arg("t").arg(whole));
    let mut pending: Vec<&str> =
        members.lines().filter(|member| COMMON_CRATES.iter().any(|name| member.starts_with(name))).collect();
    let mut reached = BTreeSet::new();
    while let Some(member) = pending.pop() {
        if reached.insert(member) {
            pending.extend(wanted.get(member).into_iter().flatten().filter_map(|symbol| definers.get(symbol)));
        }
    }
    assert!(
        !reached.iter().any(|member| member.starts_with("gebc_services-")),
        "every program would link the services"
    );
    for (archive, keeps_reached) in [(common, true), (rest, false)] {
        fs::copy(whole, archive).expect("OUT_DIR is writable");
        let dropped = members.lines().filter(|member| reached.contains(member) != keeps_reached);
        run(Command::new(tool("ar")).arg("dD").arg(archive).args(dropped));
    }
    let natives = definers.iter().filter(|(symbol, member)| symbol.starts_with("geb.") && !reached.contains(*member));
    natives.map(|(symbol, _)| (*symbol).to_owned()).collect()
}
