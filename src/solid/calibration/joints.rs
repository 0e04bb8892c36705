//! The laws of bonds between materials: the weakest along each, or that of an interface.

use super::tables::Source;
use super::{LawInput, Laws, Rule, Shortfall, mask};
use crate::geometry::bonds::Bond;
use crate::solid::Interface;
use crate::solid::bulk::Bulk;
use crate::solid::composition::at_point;
use crate::{Diagnostic, Error, Result, WarningKind, parallel};

const POINTS_PER_TASK: usize = 256;

impl Laws {
    /// Gives each bond the weakest law of the cells that it passes through. A layer thinner than the
    /// horizon would otherwise be bridged by the bonds that have no end in it. `regions` are those
    /// of the materials' laws.
    pub(super) fn add_joints(&mut self, input: &LawInput, regions: &[Option<Vec<bool>>]) {
        let LawInput {
            body, composition, ..
        } = *input;
        let constants = |rule: &Rule| match *rule {
            Rule::Measured(own) => (own.strength.min(f64::MAX.sqrt()), own.fracture_energy),
            Rule::Table(number) => (self.tables()[number as usize].onset, 1.0),
            Rule::Indifferent | Rule::Protected => (0.0, 0.0),
        };
        let (strengths, energies): (Vec<f64>, Vec<f64>) = self.rules.iter().map(constants).unzip();
        let near_joints =
            composition.near_joints(body, &[&self.shear_compliances, &strengths, &energies]);
        if !near_joints.contains(&true) {
            return;
        }
        let cells_along = body.cells_along();
        let along = |ends: [usize; 2], length: f64| {
            if ends.iter().any(|&end| self.rules[end] == Rule::Protected) {
                return None;
            }
            // An end that has no law of its own is protected wherever the other material's would be.
            let applies = |&cell: &usize| {
                let region = regions[composition.of[cell]].as_ref();
                let is_inside = |&end: &usize| {
                    self.rules[end] != Rule::Indifferent || region.is_some_and(|inside| inside[end])
                };
                ends.iter().all(is_inside)
            };
            let cells = cells_along(ends[0], ends[1]);
            let rules = cells
                .into_iter()
                .filter(applies)
                .map(|cell| self.rules[cell]);
            self.weakest(rules, &self.surroundings(&cells, ends), length)
        };
        let found = parallel::ranges(body.occupied().end, POINTS_PER_TASK, |slots| {
            let mut exceptions = Vec::new();
            for slot in slots.filter(|&slot| near_joints[slot]) {
                let is_new = |bond: &Bond| bond.far > slot && near_joints[bond.far];
                for bond in body.bonds.whole_family(slot).filter(is_new) {
                    let ends = [slot, bond.far];
                    let law = along(ends, bond.length);
                    if law != self.by_ends(ends, bond.length) {
                        exceptions.push((ends, law));
                    }
                }
            }
            exceptions
        });
        for (ends, law) in found.into_iter().flatten() {
            self.add_exception(ends, law);
        }
    }

    /// Gives the bonds of `interface`, which stands at `place`, its law.
    pub(super) fn add_interface(
        &mut self,
        input: &LawInput,
        interface: &Interface,
        place: &str,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<()> {
        let (body, sample) = (input.body, &interface.damage.sample);
        let one = mask(body, &interface.sides[0], format!("{place}.between.1"))?;
        let other = mask(body, &interface.sides[1], format!("{place}.between.2"))?;
        let between = format!("{place}.between");
        let place = format!("{place}.damage");
        if sample.compressive_strength.is_some() {
            return Err(Error::input(
                format!("{place}.compressive_strength"),
                "an interface is not crushed by itself",
                "give this to the materials on its sides",
            ));
        }
        let inside = mask(body, &sample.region, format!("{place}.where"))?;
        warnings.extend(
            sample
                .warning(&place)
                .map(|w| WarningKind::IgnoredSetting.given_to(w)),
        );

        let joins = |a: usize, b: usize| (one[a] && other[b]) || (one[b] && other[a]);
        let sided = body.occupied().filter(|&slot| one[slot] || other[slot]);
        let mut bonds = sided.flat_map(|slot| {
            let family = body.bonds.whole_family(slot);
            let across = family.filter(move |bond| bond.far > slot && joins(slot, bond.far));
            across.map(move |bond| ([slot, bond.far], bond.length))
        });
        let (cells_along, graded) = (body.cells_along(), interface.damage.varies());
        let (mut shortfall, mut is_used) = (Shortfall::default(), false);
        body.halo.comm.agree(bonds.try_for_each(|(ends, length)| {
            is_used = true;
            if !ends.iter().all(|&end| inside[end]) {
                self.add_exception(ends, None);
                return Ok(());
            }
            let [from, to] = ends.map(|end| body.position(end));
            let damage = interface
                .damage
                .at([0, 1, 2].map(|a| 0.5 * (from[a] + to[a])));
            let [near, far] = ends.map(|end| input.composition.at(end).1.youngs_modulus);
            let source = Source {
                place: &place,
                class: Bulk::class(body, ends[0]).min(Bulk::class(body, ends[1])),
                modulus: 2.0 / (near.recip() + far.recip()),
                graded: graded || input.composition.graded.contains(&true),
            };
            let rule = match graded {
                true => (self.rule(body, &damage, &source)).map_err(at_point(body, ends[0]))?,
                false => self.rule(body, &damage, &source)?,
            };
            let around = self.surroundings(&cells_along(ends[0], ends[1]), ends);
            shortfall.note(rule, &around);
            self.add_exception(ends, self.weakest([rule], &around, length));
            Ok(())
        }))?;
        if !body.halo.comm.any(is_used) {
            return Err(Error::input(
                between,
                "no bond has one end in each of these",
                "give two parts of the body that touch",
            ));
        }
        warnings.extend(shortfall.warning(body, &place));
        Ok(())
    }
}
