//! The outcomes of tests, as text for people or for an IDE.

use clap::ValueEnum;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// The failures, then the counts
    Summary,
    /// Every test, then the counts
    Verbose,
    /// Service messages for TeamCity and JetBrains IDEs
    Teamcity,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Passed,
    Failed,
    Skipped,
}

pub struct Outcome {
    /// Empty when a whole file failed; `name` is then its path.
    pub class: String,
    pub name: String,
    pub status: Status,
    pub message: String,
    pub trace: String,
}

impl Outcome {
    pub fn of_file(path: &Path, message: String, trace: String) -> Outcome {
        Outcome { class: String::new(), name: path.display().to_string(), status: Status::Failed, message, trace }
    }

    fn explained(&self, heading: String) -> String {
        let message = if self.message.is_empty() { String::new() } else { format!(": {}", self.message) };
        let trace = self.trace.trim_end().lines().map(|line| format!("    {line}").trim_end().to_owned() + "\n");
        format!("{heading}{message}\n{}", trace.collect::<String>())
    }
}

pub struct Printer {
    format: Format,
    statuses: Vec<Status>,
}

impl Printer {
    pub fn new(format: Format) -> Printer {
        Printer { format, statuses: Vec::new() }
    }

    pub fn file(&mut self, path: &Path, outcomes: &[Outcome]) -> String {
        self.statuses.extend(outcomes.iter().map(|outcome| outcome.status));
        let classes = outcomes.chunk_by(|one, next| one.class == next.class);
        classes
            .map(|class| match self.format {
                Format::Teamcity => teamcity(path, class),
                Format::Verbose if !class[0].class.is_empty() => listing(class),
                Format::Summary | Format::Verbose => failures(path, class),
            })
            .collect()
    }

    fn count(&self, wanted: Status) -> usize {
        self.statuses.iter().filter(|&&status| status == wanted).count()
    }

    pub fn has_failures(&self) -> bool {
        self.count(Status::Failed) > 0
    }

    pub fn summary(&self) -> String {
        let [failed, passed, skipped] =
            [Status::Failed, Status::Passed, Status::Skipped].map(|status| self.count(status));
        format!("tests: total={} failed={failed} passed={passed} skipped={skipped}\n", self.statuses.len())
    }
}

fn failures(path: &Path, class: &[Outcome]) -> String {
    let heading = |outcome: &Outcome| match outcome.class.as_str() {
        "" => format!("FAIL {}", path.display()),
        class => format!("FAIL {}: {class}.{}", path.display(), outcome.name),
    };
    let failed = class.iter().filter(|outcome| outcome.status == Status::Failed);
    failed.map(|outcome| outcome.explained(heading(outcome))).collect()
}

fn listing(class: &[Outcome]) -> String {
    let lines = class.iter().map(|outcome| {
        let word = match outcome.status {
            Status::Passed => "PASS",
            Status::Failed => "FAIL",
            Status::Skipped => "SKIP",
        };
        outcome.explained(format!("  {word} {}", outcome.name))
    });
    format!("{}\n{}", class[0].class, lines.collect::<String>())
}

fn teamcity(path: &Path, class: &[Outcome]) -> String {
    let suite = if class[0].class.is_empty() { &path.display().to_string() } else { &class[0].class };
    let mut text = service_message("testSuiteStarted", &[("name", suite)]);
    for Outcome { name, status, message, trace, .. } in class {
        let hint = format!("geblang_test://{suite}/{name}");
        text += &service_message("testStarted", &[("name", name), ("locationHint", &hint)]);
        text += &match status {
            Status::Passed => String::new(),
            Status::Failed => {
                service_message("testFailed", &[("name", name), ("message", message), ("details", trace)])
            }
            Status::Skipped => service_message("testIgnored", &[("name", name), ("message", message)]),
        };
        text += &service_message("testFinished", &[("name", name)]);
    }
    text + &service_message("testSuiteFinished", &[("name", suite)])
}

fn service_message(kind: &str, attributes: &[(&str, &str)]) -> String {
    let escape = |letter: char| match letter {
        '|' | '\'' | '[' | ']' => format!("|{letter}"),
        '\n' => "|n".into(),
        '\r' => "|r".into(),
        '\u{85}' | '\u{2028}' | '\u{2029}' => format!("|0x{:04X}", letter as u32),
        _ => letter.into(),
    };
    let pairs =
        attributes.iter().map(|(key, value)| format!(" {key}='{}'", value.chars().map(escape).collect::<String>()));
    format!("##teamcity[{kind}{}]\n", pairs.collect::<String>())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_message_cannot_break_out_of_its_service_message() {
        let line = super::service_message("testFailed", &[("message", "it's [1]|\n##teamcity[x]")]);
        assert_eq!(line, "##teamcity[testFailed message='it|'s |[1|]|||n##teamcity|[x|]']\n");
    }
}
