//! The standard library's source, which the build script embeds, and the names reserved for it.

/// Module, file name and text.
static FILES: &[(&str, &str, &str)] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

/// The built-in modules of Geblang 1.31. Their names are reserved whether or not gebc has them.
const RESERVED: &str = "archive args async async.atomic async.channel async.http async.io async.net async.rate \
    async.scope async.stream async.sync async.tasks async.token binary browser bytes cli cli.color cli.command \
    cli.widgets clib.curses clib.loader clib.magic clib.systemd clib.zstd clone collections complex compress config \
    cron crypt csv dataframe datetime db deque dotenv encoding errors ext ffi file freeze functools geo hnsw html http \
    http.server image io json llm log lrucache mailer maps markdown math messaging metrics msgpack ndarray net onnx \
    option path pathlib pcre physics priorityq proc process profile profiler rag random re redis reflect result schema \
    schema.validator secrets secureRandom seq serde smtp sockets ssh stats store strbuilder streams string strings sys \
    template test testing.assertions time time.scheduler time.stopwatch toml trace transformers unicode url uuid \
    vecmath vectorstore watch web web.auth web.cache web.forms web.http web.middleware web.router web.session web.sse \
    web.testing web.validation web.websocket websocket xml yaml";

/// Loaded into every program, and importable by none: a user may have a `core` module of their own.
pub const CORE: &str = "core";

/// Each file of a module, as its name and text.
pub fn files(module: &str) -> impl Iterator<Item = (String, &'static str)> {
    let owned = FILES.iter().filter(move |(owner, ..)| *owner == module);
    owned.map(move |(_, file, text)| (format!("<geblang>/{}/{file}", module.replace('.', "/")), *text))
}

/// The modules that can be imported, some more than once.
pub fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|(module, ..)| *module).filter(|module| *module != CORE)
}

pub fn has(module: &str) -> bool {
    names().any(|name| name == module)
}

pub fn is_reserved(module: &str) -> bool {
    has(module) || module.split('.').next() == Some("geblang") || RESERVED.split(' ').any(|name| name == module)
}
