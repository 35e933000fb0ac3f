//! Programs of int arithmetic whose answers `num-bigint` works out independently.

use crate::Program;
use crate::random::Random;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Zero;

/// The source of an expression, and its value for each row of arguments. `None` divides by zero.
pub type Term = (String, Vec<Option<BigInt>>);

fn apply(op: &str, a: BigInt, b: BigInt) -> Option<BigInt> {
    Some(match op {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "//" | "%" if b.is_zero() => return None,
        "//" => a.div_floor(&b),
        "%" => a.mod_floor(&b),
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        "<<" => a << u32::try_from(b).ok()?,
        ">>" => a >> u32::try_from(b).ok()?,
        "==" => u8::from(a == b).into(),
        ">=" => u8::from(a >= b).into(),
        _ => u8::from(a < b).into(),
    })
}

pub fn term(random: &mut Random, rows: &[[i128; 2]], depth: u32) -> Term {
    let constant = |value: i128| (format!("({value})"), vec![Some(value.into()); rows.len()]);
    if depth == 0 || random.below(6) == 0 {
        return match random.below(3) {
            2 => constant(random.int()),
            index => (["a", "b"][index].into(), rows.iter().map(|row| Some(row[index].into())).collect()),
        };
    }
    let op = random.pick(&["+", "-", "*", "*", "//", "%", "%", "&", "|", "^", "<<", ">>", "<", ">=", "=="]);
    let left = term(random, rows, depth - 1);
    let right = match op {
        "<<" | ">>" if random.below(3) == 0 => {
            let ((source, values), limit) = (term(random, rows, depth - 1), random.pick(&[64, 70]));
            (
                format!("({source} % {limit})"),
                values.into_iter().map(|value| apply("%", value?, limit.into())).collect(),
            )
        }
        "<<" | ">>" => constant(random.pick(&[0, 1, 3, 31, 61, 62, 63, 64])),
        "%" | "&" if random.below(2) == 0 => {
            constant((1 << random.pick(&[16, 32, 61, 62, 63, 64])) - i128::from(op == "&"))
        }
        _ => term(random, rows, depth - 1),
    };
    let source = if matches!(op, "<" | ">=" | "==") {
        format!("({} {op} {} ? 1 : 0)", left.0, right.0)
    } else {
        format!("({} {op} {})", left.0, right.0)
    };
    (source, left.1.into_iter().zip(right.1).map(|(a, b)| apply(op, a?, b?)).collect())
}

pub fn program(seed: u64) -> Program {
    let random = &mut Random(seed);
    let rows: Vec<[i128; 2]> = (0..=random.below(4)).map(|_| [random.int(), random.int()]).collect();
    let terms: Vec<Term> = (0..3).map(|_| term(random, &rows, 4)).collect();
    let print = |(source, _): &Term| {
        format!("try {{ io.println({source}); }} catch (RuntimeError e) {{ io.println(\"zero\"); }}")
    };
    let answer = |value: &Option<BigInt>| value.as_ref().map_or("zero\n".into(), |value| format!("{value}\n"));
    let calls: String = rows.iter().map(|[a, b]| format!("terms{seed}({a}, {b});\n")).collect();
    Program {
        head: format!("func terms{seed}(int a, int b): void {{\n"),
        statements: terms.iter().map(print).collect(),
        tail: format!("}}\n{calls}"),
        expected: Some((0..rows.len()).flat_map(|row| terms.iter().map(move |term| answer(&term.1[row]))).collect()),
    }
}
