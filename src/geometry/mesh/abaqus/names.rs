//! From the sets of an Abaqus file, whose names are local to a part or to the assembly, to groups.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::cards::Card;
use crate::{
    Result,
    geometry::mesh::groups::{Groups, Member, dotted},
};

/// The qualified names that a warning offers.
const MOST_LISTED: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Instance<'a> {
    pub(super) name: &'a str,
    pub(super) part: &'a str,
    /// Whether its name selects its elements.
    pub(super) is_a_group: bool,
}

/// All keys are in lower case, since letter case means nothing here.
pub(super) struct Names {
    /// The assembly's, which hide those of the parts.
    of_assembly: HashSet<String>,
    /// How each name was first spelt.
    spellings: HashMap<String, String>,
    /// For each name of a set that parts define, those parts, each with a qualified name of its set.
    owners: HashMap<String, BTreeMap<String, String>>,
}

impl Names {
    /// For a file that has these cards outside its parts and instances.
    pub(super) fn new(outside: &[&Card]) -> Self {
        let name = |card: &&Card| match card.keyword.as_str() {
            _ if card.get("internal").is_some() => None,
            "node" | "nset" => card.get("nset").map(str::to_lowercase),
            "element" | "elset" => card.get("elset").map(str::to_lowercase),
            "surface" => card.get("name").map(str::to_lowercase),
            _ => None,
        };
        Self {
            of_assembly: outside.iter().filter_map(name).collect(),
            spellings: HashMap::new(),
            owners: HashMap::new(),
        }
    }

    /// Adds to the group of a set, which is `INSTANCE.NAME` too if an instance has it.
    pub(super) fn publish(
        &mut self,
        groups: &mut Groups,
        instance: Option<Instance>,
        name: &str,
        members: Vec<Member>,
    ) -> Result<()> {
        let key = name.to_lowercase();
        let name = self
            .spellings
            .entry(key.clone())
            .or_insert_with(|| name.into());
        let Some(instance) = instance else {
            return groups.add(name, members);
        };
        groups.add_alias(&[instance.name, name], members.iter().copied())?;
        if self.of_assembly.contains(&key) {
            // Groups stand in the order in which the file first names them.
            return groups.add(name, []);
        }
        let owners = self.owners.entry(key).or_default();
        (owners.entry(instance.part.to_lowercase()))
            .or_insert_with(|| dotted(&[instance.name, name]));
        groups.add(name, members)
    }

    /// Adds the group of an instance's elements, unless a set of the assembly has its name.
    pub(super) fn publish_instance(
        &mut self,
        groups: &mut Groups,
        name: &str,
        mut elements: Vec<Member>,
    ) -> Result<()> {
        if self.of_assembly.contains(&name.to_lowercase()) {
            elements.clear();
        }
        self.publish(groups, None, name, elements)
    }

    /// Marks the names that several parts have given to sets of their own.
    pub(super) fn finish(&self, groups: &mut Groups) {
        for (key, owners) in self.owners.iter().filter(|entry| entry.1.len() > 1) {
            let name = &self.spellings[key];
            let qualified = owners
                .values()
                .take(MOST_LISTED)
                .map(|name| format!("`{name}`"));
            groups.mark_ambiguous(
                name,
                format!(
                    "{} parts each have a set `{name}`, and all are taken together",
                    owners.len()
                ),
                format!(
                    "for one of them, write {}",
                    Vec::from_iter(qualified).join(" or ")
                ),
            );
        }
    }
}
