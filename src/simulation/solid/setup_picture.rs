//! The picture of a solid's sets and loads.

use super::SolidSimulation;
use super::load_curve::{strongest, totals};
use super::load_entry::LoadEntry;
use crate::output::plot::{self, Drawing};
use crate::simulation::Simulation;

/// A load whose net is below this fraction of its parts has no direction to draw.
const NO_DIRECTION: f64 = 1e-6;

impl SolidSimulation {
    pub(super) fn draw_setup(&self, title: &str) -> Drawing {
        let solid = self.run.solid();
        let named = solid
            .sets
            .iter()
            .take(solid.sets.len() - solid.parts().len());
        let glued = solid.parts().iter().filter(|part| part.shape.is_none());
        let sets: Vec<_> = named
            .map(|set| (&set.0, &set.1))
            .chain(glued.map(|part| (&part.name, &part.glued)))
            .collect();
        let members: Vec<_> = sets
            .iter()
            .map(|set| self.members(set.1.iter().copied()))
            .collect();
        let sets: Vec<_> = sets
            .iter()
            .zip(&members)
            .map(|(set, m)| (set.0.as_str(), &m[..]))
            .collect();
        let actions: Vec<_> = self
            .entries
            .iter()
            .map(|entry| self.action(entry))
            .collect();
        let loads = self
            .entries
            .iter()
            .zip(&actions)
            .map(|(entry, action)| plot::Load {
                label: entry.place.replace(['.', '_'], " "),
                members: &action.0,
                direction: action.1,
                held: action.2,
            });
        self.view(self.points())
            .setup(title, &sets, &loads.collect::<Vec<_>>())
    }

    /// For each point, whether it is in one of `slots`.
    fn members(&self, slots: impl Iterator<Item = usize>) -> Vec<bool> {
        let occupied = self.run.solid().body.occupied();
        let mut members = vec![false; occupied.len()];
        slots.for_each(|slot| members[slot - occupied.start] = true);
        members
    }

    /// The points that an entry acts on, which way, and the axes along which it holds them still.
    fn action(&self, entry: &LoadEntry) -> (Vec<bool>, [f64; 3], [bool; 3]) {
        let (body, loads) = (&self.run.solid().body, &self.run.solid().loads);
        let terms = loads
            .displacements
            .iter()
            .chain(&loads.forces)
            .chain(&loads.velocities);
        let terms: Vec<_> = terms.filter(|term| entry.owns(term)).collect();
        let (mut direction, mut held) = ([0.0; 3], [false; 3]);
        for term in &terms {
            let [size, net, _] = totals(term, body, &strongest(term, body, self.end));
            direction[term.axis] = if net.abs() > NO_DIRECTION * size {
                net
            } else {
                0.0
            };
            held[term.axis] = size == 0.0 && entry.place.starts_with("displacement");
        }
        let slots = terms
            .iter()
            .flat_map(|term| term.entries.iter().map(|entry| entry.0));
        // A scalar load has no term along any axis.
        let scalar = terms.is_empty().then(|| body.select(&entry.region));
        (
            self.members(slots.chain(scalar.into_iter().flatten())),
            direction,
            held,
        )
    }
}
