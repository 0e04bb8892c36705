//! Many runs of one deck.

pub(crate) mod compare;
pub(crate) mod converge;
pub(crate) mod fit;
pub(crate) mod validate;
