//! What a program test asks for in the comments at its top, each on a line such as `# exit: 3`.

use std::time::Duration;

pub struct Settings {
    pub exit: i32,
    pub arguments: Vec<String>,
    pub environment: Vec<(String, String)>,
    pub stdin: String,
    /// Text that must appear in the program's stderr, or in the compiler's if it is refused.
    pub stderr: Vec<String>,
    /// Collect at every Nth allocation.
    pub stress: u64,
    pub memory_mib: u64,
    pub time: Duration,
    pub build_flags: Vec<String>,
}

impl Settings {
    pub fn read(source: &str) -> Result<Settings, String> {
        let mut settings = Settings {
            exit: 0,
            arguments: Vec::new(),
            environment: Vec::new(),
            stdin: String::new(),
            stderr: Vec::new(),
            stress: 13,
            memory_mib: 2048,
            time: Duration::from_secs(120),
            build_flags: Vec::new(),
        };
        for (key, value) in
            source.lines().map_while(|line| line.strip_prefix('#')).filter_map(|line| line.split_once(':'))
        {
            let value = value.trim();
            let number = || value.parse::<u64>().map_err(|_| format!("`{key}:` takes a number, not `{value}`"));
            match key.trim() {
                "exit" => settings.exit = number()? as i32,
                "args" => settings.arguments.extend(value.split_whitespace().map(String::from)),
                "env" => {
                    settings.environment.extend(value.split_once('=').map(|(name, text)| (name.into(), text.into())))
                }
                "stdin" => settings.stdin += &format!("{value}\n"),
                "stderr" => settings.stderr.push(value.into()),
                "stress" => settings.stress = number()?,
                "memory" => settings.memory_mib = number()?,
                "time" => settings.time = Duration::from_secs(number()?),
                "flags" => settings.build_flags.extend(value.split_whitespace().map(String::from)),
                _ => {}
            }
        }
        Ok(settings)
    }
}
