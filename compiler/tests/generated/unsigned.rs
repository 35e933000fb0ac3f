//! Loops that keep two ints within 64 bits, in each kind of place that can hold one.

use crate::Program;
use crate::arithmetic::term;
use crate::random::Random;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

const TURNS: usize = 4;

/// What is declared beside the function, what it starts with, and the place. `$` is the variable's name,
/// and `#` is unique to it.
const PLACES: [[&str; 3]; 9] = [
    ["", "let $ = 0;", "$"],
    ["", "let $ = 0; let peek$ = func(): int { return $; }; kept.push(peek$);", "$"],
    ["", "any $ = 0;", "$"],
    ["let global# = 0;", "", "global#"],
    ["class Box# { int value = 0; }", "let $ = Box#(); kept.push($);", "$.value"],
    ["class Box# { int value = 0; }", "let $ = Box#();", "$.value"],
    ["struct Pair#(int other, int value);", "let $ = [Pair#(1, 0), Pair#(2, 0)];", "$[1].value"],
    ["", "let $ = [0, 0];", "$[1]"],
    ["", "let $ = {\"key\": 0};", "$[\"key\"]"],
];

/// Ways to keep so many low bits of `@`.
const REDUCTIONS: [(&str, u32); 7] = [
    ("@ & 0xFFFFFFFFFFFFFFFF", 64),
    ("((1 << 64) - 1) & @", 64),
    ("@ % 18446744073709551616", 64),
    ("@ % (2 ** 64)", 64),
    ("@ & 0x7FFFFFFFFFFFFFFF", 63),
    ("@ % 9223372036854775808", 63),
    ("@ & 0xFFFFFFFF", 32),
];

fn low_bits(value: BigInt, bits: u32) -> i128 {
    (value & BigInt::from((1i128 << bits) - 1)).to_i128().expect("it has 64 bits at most")
}

pub fn program(seed: u64) -> Program {
    let random = &mut Random(seed);
    let [a, b] = ["a", "b"]
        .map(|name| random.pick(&PLACES).map(|text| text.replace('$', name).replace('#', &format!("{name}{seed}"))));
    let places = [&a[2], &b[2]];
    let starts = [0, 1].map(|_| if random.below(2) == 0 { random.int() } else { random.below(usize::MAX) as i128 });
    // A step prints one term, and stores it in a place. Its seed gives the same term for any state.
    let steps: Vec<(u64, usize, (&str, u32))> =
        (0..5).map(|_| (random.below(usize::MAX) as u64, random.below(2), random.pick(&REDUCTIONS))).collect();
    let (mut state, mut expected) = (starts.map(|start| low_bits(start.into(), 64)), String::new());
    for &(term_seed, target, (_, bits)) in steps.iter().cycle().take(TURNS * steps.len()) {
        expected += &match term(&mut Random(term_seed), &[state], 2).1.remove(0) {
            Some(value) => {
                state[target] = low_bits(value.clone() * 0x9e37_79b9_7f4a_7c15_u64 + 1, bits);
                format!("{value} {}\n", state[target])
            }
            None => "zero\n".into(),
        };
    }
    let statement = |&(term_seed, target, (reduction, _)): &(u64, usize, (&str, u32))| {
        let place_of = |letter| "ab".find(letter).map_or(String::from(letter), |index| places[index].clone());
        let source: String = term(&mut Random(term_seed), &[state], 2).0.chars().map(place_of).collect();
        let (place, reduced) =
            (places[target], reduction.replace('@', &format!("({source} * 0x9E3779B97F4A7C15 + 1)")));
        format!(
            "try {{ io.print({source}); {place} = {reduced}; io.println(\" ${{{place}}}\"); }} \
             catch (RuntimeError e) {{ io.println(\"zero\"); }}"
        )
    };
    let set_up = [0, 1].map(|index| format!("{} = ({}) & 0xFFFFFFFFFFFFFFFF;", places[index], starts[index])).concat();
    Program {
        head: format!(
            "{}\n{}\nfunc words{seed}(list<any> kept): void {{\n{}\n{}\n{set_up}\nfor (turn in 0..<{TURNS}) {{\n",
            a[0], b[0], a[1], b[1]
        ),
        statements: steps.iter().map(statement).collect(),
        tail: format!("}}\n}}\nwords{seed}([]);\n"),
        expected: Some(expected),
    }
}
