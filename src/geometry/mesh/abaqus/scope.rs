//! What the numbers and names of an Abaqus file mean, within an instance or outside all of them.

use std::collections::{HashMap, HashSet};

use super::cards::Place;
use crate::{Result, geometry::mesh::builder::Numbering};

/// Nodes and elements each have their own numbers and their own sets.
pub(super) const NODES: usize = 0;
pub(super) const ELEMENTS: usize = 1;
pub(super) const NOUNS: [&str; 2] = ["node", "element"];
pub(super) const SET_KEYS: [&str; 2] = ["nset", "elset"];

#[derive(Default)]
pub(super) struct Scope {
    pub(super) numbers: [Numbering; 2],
    pub(super) sets: [HashMap<String, Vec<u32>>; 2],
    /// The numbers of the elements whose type is not known.
    pub(super) skipped: HashSet<i64>,
}

impl Scope {
    /// The node, element or set that a field names.
    pub(super) fn find(&self, kind: usize, field: &str) -> Option<&[u32]> {
        match field.parse() {
            Ok(number) => match self.numbers[kind].get(&number) {
                Some(index) => Some(std::slice::from_ref(index)),
                None => (kind == ELEMENTS && self.skipped.contains(&number)).then_some(&[]),
            },
            Err(_) => self.sets[kind]
                .get(&field.trim_matches('"').to_lowercase())
                .map(Vec::as_slice),
        }
    }

    /// Whatever exists among the numbers `first, last, step`.
    pub(super) fn generate(&self, kind: usize, fields: &[&str], place: &Place) -> Result<Vec<u32>> {
        let values: Vec<_> = fields
            .iter()
            .map(|field| place.integer(field))
            .collect::<Result<_>>()?;
        let (first, last, step) = match values[..] {
            [only] if 0 <= only => (only, only, 1),
            [first, last] | [first, last, 0] if 0 <= first && first <= last => (first, last, 1),
            [first, last, step] if 0 <= first && first <= last && step > 0 => (first, last, step),
            _ => {
                return Err(place.error(
                    "GENERATE needs a first number, a last and a step",
                    "mend this line",
                ));
            }
        };
        let numbers = &self.numbers[kind];
        Ok(if (last - first) / step < numbers.len() as i64 {
            (first..=last)
                .step_by(step as usize)
                .filter_map(|number| numbers.get(&number).copied())
                .collect()
        } else {
            let listed =
                |number: i64| (first..=last).contains(&number) && (number - first) % step == 0;
            numbers
                .iter()
                .filter(|(number, _)| listed(**number))
                .map(|(_, &index)| index)
                .collect()
        })
    }
}
