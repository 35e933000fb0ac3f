//! Programs that mix the features which the optimiser reasons about. They have no known answer, so
//! the ways of building them are compared with each other.

use crate::Program;
use crate::forms::{Holes, Writer};

/// In a form, `I`, `F`, `D`, `B` and `A` after a `$` stand for an int, a float, a decimal, a bool and any
/// value; `S` for statements; `i` for an int variable; and `l` for a list.
const INTS: &[&str] = &[
    "($I + $I)",
    "($I - $I)",
    "($I * $I % 18446744073709551629)",
    "($I // $I)",
    "($I % $I)",
    "($I % 7)",
    "($I & 255)",
    "($I ^ $I)",
    "($I >> 3)",
    "(-$I)",
    "($B ? $I : $I)",
    "$l[$I % 3]",
    "$l[-1]",
    "$l.length()",
    "(table[$I % 4] ?? 0)",
    "(maybe ?? $I)",
    "cell.count",
    "other.count",
    "bump($I)",
    "twice#($I)",
    "($A as int)",
    "($D as int)",
    "box.get()",
    "cell.step($I)",
    "(match ($I % 6) { case 0 => $I; case 1 => 5; case 2 => $i; case 4 => 9; default => -1; })",
];
const FLOATS: &[&str] =
    &["($F + $F)", "($F * $F)", "($F - $I)", "($F / 3.0f)", "($I as float)", "cell.weight", "floats[$I % 2]"];
const DECIMALS: &[&str] = &["($D + $D)", "($D * 1.25).round(4)", "($I / 8)", "($D - $I)"];
const BOOLS: &[&str] = &[
    "($I < $I)",
    "($I >= $I)",
    "($I == $I)",
    "($F < $F)",
    "($F <= $I)",
    "($D > $I)",
    "($A == $A)",
    "($B && $B)",
    "($B || $B)",
    "(!$B)",
    "(maybe == null)",
    "($A instanceof int)",
    "(cell is other)",
    "($I in $l)",
    "flags[$I % 2]",
];
const VALUES: &[&str] =
    &["$I", "$F", "$D", "$B", "maybe", "loose", "bag[$I % 2]", "cell.extra", "(loose + $I)", "(text + $I)"];
const STATEMENTS: &[&str] = &[
    "$i = $I;",
    "$i += $I;",
    "$i++;",
    "x = $F;",
    "d = $D % 1000;",
    "loose = $A;",
    "maybe = $B ? null : $I;",
    "$l[$I % 3] = $I;",
    "if ($l.length() < 9) { $l.push($I); }",
    "$l.pop();",
    "ys = xs;",
    "ys = xs.copy();",
    "table[$I % 4] = $I;",
    "bag[$I % 2] = $A;",
    "table.delete($I % 4);",
    "cell.count = $I;",
    "other.count += $I;",
    "cell.weight = $F;",
    "cell.extra = $A;",
    "other = cell;",
    "other = $B ? Cell#($I) : Odd#($I);",
    "box.put($I);",
    "floats[$I % 2] = $F;",
    "flags[$I % 2] = $B;",
    "io.println($A);",
    "a, b = b, $I;",
    "text = \"${text.length()}\" + $I + \"é\";",
    "xs = xs.map(func(int v): int { return v % 5 + $I; });",
    "if ($B) { throw ValueError(\"v\"); }",
    "if ($B) { $S } else { $S }",
    "if (maybe != null) { $i = maybe; $S }",
    "for (n in 0..<3) { $i += n; $S }",
    "for (n in $l) { $S if ($B) { break; } $i = n; }",
    "for (k, v in table) { $S $i = k + v; }",
    "for (n in walk#($I, $l)) { $i = n; if ($B) { continue; } $S }",
    "for (let j = 0; j < $l.length() && j < 4; j++) { $i = xs[j]; $S }",
    "try { $S } catch (Error e) { io.println(e.message); $S }",
    "try { $S } finally { $S }",
    "{ let fresh = Cell#($I); try { fresh.step($I); $S fresh.count = $I; } catch (Error e) { } $i = fresh.count; }",
];

const HEAD: &str = "class Cell# {
    int count; float weight = 0.5f; any extra;
    func Cell#(int count) { this.count = count; }
    func step(int by): int { this.count += by; return this.count; }
}
class Odd# extends Cell# { func step(int by): int { this.extra = by; return by % 5; } }
class Box#<T> { T item; func Box#(T item) { this.item = item; } func get(): T { return this.item; } func put(T item): void { this.item = item; } }
func twice#(int n): int { return n + n; }
func walk#(int start, any items): generator<int> { try { yield start; for (n in items) { yield n + start; } } finally { io.println(\"closed\"); } }
func run#(int a, int b): void {
int c = $c; let hits = 0; float x = 1.5f; decimal d = 0.25; ?int maybe = null; any loose = 2; string text = \"t\";
list<int> xs = [1, 2, 3]; let ys = [a, b, c]; let floats = [0.5f, x]; let flags = [true, false]; let bag = [1, 2.5f];
dict<int, int> table = {1: 4}; Cell# cell = Cell#(a); Cell# other = Cell#(b); let box = Box#(c);
let bump = func(int by): int { hits += by; return hits; };
";

const STATE: &str = "a, b, c, hits, x, d, maybe, loose, text, xs, ys, floats, flags, bag, table, cell.count, cell.weight, cell.extra, other.count, box.get()";

fn holes(name: &str) -> Holes {
    match name {
        "i" => Holes { forms: &[], leaves: &["a", "b", "c"] },
        "l" => Holes { forms: &[], leaves: &["xs", "ys"] },
        "I" => Holes { forms: INTS, leaves: &["a", "b", "c", "2"] },
        "F" => Holes { forms: FLOATS, leaves: &["x", "0.1f", "1e200f", "(-0.0f)"] },
        "D" => Holes { forms: DECIMALS, leaves: &["d", "1.5"] },
        "B" => Holes { forms: BOOLS, leaves: &["(a < b)", "(c % 2 == 0)"] },
        "A" => Holes { forms: VALUES, leaves: &["loose", "maybe"] },
        "S" => Holes { forms: STATEMENTS, leaves: &["c++;", "io.println(a);"] },
        _ => panic!("`${name}` is no hole"),
    }
}

pub fn program(seed: u64) -> Program {
    Writer::new(seed, holes).program(HEAD, STATE)
}
