//! Programs over structs, properties and value templates. `-O0` boxes every struct, so comparing the
//! ways of building them tests the flat layouts.

use crate::Program;
use crate::forms::{Holes, Writer};

/// After a `$`, `I`, `B`, `V` and `L` stand for an int, a bool, a `Vec` and a `Line`; `v` and `l` for
/// places that hold those structs; `i` for a place that holds an int; and `S` for statements.
const INTS: &[&str] = &[
    "($I + $I)",
    "($I * $I % 1000003)",
    "($I // $I)",
    "($I & 255)",
    "$V.x",
    "$V.y",
    "$V.sum",
    "$v.shift($I)",
    "$L.span()",
    "$i",
    "holder.reads",
    "small.wrap($I)",
    "large.wrap($I)",
    "scaled#<3>($I)",
    "scaled#<-1>($I)",
    "($L.weight as int)",
    "vecs.length()",
    "spoil#($V, $I % 3)",
    "touch()",
];
const BOOLS: &[&str] =
    &["($I < $I)", "($V == $V)", "($L != $L)", "($V in vecs)", "($V is $V)", "(maybe == null)", "(!$B)"];
const VECS: &[&str] = &[
    "$v",
    "$v",
    "Vec#($I, $I)",
    "($V + $V)",
    "($B ? $V : $V)",
    "(maybe ?? $V)",
    "$L.from",
    "$V.moved($I)",
    "pick#<true>($V, $V)",
    "pick#<false>($V, $V)",
    "vecs.last()",
];
const LINES: &[&str] = &["$l", "Line#($V, $V, \"n${a}\", 0.5f)", "($B ? $L : $L)"];
const VEC_PLACES: &[&str] = &[
    "vecs[$I % 3]",
    "vecs[-1]",
    "others[$I % 2]",
    "$l.from",
    "$l.to",
    "holder.at",
    "holder.centre",
    "table[$I % 2]",
    "pair.first",
    "loose",
    "shared#",
    "caught",
];
const LINE_PLACES: &[&str] = &["lines[$I % 2]", "holder.edge", "pair.second"];
const INT_PLACES: &[&str] = &["$v.x", "$v.y", "$v.sum", "holder.level"];
const STATEMENTS: &[&str] = &[
    "$i = $I;",
    "$i += $I;",
    "$i++;",
    "$v = $V;",
    "$v = $V;",
    "$l = $L;",
    "$v.shift($I);",
    "$v.shiftThenDivide($I);",
    "$l.flip();",
    "$l.name += \"é\";",
    "$l.weight *= 1e100f;",
    "maybe = $B ? null : $V;",
    "maybe?.shift($I);",
    "if (vecs.length() < 8) { vecs.push($V); }",
    "if (vecs.length() < 8) { vecs.insert(1, $V); }",
    "if (vecs.length() > 3) { vecs.removeAt(0); }",
    "others = vecs;",
    "others = vecs.copy();",
    "vecs = vecs.reverse();",
    "vecs = vecs.map(func(Vec# each) => each + $V);",
    "lines = lines.sortBy(func(Line# each) => each.span());",
    "$v, $v = $V, $V;",
    "holder = $B ? Holder#($L) : Heir#($L);",
    "io.println($V);",
    "io.println([$I, $B, $L]);",
    "if ($B) { throw ValueError(\"${$V}\"); }",
    "if ($B) { $S } else { $S }",
    "for (n in 0..<3) { p = p + $V; $S }",
    "for (each in vecs) { each.x += 1; $S q = each; if ($B) { break; } }",
    "for (each in walk#($V)) { $S $v = each; }",
    "try { $S $S } catch (Error e) { io.println(e.message); $S }",
    "try { $S } finally { $S }",
];

const HEAD: &str = "struct Vec#(int x, int y) {
    int sum { get => x + y; set(total) { y = total - x; } }
    func shift(int by): int { x += by; return x; }
    func shiftThenDivide(int by): void { x += 1; y = y // by; }
    func moved(int by): Vec# { let next = this; next.y += by; return next; }
    func __add(Vec# other): Vec# => Vec#(x + other.x, y + other.y);
}
struct Line#(Vec# from, Vec# to, string name, float weight) {
    func span(): int => to.x - from.x;
    func flip(): void { from, to = to, from; }
}
struct Pair#<A, B>(A first, B second);
class Holder#(Line# edge) {
    Vec# at = Vec#(1, 2);
    int reads { get; private set; } = 0;
    private Vec# hidden = Vec#(3, 4);
    Vec# centre { get { reads++; return hidden; } set(value) { hidden = value; } }
    int level { get => at.y; set(value) { at.y = value % 100; } }
}
class Heir#(Line# edge) extends Holder#(edge) { any extra = \"e\"; int level { get => parent.level + 1; set(value) { extra = value; } } }
class Ring#<const int N> where (N > 0) { func wrap(int n): int => n % N; }
func scaled#<const int BY>(int n): int => n * BY;
func pick#<const bool FIRST>(Vec# one, Vec# other): Vec# => FIRST ? one : other;
func spoil#(Vec# given, int depth): int { given.x += 1; return depth <= 0 ? given.x : 1 + spoil#(given, depth - 1); }
func walk#(Vec# from): generator<Vec#> { yield from; from.shift(1); yield from; }
let shared# = Vec#(0, 0);
func run#(int a, int b): void {
let p = Vec#(a, 1), q = Vec#(2, b), caught = p, line = Line#(p, q, \"l\", 1.5f);
list<Vec#> vecs = [p, q, p]; let others = [q, q]; let lines = [line, line]; let table = {0: p, 1: q};
Holder# holder = Holder#(line); let pair = Pair#<Vec#, Line#>(q, line); any loose = p; ?Vec# maybe = null;
let small = Ring#<3>(), large = Ring#<1000>();
let touch = func(): int { caught.y += 1; shared#.x += 1; return caught.y; };
";

const STATE: &str = "p, q, caught, line, vecs, others, lines, table, holder.edge, holder.at, holder.centre, holder.reads, pair, loose, maybe, shared#";

fn holes(name: &str) -> Holes {
    match name {
        "I" => Holes { forms: INTS, leaves: &["a", "b", "2", "0"] },
        "B" => Holes { forms: BOOLS, leaves: &["(a < b)", "(p.x % 2 == 0)"] },
        "V" => Holes { forms: VECS, leaves: &["p", "q"] },
        "L" => Holes { forms: LINES, leaves: &["line"] },
        "v" => Holes { forms: VEC_PLACES, leaves: &["p", "q", "vecs[1]"] },
        "l" => Holes { forms: LINE_PLACES, leaves: &["line", "lines[0]"] },
        "i" => Holes { forms: INT_PLACES, leaves: &["a", "p.x", "vecs[0].y"] },
        "S" => Holes { forms: STATEMENTS, leaves: &["q.y++;", "io.println(p);"] },
        _ => panic!("`${name}` is no hole"),
    }
}

pub fn program(seed: u64) -> Program {
    Writer::new(seed, holes).program(HEAD, STATE)
}
