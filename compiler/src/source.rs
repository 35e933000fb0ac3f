//! The text of every file of a program, and the way from a span to its file, line and column.

use gebc_grammar::ast::Span;
use std::path::PathBuf;

pub struct SourceFile {
    /// As traces show it: relative to the package, so a build is the same from any folder.
    pub name: String,
    /// The way to the file from the working folder, unless it is built in or generated.
    pub path: Option<PathBuf>,
    pub text: String,
    /// The offset that spans give to the first byte.
    pub base: u32,
    line_starts: Vec<u32>,
    is_ascii: bool,
}

impl SourceFile {
    /// As messages show it, so that an editor can open it.
    pub fn shown_name(&self) -> String {
        self.path.as_ref().map_or_else(|| self.name.clone(), |path| path.display().to_string())
    }

    /// Where a line, counted from 1, lies in `text`, without its line end.
    pub fn line_range(&self, line: u32) -> std::ops::Range<usize> {
        let start = self.line_starts[line as usize - 1] as usize;
        let end = self.line_starts.get(line as usize).map_or(self.text.len(), |&next| next as usize);
        start..start + self.text[start..end].trim_end_matches(['\n', '\r']).len()
    }

    /// The place of a global offset in `text`, moved back to a character's start if need be.
    pub fn local(&self, offset: u32) -> usize {
        self.text.floor_char_boundary(offset.saturating_sub(self.base) as usize)
    }
}

/// Lines and columns count from 1, and columns count characters.
#[derive(Clone, Copy)]
pub struct Location<'a> {
    pub file: &'a SourceFile,
    pub line: u32,
    pub column: u32,
}

#[derive(Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn add(&mut self, name: String, path: Option<PathBuf>, text: String) -> &SourceFile {
        let base = self.end();
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(SourceFile { name, path, is_ascii: text.is_ascii(), text, base, line_starts });
        &self.files[self.files.len() - 1]
    }

    /// The base of the next file. One spare offset keeps the end of a file inside that file.
    pub fn end(&self) -> u32 {
        self.files.last().map_or(0, |file| file.base + file.text.len() as u32 + 1)
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    /// The files that begin within a span.
    pub fn files_in(&self, extent: Span) -> &[SourceFile] {
        let before = |offset: u32| self.files.partition_point(|file| file.base < offset);
        &self.files[before(extent.start)..before(extent.end)]
    }

    pub fn file(&self, span: Span) -> &SourceFile {
        &self.files[self.files.partition_point(|file| file.base <= span.start) - 1]
    }

    /// The file and line of a span, which costs less than `locate` on a long line.
    pub fn line(&self, span: Span) -> (&SourceFile, u32) {
        let file = self.file(span);
        (file, file.line_starts.partition_point(|&start| start <= span.start - file.base) as u32)
    }

    pub fn locate(&self, span: Span) -> Location<'_> {
        let (file, line) = self.line(span);
        let before = &file.text[file.line_starts[line as usize - 1] as usize..file.local(span.start)];
        let column = if file.is_ascii { before.len() } else { before.chars().count() };
        Location { file, line, column: column as u32 + 1 }
    }

    pub fn text(&self, span: Span) -> &str {
        let file = self.file(span);
        &file.text[file.local(span.start)..file.local(span.end.max(span.start))]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_find_their_file_line_and_column() {
        let mut sources = Sources::default();
        sources.add("a.gb".into(), None, "one".into());
        let base = sources.add("b.gb".into(), None, "x\r\né = y".into()).base;
        let span = Span::new(base + 8, base + 9);
        let place = sources.locate(span);
        assert_eq!((place.file.name.as_str(), place.line, place.column, sources.text(span)), ("b.gb", 2, 5, "y"));
        assert_eq!(sources.locate(Span::new(3, 3)).file.name, "a.gb");
    }
}
