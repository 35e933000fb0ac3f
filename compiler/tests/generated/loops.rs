//! Small functions around one loop each, for the passes that copy blocks: versioning, vectors, threading,
//! fused generators, merged objects and shared lookups.

use crate::Program;
use crate::random::Random;

/// The forms for each letter that may follow a `$`. The first of each has no hole of its own kind.
const FORMS: &[(char, &[&str])] = &[
    ('n', &["a", "b", "n", "0", "1", "2", "11", "-3", "xs.length()", "(n - 1)", "(a + 1)"]),
    ('k', &["i", "i", "(i + $n)", "($n + i)", "(i - 1)", "($n - i)", "(i * $n + $n)", "(2 * i)", "$n"]),
    ('l', &["xs", "ys"]),
    ('f', &["fs", "gs"]),
    ('F', &["$f[$k]", "$f[i]", "w", "($F + $F)", "($F * $F)", "($F - 0.25f)", "($F / w)", "(-$F)"]),
    ('I', &["i", "$l[$k]", "($I + $I)", "($I % 5)", "t % 9", "(d[$K] ?? 1)", "p.x", "q.y", "($B ? $I : $n)"]),
    ('K', &["(i % 3)", "(i % 3)", "a", "t % 4"]),
    ('B', &["i % 2 == 0", "$I < $I", "($K in d)", "d.hasKey($K)", "($B && $B)", "($B || $B)", "p is q"]),
    ('P', &["Pair#($I, $I)", "p", "q", "p.turned()", "($B ? $P : $P)"]),
    ('G', &["upTo#($n)", "each#($l)", "odd#($G)", "nested#($G)", "firsts#($G, $n)", "$l", "d.keys()", "d.values()"]),
    (
        'S',
        &[
            "$f[$k] = $F;",
            "$f[i] += $F;",
            "$l[$k] = $I % 1000;",
            "t += $I;",
            "d[$K] = (d[$K] ?? 0) + 1;",
            "if ($K in d) { d[$K] = $I % 50; } else { d[$K] = 7; }",
            "d.delete($K);",
            "$l.pop();",
            "p = $P;",
            "q = $P;",
            "p.x = $I % 50;",
            "t += match (sorted#($I)) { case Sort#.Low(int v) => v; case Sort#.High(int u, int v) => u - v; };",
            "t += half#($I) ?? 3;",
            "if ($B) { break; }",
            "if ($B) { continue; }",
            "if ($B) { $S } else { $S }",
            "for (j in $G) { t += j; if ($B) { break; } }",
            "$S $S",
            "$S $S",
        ],
    ),
    (
        'L',
        &[
            "for (i in $n..<$n) { $S }",
            "for (i in 0..<n) { $f[$k] = $F; }",
            "for (i in $n..$n) { $f[i] += $F; $f[$k] = $F; }",
            "for (i in 0..<n) { $S }",
            "for (let i = $n; i >= $n; i--) { $S }",
            "for (let i = $n; i < $n; i += 2) { $S }",
            "let j = $n; for (let i = $n; i < j; i++) { j--; t += $l[j]; $S }",
            "for (i in $G) { $S }",
            "for (i in $G) { $S $S }",
            "for (i, v in $l.enumerate()) { t += v; $S }",
        ],
    ),
];

const HEAD: &str = "class Pair# {
    int x; int y;
    func Pair#(int x, int y) { this.x = x; this.y = y; }
    func turned(): Pair# { return Pair#(this.y, this.x + 1); }
}
enum Sort# { Low(int), High(int, int) }
func sorted#(int v): Sort# { if (v < 4) { return Sort#.Low(v); } return Sort#.High(v, 4); }
func half#(int v): ?int { if (v % 2 == 1) { return null; } return v // 2; }
func upTo#(int end): generator<int> { for (v in 0..<end) { yield v; } }
func each#(any items): generator<int> { for (v in items) { yield v % 20; } }
func odd#(any source): generator<int> { for (v in source) { if (v % 2 == 1) { yield v; } } }
func nested#(any source): generator<int> { for (v in source) { let own = [v, 1]; for (u in own) { yield u + own[0]; } } }
func firsts#(any source, int count): generator<int> { for (v in source) { if (count <= 0) { return; } count--; yield v; } }
";

const STATE: &str = "let xs = [v * 3 % 7 for v in 0..<24]; let fs = [v as float for v in 0..<24]; let d = {1: 2};
let ys = a > 2 ? xs : xs.reversed(); let gs = b > 2 ? fs : fs.reversed();";

fn fill(form: &str, random: &mut Random, depth: u32) -> String {
    let mut parts = form.split('$');
    let mut text = parts.next().unwrap_or_default().to_string();
    for part in parts {
        let forms = FORMS.iter().find(|(letter, _)| part.starts_with(*letter)).expect("a known letter").1;
        let is_recursive = |form: &str| form.contains(&format!("${}", &part[..1]));
        let form = Some(random.pick(forms)).filter(|form| depth > 0 || !is_recursive(form)).unwrap_or(forms[0]);
        text += &fill(form, random, depth.saturating_sub(1));
        text += &part[1..];
    }
    text
}

pub fn program(seed: u64) -> Program {
    let mut random = Random(seed);
    let numbered = |text: &str| text.replace('#', &seed.to_string());
    let function = |index: u32| {
        let (name, body) = (format!("loop#_{index}"), fill("$L", &mut random, 4));
        let mut size = || random.pick(&["0", "1", "3", "5", "12", "20", "24", "25", "-1"]);
        let calls: Vec<String> = (0..4).map(|_| format!("[{}, {}, {}]", size(), size(), size())).collect();
        numbered(&format!(
            "func {name}(int a, int b, int n, any xs, any ys, any fs, any gs, any d): int {{
                let t = 0; let w = 1.5f; let p = Pair#(a, b); let q = Pair#(1, 2);
                {body}
                return t + p.x * 3 + q.y;
            }}
            for (a, b, n in [{}]) {{
                {STATE}
                try {{ io.println({name}(a, b, n, xs, ys, fs, gs, d)); }} catch (Error e) {{ io.println(e.message); }}
                io.println([xs, ys, fs, gs, d]);
            }}",
            calls.join(", ")
        ))
    };
    Program { head: numbered(HEAD), statements: (0..3).map(function).collect(), tail: String::new(), expected: None }
}
