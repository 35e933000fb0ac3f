//! Paths that match a pattern.

use crate::convert::failed;
use gebc_runtime::{Result, Str, blocking, natives};

natives! { "path";
    fn glob(pattern: Str) -> Result<Vec<String>> {
        let pattern = pattern.replace("[^", "[!");
        blocking(|| {
            // A directory that cannot be read holds no matches.
            let matches = glob::glob(&pattern).map_err(failed("path.glob"))?.flatten();
            let mut paths: Vec<String> = matches.map(|path| path.to_string_lossy().into_owned()).collect();
            paths.sort();
            Ok(paths)
        })
    }
}
