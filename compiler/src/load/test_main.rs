//! Turns a test file into a program that runs its tests.

use gebc_grammar::ast::{ClassKind, DeclarationKind, Modifier, Stmt, StmtKind};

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
    format!("import test as __gebcTest;\n__gebcTest.runMain([{}]);\n", classes.collect::<Vec<_>>().join(", "))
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
