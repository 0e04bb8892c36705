//! The flag by which one thread asks a run on another to stop.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

/// A flag that a run reads between iterations, and never writes.
#[derive(Clone, Debug, Default)]
pub(crate) enum Interrupt {
    #[default]
    Never,
    Static(&'static AtomicBool),
    Shared(Arc<AtomicBool>),
}

impl Interrupt {
    pub(crate) fn is_raised(&self) -> bool {
        match self {
            Self::Never => false,
            Self::Static(flag) => flag.load(Relaxed),
            Self::Shared(flag) => flag.load(Relaxed),
        }
    }
}
