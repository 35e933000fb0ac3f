//! How modules and packages are found.

use crate::project::Project;
use std::process::Command;

fn exporting(module: &str) -> String {
    format!("module {module};\nexport const NAME = \"{module}\";\n")
}

#[test]
fn a_package_reaches_its_roots_and_its_dependencies() {
    let main = "module shop.main;
        import io; import shop.cart; import made; import tools.text; import deep; import fetched; import geblang.math;
        export func main(list<string> args): int {
            io.println([cart.NAME, made.NAME, text.NAME, deep.NAME, fetched.NAME, math.sqrt(4.0f) > 1].join(\" \"));
            return 3;
        }";
    let manifest = "\u{FEFF}name: shop\r\nsource: src\r\npaths: [generated]\r\ndependencies:\r\n  tools: ../kit\r\n  fetched: {git: ../nowhere}\r\n";
    let project = Project::new(&[
        ("shop/geblang.yaml", manifest),
        ("shop/src/main.gb", main),
        ("shop/src/cart/init.gb", &exporting("shop.cart")),
        ("shop/generated/made.gb", &exporting("made")),
        ("shop/src/math.gb", "module math;"),
        ("shop/vendor/fetched/fetched.gb", &exporting("fetched")),
        ("kit/geblang.yml", "dependencies:\n  deep:\n    path: ../deep\n"),
        ("kit/text.gb", &exporting("tools.text")),
        ("deep/geblang.json", r#"{"source": "lib", "dependencies": {"tools": "../kit"}}"#),
        ("deep/lib/deep.gb", &exporting("deep")),
    ]);
    project.gebc(&["build", "--entry", "shop.main", "--out", "dist/shop", "shop"]).succeeds();
    let ran = project.run("", &mut Command::new(project.path("dist/shop")));
    assert_eq!((ran.code, ran.stdout.as_str()), (Some(3), "shop.cart made tools.text deep fetched true\n"));
    project.gebc(&["build", "--entry", "made", "shop"]).fails_with("does not export `main`");
}

#[test]
fn the_files_of_a_folder_share_one_module() {
    let project = Project::new(&[
        ("main.gb", "import io;\nfunc go(): void { import shop; io.println(shop.total()); }\ngo();"),
        ("shop/prices.gb", "module shop;\nexport func total(): int { return 10 + tax(); }"),
        ("shop/taxes.gb", "# Rates.\nmodule shop;\nfunc tax(): int { return 2; }"),
        ("shop/script.gb", "this is no part of it"),
    ]);
    project.gebc(&["check", "shop/prices.gb"]).succeeds();
    project.gebc(&["run", "main.gb"]).prints("12\n");
}

#[test]
fn faults_in_the_module_graph_name_their_files() {
    let project = Project::new(&[
        ("a.gb", "module a;\nimport b;"),
        ("b.gb", "module b;\nimport a;"),
        ("lost.gb", "import helpers;"),
        ("helper.gb", "module helper;"),
        ("io.gb", "module io;"),
        ("twins/one.gb", "module twin;"),
        ("impostor.gb", "module helper;"),
        ("twins/two.gb", "module twin;"),
        ("orphan_test.gb", "module nobody;"),
        ("bad/geblang.yaml", "name: x\ndependencies:\n  gone: ../gone\n"),
        ("bad/main.gb", ""),
        ("tabs/geblang.yaml", "dependencies:\n\tgone: ../gone\n"),
        ("tabs/main.gb", ""),
        ("moved/geblang.yaml", "source: src"),
        ("moved/main.gb", "import cart;"),
    ]);
    project.gebc(&["check", "a.gb"]).fails_with("import cycle: a.gb -> b.gb -> a.gb");
    project.gebc(&["check", "lost.gb"]).fails_with("did you mean `helper`?");
    project.gebc(&["check", "lost.gb"]).fails_with("looked for helpers.gb");
    project.gebc(&["check", "io.gb"]).fails_with("reserved");
    project.gebc(&["check", "twins"]).fails_with("twins/one.gb also declares module `twin`");
    project.gebc(&["check", "impostor.gb"]).fails_with("would find helper.gb, not this file");
    project.gebc(&["check", "orphan_test.gb"]).fails_with("orphan_test.gb:1:1");
    project.gebc(&["check", "tabs"]).fails_with("indented with spaces");
    project.gebc(&["check", "moved"]).fails_with("moved/src is not a folder");
    project.gebc(&["check", "bad"]).fails_with("bad/geblang.yaml:3:3");
}
