//! Ctrl-C, and the other signals that would end a run without a word.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use super::INTERRUPTED;

/// Raised to make every run stop at its last finished step.
pub(super) static INTERRUPT: AtomicBool = AtomicBool::new(false);

/// Signals this close together are one request: `timeout` and job schedulers send it twice.
const ECHO: Duration = Duration::from_secs(1);

/// From now on Ctrl-C or a request to terminate stops a run at its last finished step. Another one
/// ends the program at once.
pub(super) fn catch_interrupts() {
    #[cfg(unix)]
    let under_nohup = ignore(libc::SIGHUP);
    let mut first = None;
    // Without a handler a signal is a kill, which checkpoints survive too.
    let _ = ctrlc::set_handler(move || {
        INTERRUPT.store(true, Relaxed);
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            std::process::exit(INTERRUPTED.into());
        }
    });
    #[cfg(unix)]
    if under_nohup {
        ignore(libc::SIGHUP);
    }
}

/// Makes a limit on the size of files an error of the write, like a full disk.
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    ignore(libc::SIGXFSZ);
}

/// Ignores a signal, and tells whether it was ignored already.
#[cfg(unix)]
#[expect(
    unsafe_code,
    reason = "the standard library cannot set a signal's disposition"
)]
fn ignore(signal: libc::c_int) -> bool {
    // SAFETY: `SIG_IGN` installs no code of ours, and the call takes no pointers.
    unsafe { libc::signal(signal, libc::SIG_IGN) == libc::SIG_IGN }
}
