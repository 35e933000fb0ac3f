//! For each pass, a function that it changes, as it stands before and after.

use super::watch::{Pass, Watch};
use crate::cache::CodeCache;
use crate::infer::{self, Limits};
use crate::progress::Progress;
use crate::resolve::sample::Sample;
use std::sync::Mutex;

/// The body of the function `sample` after each pass that ran on it.
fn stages(source: &str) -> Vec<(Pass, String)> {
    let sample = Sample::new(source);
    let progress = Progress::silent();
    let stages = Mutex::new(Vec::new());
    let observer = |name: &str, pass: Pass, text: String| {
        if name.ends_with("sample") {
            stages.lock().unwrap().push((pass, without_ids(&text)));
        }
    };
    let typed = infer::solve(sample.lowerer(), Limits::USUAL, &progress);
    let program = super::optimise(
        typed,
        &CodeCache::disabled(),
        &Watch { progress: &progress, verifies: true, observer: Some(&observer) },
    );
    super::verify_program(&program);
    stages.into_inner().unwrap()
}

/// Drops the numbers that depend on how much of the library came first.
fn without_ids(text: &str) -> String {
    ["(f", "(atom", "kinds", "class"].iter().fold(text.to_string(), |text, prefix| {
        let mut parts = text.split(prefix);
        let first = parts.next().unwrap().to_string();
        parts.fold(first, |all, part| all + prefix + part.trim_start_matches(|letter: char| letter.is_ascii_digit()))
    })
}

fn change(pass: Pass, source: &str) -> String {
    let stages = stages(source);
    let changed = stages.windows(2).find(|pair| pair[1].0 == pass && pair[0].1 != pair[1].1);
    let [(_, before), (_, after)] = changed.unwrap_or_else(|| panic!("{pass:?} changed nothing: {stages:#?}")) else {
        unreachable!()
    };
    format!("{source}\n\n---- before\n{before}\n---- after\n{after}")
}

/// The sources call `sample` with `n`, an int that is known only to be small. The last two passes run only
/// on what has not been inlined, so their samples are called from cold code.
macro_rules! passes {
    ($($name:ident: $pass:ident, $source:literal;)*) => {$(
        #[test]
        fn $name() {
            let source = concat!("let n = \"abc\".upper().length();\n", $source);
            insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
                insta::assert_snapshot!(change(Pass::$pass, source));
            });
        }
    )*};
}

passes! {
    needless_pins_go: Summarising,
        "func sample(list<int> xs): int { int last = 0; for (x in xs) { last = x; } return last; }\nsample([n]);";
    small_calls_are_inlined: Inlining,
        "func double(int x): int { return x + x; }\nfunc sample(int x): int { return double(x); }\nsample(n);";
    tests_that_types_settle_are_folded: Folding,
        "func sign(int x): int { return x < 0 ? -1 : 1; }\nfunc sample(int x): int { return sign(x); }\nsample(n); sign(-n);";
    jumps_are_threaded: Threading,
        "func sample(int x): int { let big = x > 5 ? true : false; return big ? x : 0; }\nsample(n);";
    structs_in_lists_are_read_as_fields: Flattening,
        "struct P(int x, int y);\nfunc sample(list<P> ps): int { return ps[0].y; }\nsample([P(n, n)]);";
    merged_objects_pass_their_fields: SplittingMergedObjects,
        "class B { int v; func B(int v) { this.v = v; } }\nfunc sample(int x): int { return (x > 5 ? B(x) : B(2)).v; }\nsample(n);";
    local_objects_become_variables: ScalarReplacement,
        "class B { int v; func B(int v) { this.v = v; } }\nfunc sample(int x): int { return B(x).v; }\nsample(n);";
    invariants_leave_their_loop: Hoisting,
        "func sample(int x): int { int i = 0; while (i < x * 2) { i++; } return i; }\nsample(n);";
    repeated_work_is_done_once: RedundancyRemoval,
        "func sample(int x): int { return (x + 1) * (x + 1); }\nsample(n);";
    dict_reads_show_their_search: SplittingLookups,
        "func sample(dict<int, int> d, int key): any { return d[key]; }\nsample({1: 2}, n);";
    a_first_turn_is_peeled: Peeling,
        "func sample(list<int> xs, int at): int { int i = 0; while (i < 99) { xs[at] = i; i++; } return i; }\nsample([1], n);";
    masked_products_wrap: Wrapping,
        "func sample(int x): int { return (x * 6364136223846793005) & 255; }\nsample(n);";
    concatenations_are_joined: JoiningChains,
        "func sample(string s, int x): string { return s + x + s; }\nsample(\"a\", n);";
    equality_tests_become_a_switch: JoiningChains,
        "func sample(int x): int { return x == 1 ? 5 : x == 3 ? 6 : x == 5 ? 7 : x == 7 ? 8 : 9; }\nsample(n);";
    a_counted_loop_gets_a_copy_without_checks: Versioning,
        "func sample(list<int> xs, int end): void { for (let int i = 0; i < end; i++) { xs[i] = 1; } }\nif (n > 9) { sample([1], n); throw Error(\"cold\"); }";
    loops_are_rotated: Rotating,
        "func sample(int x): int { int i = 0; while (i < x) { i = i * 3 % 7 + i % 5 + 1; } return i; }\nif (n > 9) { sample(n); throw Error(\"cold\"); }";
}

fn specialised(class_count: usize) -> String {
    let class = |index| format!("class C{index} {{ func size(): int {{ return {index}; }} }}\nsample(C{index}());\n");
    let source: String = (0..class_count).map(class).collect();
    let stages = stages(&(source + "func sample(any shape): int { return shape.size(); }"));
    stages.into_iter().find(|(pass, _)| *pass == Pass::Specialising).unwrap().1
}

#[test]
fn a_call_lists_a_few_targets_and_looks_many_up() {
    let text = [2, 13, 300].map(|count| format!("---- {count} classes\n{}", specialised(count))).join("\n");
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!(text);
    });
}
