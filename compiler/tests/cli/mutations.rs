//! Damaged copies of the test programs get messages, never a crash.
//!
//! `GEBC_MUTATIONS` sets how many are tried and `GEBC_SEED` which, for a longer search.

use crate::project::Project;
use std::fs;
use std::path::Path;

const BATCH: usize = 50;
const INSERTIONS: &str = "( ) [ ] { } ; , . : ? < > = \" ' ${ \\ // /* @ ... .. _ “ \u{200B} é this parent null class enum \
    interface func extends implements static const export del yield case default async type let any void T 0";

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }
}

fn mutate(source: &str, random: &mut Random) -> String {
    // Whole lines and names keep most copies parsable, so that they reach the later stages.
    let mut pieces: Vec<&str> = source.split_inclusive('\n').collect();
    for _ in 0..random.below(3) {
        let (from, to) = (random.below(pieces.len()), random.below(pieces.len()));
        pieces[to] = if random.below(2) == 0 { pieces[from] } else { "" };
    }
    let text = pieces.concat() + "\n";
    let is_word = |letter: char| letter.is_alphanumeric();
    let starts = text.char_indices().filter(|&(at, letter)| !is_word(letter) || !text[..at].ends_with(is_word));
    let starts: Vec<usize> = starts.map(|(at, _)| at).chain([text.len()]).collect();
    let mut pieces: Vec<&str> = starts.windows(2).map(|pair| &text[pair[0]..pair[1]]).collect();
    let words: Vec<usize> = (0..pieces.len()).filter(|&at| pieces[at].starts_with(is_word)).chain([0]).collect();
    let insertions: Vec<&str> = INSERTIONS.split(' ').collect();
    for _ in 0..=random.below(4) {
        if random.below(4) == 0 {
            let at = random.below(pieces.len());
            pieces[at] = insertions[random.below(insertions.len())];
        } else {
            let (from, to) = (words[random.below(words.len())], words[random.below(words.len())]);
            pieces[to] = pieces[from];
        }
    }
    pieces.concat()
}

#[test]
fn damaged_programs_never_crash_the_checker() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<usize>().unwrap());
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/programs");
    let paths =
        gebc::load::files::gather(&["classes", "syntax", "types", "traps"].map(|name| root.join(name)), |_| true)
            .unwrap();
    let sources: Vec<String> = paths.iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let mut random = Random(setting("GEBC_SEED", 1) as u64);
    for _ in 0..setting("GEBC_MUTATIONS", 300).div_ceil(BATCH) {
        let project = Project::new(&[]);
        let names: Vec<String> = (0..BATCH).map(|index| format!("copy{index}.gb")).collect();
        names.iter().for_each(|name| project.write(name, mutate(&sources[random.below(sources.len())], &mut random)));
        let survives = |path: &str| matches!(project.gebc(&["check", path]).code, Some(0 | 1));
        if !survives(".") {
            let name = names.iter().find(|name| !survives(name)).unwrap();
            panic!("{}\n{}", project.read(name), project.gebc(&["check", name]).stderr);
        }
    }
}
