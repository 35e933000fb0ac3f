//! Turns a test file into a program that runs its tests.

use gebc_grammar::ast::{ClassKind, DeclarationKind, Modifier, Stmt, StmtKind};

/// Names the file to which the program appends a line of JSON for each test.
pub const REPORT_VARIABLE: &str = "GEBC_TEST_REPORT";
/// Ends a whole report, so that a test which calls `sys.exit(0)` cannot hide those after it.
pub const LAST_LINE: &str = "finished";

/// Source that hands the file's classes to the library. Only a class with a parent can be a test.
pub fn source(statements: &[Stmt]) -> String {
    let classes = statements.iter().filter_map(|statement| match &statement.kind {
        StmtKind::Declaration(declaration) => match &declaration.kind {
            DeclarationKind::Class(class) if class.kind == ClassKind::Class && !class.extends.is_empty() => {
                Some(class.name.text.as_str())
            }
            _ => None,
        },
        _ => None,
    });
    let classes = classes.collect::<Vec<_>>().join(", ");
    format!(
        r#"import test as __gebcTest;
import io as __gebcIo;
import sys as __gebcSys;
__gebcTest.runMain([{classes}]);
__gebcIo.appendText("${{__gebcSys.getenv('{REPORT_VARIABLE}')}}", "{LAST_LINE}");
"#
    )
}

/// Keeps the `main` of a module under test from running.
pub fn hide_main(statements: &mut [Stmt]) {
    for statement in statements {
        if let StmtKind::Declaration(declaration) = &mut statement.kind
            && matches!(&declaration.kind, DeclarationKind::Function(name, _) if name.text == "main")
        {
            declaration.modifiers.retain(|(modifier, _)| *modifier != Modifier::Export);
        }
    }
}
