//! Work on other threads, while the caller lets Python run and listens for Ctrl-C.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use pyo3::{exceptions::PyOSError, prelude::*};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::internal;

/// How often Python is asked whether a signal has come.
const POLL: Duration = Duration::from_millis(50);
/// How long interrupted work is waited for. Building a model and a single solve do not notice the
/// flag, and are then left to end by themselves.
const GRACE: Duration = Duration::from_secs(1);
/// That of the program's main thread, which parses decks by recursion.
const STACK: usize = 8 << 20;

/// The threads of one model. rayon's global pool is left alone, since a forked process, as
/// `multiprocessing` makes them, would wait for ever for threads that it does not have.
pub(crate) struct Workers {
    threads: Option<usize>,
    /// With the process that it was made in.
    pool: Mutex<Option<(u32, Arc<ThreadPool>)>>,
}

impl Workers {
    /// `None` stands for all cores.
    pub(crate) fn new(threads: Option<usize>) -> Self {
        Self {
            threads,
            pool: Mutex::new(None),
        }
    }

    fn pool(&self) -> PyResult<Arc<ThreadPool>> {
        let mut pool = self.pool.lock().unwrap_or_else(PoisonError::into_inner);
        match pool.take() {
            Some((process, own)) if process == std::process::id() => {
                return Ok(pool.insert((process, own)).1.clone());
            }
            // Dropping the parent's pool would signal to its threads.
            inherited => std::mem::forget(inherited),
        }
        let builder = ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0));
        let own = builder.stack_size(STACK).build();
        let own = own.map_err(|error| PyOSError::new_err(error.to_string()))?;
        Ok(pool.insert((std::process::id(), own.into())).1.clone())
    }

    /// Does `work` in the pool.
    pub(crate) fn compute<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> PyResult<T> {
        self.delegate(py, |pool, _| pool.install(work))
    }

    /// Does `work` on a thread that is none of the pool's, and so may wait for a lock. Its flag is
    /// raised if a signal raises an exception. A panic becomes an exception too.
    pub(crate) fn delegate<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&ThreadPool, Arc<AtomicBool>) -> T + Send + 'static,
    ) -> PyResult<T> {
        let (pool, flag) = (self.pool()?, Arc::new(AtomicBool::new(false)));
        let ((sender, receiver), own_flag) = (mpsc::channel(), Arc::clone(&flag));
        thread::Builder::new().spawn(move || {
            // The caller may have stopped waiting.
            let _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(&pool, own_flag))));
        })?;
        py.detach(move || {
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(Ok(value)) => return Ok(value),
                    Ok(Err(panic)) => {
                        let text = panic.downcast_ref::<String>().map(String::as_str);
                        return Err(internal(
                            text.or(panic.downcast_ref().copied()).unwrap_or("a panic"),
                        ));
                    }
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(internal("a thread ended without a result"));
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                }
                if let Err(exception) = Python::attach(|py| py.check_signals()) {
                    flag.store(true, Relaxed);
                    let _ = receiver.recv_timeout(GRACE);
                    return Err(exception);
                }
            }
        })
    }
}
