//! Rewrites RE2's syntax where the `regex` crate reads it otherwise.

fn ascii_class(escape: char) -> Option<&'static str> {
    Some(match escape {
        'd' => "[0-9]",
        'D' => "[^0-9]",
        'w' => "[0-9A-Za-z_]",
        'W' => "[^0-9A-Za-z_]",
        's' => r"[\t\n\f\r ]",
        'S' => r"[^\t\n\f\r ]",
        'b' => r"(?-u:\b)",
        'B' => r"(?-u:\B)",
        '<' => "<",
        '>' => ">",
        _ => return None,
    })
}

/// Whether what follows a `{` makes it a count, such as `2}` or `1,3}`.
fn is_count(rest: &str) -> bool {
    let body = rest.split_once('}').map_or("", |(body, _)| body);
    let (least, most) = body.split_once(',').unwrap_or((body, ""));
    !least.is_empty() && least.bytes().chain(most.bytes()).all(|byte| byte.is_ascii_digit())
}

pub fn translate(pattern: &str) -> String {
    let (mut out, mut rest, mut in_class) = (String::new(), pattern, false);
    while let Some(character) = rest.chars().next() {
        let mut taken = character.len_utf8();
        let after = &rest[taken..];
        let through = |end: &str| rest.find(end).map_or(rest.len(), |found| found + end.len());
        match (character, after.chars().next()) {
            ('\\', Some('Q')) => {
                taken = through(r"\E");
                out.push_str(&regex::escape(rest[2..taken].trim_end_matches(r"\E")));
            }
            ('\\', Some(escape)) => {
                let is_braced = "pPx".contains(escape) && after[1..].starts_with('{');
                taken = if is_braced { through("}") } else { 1 + escape.len_utf8() };
                out.push_str(ascii_class(escape).unwrap_or(&rest[..taken]));
                // A dash after a class cannot start a range.
                if in_class && "dDwWsS".contains(escape) && rest[taken..].starts_with('-') {
                    out.push('\\');
                }
            }
            ('[', Some(':')) if in_class && after.contains(":]") => {
                taken = through(":]");
                out.push_str(&rest[..taken]);
            }
            ('[', _) if !in_class => {
                in_class = true;
                taken += usize::from(after.starts_with('^'));
                taken += usize::from(rest[taken..].starts_with(']'));
                out.push_str(&rest[..taken]);
            }
            // The crate has nested classes and set operators, where RE2 has plain characters.
            ('[' | '&' | '~', _) if in_class => out.extend(['\\', character]),
            ('{', _) if !in_class && !is_count(after) => out.push_str(r"\{"),
            _ => {
                in_class &= character != ']';
                out.push(character);
            }
        }
        rest = &rest[taken..];
    }
    out
}
