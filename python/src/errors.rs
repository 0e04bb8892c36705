//! From the library's errors to the package's exceptions.

use peristat::{Error, run::Deck};
use pyo3::{PyErr, exceptions::PyKeyboardInterrupt, import_exception};

import_exception!(peristat._errors, DeckError);
import_exception!(peristat._errors, SolverError);
import_exception!(peristat._errors, OutputError);
import_exception!(peristat._errors, InternalError);

/// The exception for `error`, whose message quotes `deck` as the program's does.
pub(crate) fn exception(deck: &Deck, error: &Error) -> PyErr {
    let message = deck.explain(error).trim_end().to_owned();
    match error {
        Error::Input(problem) => DeckError::new_err((message, problem.place.clone())),
        Error::Write { .. } => OutputError::new_err((message,)),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => SolverError::new_err((message,)),
    }
}

pub(crate) fn internal(cause: &str) -> PyErr {
    InternalError::new_err(format!(
        "{cause}; this is a fault of peristat, so please report it with the deck"
    ))
}
