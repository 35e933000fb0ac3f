//! `--portable` refuses each extension, and nothing else.

use crate::project::{HELLO, Project};

const DEFAULT: &str = "interface I { func f(): int { return 1; } }\n";
const MONEY: &str = "class M { func __add(int n): M { return this; } }\n";

/// What each program needs, a line that uses one extension, and words of the advice that it must get.
const USES: [(&str, &str, &str); 26] = [
    ("", "class A { private int n = 0; }", "drop the word, and"),
    ("", "class A { public func f(): void {} }", "drop the word, and"),
    ("", "sealed class A {}", "drop the word"),
    ("", "static class A {}", "`@abstract class`"),
    ("", "class A { int n = 0; func f(): int { return n; } }", "write `this.`"),
    ("", "class A<const int N> {}", "an ordinary argument"),
    ("", "func f(): void where (true) {}", "test the condition"),
    ("", "enum E: int { A, B }", "give each case its value"),
    ("enum E: int { A = 1 }\n", "let n = E.A as int;", "read its `.value`"),
    ("", "enum E: int { A = 1 + 1 }", "as a literal"),
    ("", "enum flags E { A, B }", "`int` constants"),
    ("enum E { A }\n", "E e = .A;", "the name of the enum"),
    (MONEY, "let m = M(); m++;", "`a = a + 1`"),
    ("", "func f(): int => 1;", "`{ return ...; }`"),
    ("", "let f = func(int n) => n;", "`{ return ...; }`"),
    ("", "class A(int n);", "declare the fields"),
    ("", "class A { func A(int n) {} func A() { this(1); } }", "a method that both call"),
    ("", "struct A { int n = 0; }", "write a class"),
    ("", "class A { int n { get; set; } }", "write a field"),
    ("", "enum E { A(int n) }", "list only the types"),
    (DEFAULT, "class A implements I { func f(): int { return parent.f(); } }", "a function that both call"),
    (DEFAULT, "class A implements I { func f(): int { return I.f(); } }", "a function that both call"),
    ("", "let [_, n, _] = [1, 2, 3];", "a name of its own"),
    ("", "func f(int _, int _): void {}", "a name of its own"),
    ("", "let a = 1, b = 2;", "one `let` for each"),
    ("", "from math import *;", "list the names"),
];

#[test]
fn each_extension_is_refused_at_its_line_with_advice() {
    for (needs, line, advice) in USES {
        let project = Project::new(&[("main.gb", &format!("{needs}{line}\n"))]);
        project.gebc(&["check", "main.gb"]).succeeds();
        for command in ["check", "build"] {
            let ran = project.gebc(&[command, "--portable", "main.gb"]);
            let place = format!("main.gb:{}:", needs.lines().count() + 1);
            assert!(ran.stderr.contains(&place) && ran.stderr.contains(advice), "{line}\n{ran:#?}");
            ran.fails_with("is an extension");
        }
        assert!(!project.path("main").exists());
    }
}

#[test]
fn a_module_over_files_is_refused() {
    let project = Project::new(&[
        ("main.gb", "import shop;\nshop.f();\n"),
        ("shop/a.gb", "module shop;\nexport func f(): void { g(); }\n"),
        ("shop/b.gb", "module shop;\nfunc g(): void {}\n"),
    ]);
    project.gebc(&["check", "main.gb"]).succeeds();
    project.gebc(&["check", "--portable", "main.gb"]).fails_with("join the files");
}

#[test]
fn an_extension_in_an_imported_module_is_refused() {
    let project = Project::new(&[
        ("main.gb", "import shop;\nshop.f();\n"),
        ("shop.gb", "module shop;\nexport func f(): int => 1;\n"),
    ]);
    project.gebc(&["build", "--portable", "main.gb"]).fails_with("shop.gb:2:");
}

#[test]
fn plain_geblang_that_looks_like_an_extension_passes() {
    let alike = "enum flags { A }
        enum Code: int { Ok = 200 }
        class Twice { func Twice() { this(5); } func __invoke(int n): void {} }
        let private = 1;
        let sealed = [private < 2, private > (0)];
        let [_, last] = [1, 2];
        private++;";
    let project = Project::new(&[("main.gb", &format!("{HELLO}{alike}"))]);
    project.gebc(&["check", "--portable", "main.gb"]).succeeds();
    project.gebc(&["build", "--portable", "main.gb"]).succeeds();
}
