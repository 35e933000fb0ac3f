//! The terminal's modes for hidden input and for single keys.

use crate::io::stream::TABLE;
use gebc_runtime::{Str, lock, natives};
use std::sync::Mutex;

static SAVED: Mutex<Option<libc::termios>> = Mutex::new(None);

fn is_diverted() -> bool {
    !lock(&TABLE).diversions[0].is_empty()
}

fn apply(settings: &libc::termios) -> bool {
    // SAFETY: the call only reads the settings.
    unsafe { libc::tcsetattr(libc::STDIN_FILENO, libc::TCSANOW, settings) == 0 }
}

natives! { "cli";
    fn is_input_diverted() -> bool { is_diverted() }

    fn enter_mode(mode: Str) -> bool {
        // SAFETY: zeros are valid settings, which the call only fills.
        let mut settings: libc::termios = unsafe { std::mem::zeroed() };
        // SAFETY: as above.
        if is_diverted() || unsafe { libc::tcgetattr(libc::STDIN_FILENO, &mut settings) } != 0 {
            return false;
        }
        lock(&SAVED).get_or_insert(settings);
        settings.c_lflag &= !libc::ECHO;
        if mode.as_str() == "keys" {
            settings.c_lflag &= !(libc::ICANON | libc::ISIG);
            (settings.c_cc[libc::VMIN], settings.c_cc[libc::VTIME]) = (1, 0);
        }
        apply(&settings)
    }

    fn leave_mode() {
        if let Some(settings) = lock(&SAVED).take() {
            apply(&settings);
        }
    }
}
