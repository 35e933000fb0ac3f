//! The rules for the top level of one file.

use super::library;
use crate::diagnostic::Diagnostic;
use gebc_grammar::ast::{Span, Stmt, StmtKind, dotted};

/// The name in a file's `module` line.
pub fn declared_module(statements: &[Stmt]) -> Option<(String, Span)> {
    statements.iter().find_map(|statement| match &statement.kind {
        StmtKind::Module(path) => Some((dotted(path), statement.span)),
        _ => None,
    })
}

pub fn check_user_file(statements: &[Stmt], diagnostics: &mut Vec<Diagnostic>) {
    let declared = declared_module(statements);
    if let Some((name, span)) = declared.as_ref().filter(|(name, _)| library::is_reserved(name)) {
        let error = Diagnostic::error(*span, format!("module `{name}` shadows a reserved built-in name"));
        diagnostics.push(error.code("module").help("put it in a namespace of your own, such as `myapp`"));
    }
    let mut has_init = false;
    for statement in statements {
        let error = |message| Diagnostic::error(statement.span, message).code("module");
        match &statement.kind {
            StmtKind::Module(_) if declared.as_ref().is_some_and(|(_, first)| *first != statement.span) => {
                diagnostics.push(error("a file can declare only one module"))
            }
            StmtKind::Init(_) if std::mem::replace(&mut has_init, true) => {
                diagnostics.push(error("a file can have only one `init` block").help("merge this into the first"))
            }
            StmtKind::Empty | StmtKind::Module(_) | StmtKind::Import { .. } | StmtKind::FromImport { .. } => {}
            StmtKind::Init(_) | StmtKind::Declaration(_) => {}
            _ if declared.is_some() => diagnostics
                .push(error("the top level of a module can only declare things").help("move this into `init { ... }`")),
            _ => {}
        }
    }
}
