//! Writes a program by filling the holes of forms. A hole is a `$` and a letter; `I` is an int, `c` an int
//! literal and `S` a statement. A `#` stands for the program's number.

use crate::Program;
use crate::random::Random;

/// What may stand in one kind of hole.
pub struct Holes {
    pub forms: &'static [&'static str],
    /// These have no holes of their own.
    pub leaves: &'static [&'static str],
}

pub struct Writer {
    random: Random,
    seed: u64,
    holes: fn(&str) -> Holes,
}

impl Writer {
    pub fn new(seed: u64, holes: fn(&str) -> Holes) -> Writer {
        Writer { random: Random(seed), seed, holes }
    }

    fn fill(&mut self, form: &str, depth: u32) -> String {
        let mut parts = form.split('$');
        let mut text = parts.next().unwrap_or_default().to_string();
        for part in parts {
            let (hole, rest) = part.split_at(1);
            text += &if hole == "{" { "${".into() } else { self.hole(hole, depth) };
            text += rest;
        }
        text.replace('#', &self.seed.to_string())
    }

    fn hole(&mut self, hole: &str, depth: u32) -> String {
        if hole == "c" || hole == "I" && self.random.below(5) == 0 {
            return format!("({})", self.random.int());
        }
        let Holes { forms, leaves } = (self.holes)(hole);
        if depth == 0 || forms.is_empty() || (hole != "S" && self.random.below(3) == 0) {
            return self.random.pick(leaves).into();
        }
        let form = self.random.pick(forms);
        self.fill(form, depth - 1)
    }

    /// `head` opens a function `run#` of two ints, and `state` lists what it prints at its end.
    pub fn program(mut self, head: &str, state: &str) -> Program {
        let (seed, head, state) = (self.seed, self.fill(head, 0), self.fill(state, 0));
        let guard = self.random.below(2) == 0;
        let statement = |_| match self.hole("S", 4) {
            statement if guard => format!("try {{ {statement} }} catch (Error e) {{ io.println(e.message); }}"),
            statement => statement,
        };
        let statements = (0..8).map(statement).collect();
        let mut call = || {
            let (first, second) = (self.random.int(), self.random.int());
            format!("try {{ run{seed}({first}, {second}); }} catch (Error e) {{ io.println(e.message); }}\n")
        };
        let tail = format!("io.println([{state}]);\n}}\n{}{}", call(), call());
        Program { head, statements, tail, expected: None }
    }
}
