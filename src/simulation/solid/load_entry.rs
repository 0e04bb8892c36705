//! A load as the user gave it, for pictures, curves and advice to speak of.

use crate::geometry::Region;
use crate::solid::loads::Term;

/// One entry of any of the tables of loads.
pub(crate) struct LoadEntry {
    /// Such as `force.2`.
    pub(crate) place: String,
    /// Its `where` as written.
    pub(crate) condition: String,
    pub(crate) region: Region,
    /// How many of x, y and z it gives.
    pub(crate) components: usize,
}

impl LoadEntry {
    /// Whether `term` is one of this entry's components.
    pub(super) fn owns(&self, term: &Term) -> bool {
        term.place
            .rsplit_once('.')
            .is_some_and(|(entry, _)| entry == self.place)
    }
}
