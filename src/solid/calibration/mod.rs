//! The damage law of every bond, from those of the materials and the interfaces.
//!
//! Most bonds take theirs from their two ends when it is asked for. Those that pass through other
//! materials, or belong to an interface, are worked out once and listed.

mod compression;
mod joints;
mod slots;
mod tables;
#[cfg(test)]
mod tests;
mod tips;

pub(super) use compression::Stretches;
pub(super) use tips::Tips;

use super::bulk::Bulk;
use super::composition::{Composition, at_point};
use super::consistency::Consistent;
use super::law::{Cohesive, Law, Lengths, Softening, Surroundings, Toughness};
use super::series::mean;
use super::{Damage, Interface, Joints};
use crate::geometry::bonds::Bond;
use crate::geometry::{Body, Region};
use crate::{Diagnostic, Result, WarningKind, parallel};
use rustc_hash::FxHashMap;
use slots::SlotEnds;
use tables::Tables;
use tips::TipToughening;

/// A stretch that nothing reaches. Unlike infinity, it can be multiplied by zero.
pub(super) const NEVER: f64 = 1e100;
/// A strength that is lowered by less than this fraction gets no warning.
const NOTICEABLE: f64 = 0.01;

/// What a point, or an interface, asks of the bonds there.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Rule {
    /// It has no damage law.
    Indifferent,
    /// It lies outside the region of its law, and none of its bonds may fail.
    Protected,
    /// The law with this number among the [`Tables`].
    Table(u32),
    Measured(Toughness),
}

/// The laws of a body's bonds. They do not change as damage grows.
pub(super) struct Laws {
    tables: Tables,
    joints: Joints,
    dimension: usize,
    /// The first slot of a coarse cell. No bond that ends in one has a law.
    first_coarse: usize,
    /// The fields of [`Surroundings`] on slots. All but the first, and the rules, are empty if nothing
    /// has a damage law.
    pub shear_compliances: Vec<f64>,
    compliances: Vec<f64>,
    toughenings: Vec<f64>,
    lengths: [Vec<f64>; 2],
    rules: Vec<Rule>,
    /// The strain across a uniaxial compression, over that stress.
    lateral_compliances: Vec<f64>,
    at_tips: Option<TipToughening>,
    slot_ends: Option<SlotEnds>,
    /// The bonds whose law is not what their ends give, by their slots in ascending order.
    exceptions: FxHashMap<[u32; 2], Option<Law>>,
    /// Whether each slot is an end of any of those.
    has_exceptions: Vec<bool>,
    /// For each slot, a stretch below which none of its bonds is damaged. A coarse cell has that of
    /// the fine cells that it stands for.
    pub onsets: Vec<f64>,
    /// For each slot, the shortening that its own material is crushed from, and one below which none
    /// of its bonds is. Both are empty unless a material has a compressive strength.
    crushing_onsets: Vec<f64>,
    pub least_crushing_onsets: Vec<f64>,
    /// Whether any process has a law, a cohesive one, and one with a strength.
    pub can_fail: bool,
    pub is_cohesive: bool,
    pub has_strength: bool,
}

/// What the laws are made from.
pub(super) struct LawInput<'a> {
    pub body: &'a Body,
    pub composition: &'a Composition,
    pub consistent: Option<&'a Consistent>,
    pub tips: Option<&'a Tips>,
    pub interfaces: &'a [Interface],
    pub joints: Joints,
}

impl Laws {
    pub(super) fn new(input: &LawInput, warnings: &mut Vec<Diagnostic>) -> Result<Self> {
        let (body, comm) = (input.body, input.body.halo.comm);
        let mut laws = Self {
            tables: Tables::default(),
            joints: input.joints,
            dimension: body.dimension(),
            first_coarse: body
                .grading
                .as_ref()
                .map_or(usize::MAX, |_| body.coarse().start),
            rules: Vec::new(),
            compliances: Vec::new(),
            shear_compliances: shear_compliances(input),
            toughenings: Vec::new(),
            at_tips: input.tips.map(|tips| tips.toughening(body)),
            slot_ends: None,
            lengths: Default::default(),
            exceptions: FxHashMap::default(),
            has_exceptions: Vec::new(),
            onsets: vec![NEVER; body.slots()],
            can_fail: false,
            is_cohesive: false,
            has_strength: false,
            lateral_compliances: Vec::new(),
            crushing_onsets: Vec::new(),
            least_crushing_onsets: Vec::new(),
        };
        let mut entries = input.composition.entries.iter();
        if entries.all(|material| material.damage.is_none()) && input.interfaces.is_empty() {
            return Ok(laws);
        }
        laws.set_surroundings(input);
        let regions = laws.set_rules(input, warnings)?;
        if input.joints == Joints::Weakest {
            laws.add_joints(input, &regions);
        }
        for (number, interface) in (1..).zip(input.interfaces) {
            laws.add_interface(input, interface, &format!("interface.{number}"), warnings)?;
        }
        laws.set_onsets(body);
        laws.can_fail = comm.any(laws.onsets.iter().any(|&onset| onset < NEVER));
        laws.has_strength = comm.any(laws.rules.iter().any(compression::has_strength));
        let is_measured = |rule: &Rule| matches!(rule, Rule::Measured(_));
        let closes = |law: &Law| law.closes();
        laws.is_cohesive = comm.any(
            laws.rules.iter().any(is_measured) || laws.exceptions.values().flatten().any(closes),
        );
        Ok(laws)
    }

    fn set_surroundings(&mut self, input: &LawInput) {
        let LawInput {
            body, composition, ..
        } = *input;
        self.rules = vec![Rule::Indifferent; body.slots()];
        self.has_exceptions = vec![false; body.slots()];
        self.compliances = composition.field(|_, elasticity| elasticity.uniaxial_compliance(body));
        self.lateral_compliances = composition.field(|_, elasticity| {
            0.5 / elasticity.lame(body)[1] - elasticity.uniaxial_compliance(body)
        });
        self.toughenings = composition.field(|_, elasticity| elasticity.toughening(body));
        let of_materials = composition
            .entries
            .iter()
            .filter_map(|material| material.damage.as_ref());
        let of_interfaces = input
            .interfaces
            .iter()
            .map(|interface| &interface.damage.sample);
        if input.consistent.is_some()
            && of_materials
                .chain(of_interfaces)
                .any(Damage::is_brittle_by_energy)
        {
            self.slot_ends = SlotEnds::find(body);
        }
        self.lengths = match input.consistent {
            Some(consistent) => consistent.lengths(body),
            None => [
                Bulk::field(body, |bulk| bulk.lengths().mean),
                Bulk::field(body, |bulk| bulk.lengths().tapered),
            ],
        };
        if body.grading.is_some() {
            // Long bonds to coarse cells would lower the onsets of the others.
            let Lengths { mean, tapered } = Bulk::new(body, Bulk::class(body, 0)).lengths();
            for slot in body.coarse() {
                for end in body
                    .bonds
                    .whole_family(slot)
                    .map(|bond| bond.far)
                    .chain([slot])
                {
                    (self.lengths[0][end], self.lengths[1][end]) = (mean, tapered);
                }
            }
        }
    }

    /// Gives each point the rule of its material. Returns, for each material that has a damage law,
    /// whether each slot lies in that law's region.
    fn set_rules(
        &mut self,
        input: &LawInput,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<Option<Vec<bool>>>> {
        let LawInput {
            body, composition, ..
        } = *input;
        let mut regions = Vec::new();
        for (index, material) in composition.entries.iter().enumerate() {
            let Some(damage) = &material.damage else {
                regions.push(None);
                continue;
            };
            let place = format!("material.{}.damage", index + 1);
            warnings.extend(
                damage
                    .warning(&place)
                    .map(|w| WarningKind::IgnoredSetting.given_to(w)),
            );
            let uncalibrated = material.calibration_warning(body, &place);
            warnings.extend(uncalibrated.map(|w| WarningKind::BondCalibration.given_to(w)));
            let inside = mask(body, &damage.region, format!("{place}.where"))?;
            let (graded, mut shortfall) = (composition.graded[index], Shortfall::default());
            if damage.compressive_strength.is_some() {
                self.crushing_onsets.resize(body.slots(), NEVER);
            }
            let mut members = body.known().filter(|&slot| composition.of[slot] == index);
            body.halo.comm.agree(members.try_for_each(|slot| {
                let (material, elasticity) = composition.at(slot);
                let Some(damage) = material.damage_law(body).filter(|_| inside[slot]) else {
                    self.rules[slot] = Rule::Protected;
                    return Ok(());
                };
                let source = tables::Source {
                    place: &place,
                    class: Bulk::class(body, if slot < self.first_coarse { slot } else { 0 }),
                    modulus: elasticity.youngs_modulus,
                    graded,
                };
                let rule = self.rule(body, &damage, &source);
                if let Some(strength) = damage.compressive_strength {
                    self.crushing_onsets.resize(body.slots(), NEVER);
                    self.crushing_onsets[slot] = self.crushing_onset(slot, strength);
                }
                self.rules[slot] = match graded {
                    true => rule.map_err(at_point(body, slot))?,
                    false => rule?,
                };
                shortfall.note(self.rules[slot], &self.surroundings(&[slot], [slot; 2]));
                Ok(())
            }))?;
            warnings.extend(shortfall.warning(body, &place));
            regions.push(Some(inside));
        }
        Ok(regions)
    }

    fn rule(&mut self, body: &Body, damage: &Damage, source: &tables::Source) -> Result<Rule> {
        damage.check_compressive_strength(source.place)?;
        Ok(match damage.toughness(source.place)? {
            Some(toughness) => Rule::Measured(toughness),
            None => Rule::Table(self.tables.number(body, damage, source)?),
        })
    }

    fn set_onsets(&mut self, body: &Body) {
        let mut onsets = std::mem::take(&mut self.onsets);
        let by_tables = |rule: &Rule| !matches!(rule, Rule::Measured(_));
        if self.exceptions.is_empty()
            && self.joints == Joints::BothEnds
            && self.rules.iter().all(by_tables)
        {
            // Stored runs of format 1 have the active set that this coarser bound gives.
            let lowest = self
                .tables()
                .iter()
                .map(|law| law.onset)
                .fold(NEVER, f64::min);
            for (onset, rule) in onsets.iter_mut().zip(&self.rules) {
                *onset = if matches!(rule, Rule::Table(_)) {
                    lowest
                } else {
                    NEVER
                };
            }
        } else {
            // With a single law, any bond that has it will do.
            let is_single = self.tables().len() == 1
                && self.exceptions.is_empty()
                && self.rules.iter().all(by_tables);
            let most = if is_single { 1 } else { usize::MAX };
            parallel::fill(&mut onsets, 1 << 10, |slot| {
                if slot >= self.first_coarse {
                    let longest = self.by_ends([slot; 2], body.horizons[0]);
                    return longest.map_or(NEVER, |law| law.onset(self.tables()));
                }
                if matches!(self.rules[slot], Rule::Protected) && !self.has_exceptions[slot] {
                    return NEVER;
                }
                let laws = body
                    .bonds
                    .whole_family(slot)
                    .filter_map(|bond| self.of(slot, &bond));
                laws.take(most)
                    .map(|law| law.onset(self.tables()))
                    .fold(NEVER, f64::min)
            });
        }
        self.onsets = onsets;
        let mut least = self.crushing_onsets.clone();
        parallel::fill(&mut least, 1 << 10, |slot| {
            if slot >= self.first_coarse {
                return self.crushing_onsets[slot];
            }
            let laws = (body.bonds.whole_family(slot))
                .filter_map(|bond| self.crushing(slot, &bond, self.of(slot, &bond)?));
            laws.map(|law| law.onset).fold(NEVER, f64::min)
        });
        self.least_crushing_onsets = least;
    }

    /// The laws that [`Law::Table`] refers to.
    #[inline]
    pub(super) fn tables(&self) -> &[Softening] {
        self.tables.laws()
    }

    /// The law of one bond of the point in `slot`, if it can fail. Both ends get it bit for bit alike.
    #[inline]
    pub(super) fn of(&self, slot: usize, bond: &Bond) -> Option<Law> {
        let ends = [slot, bond.far];
        if slot.max(bond.far) >= self.first_coarse {
            return None;
        } else if *self.has_exceptions.get(slot)?
            && let Some(&law) = self.exceptions.get(&key(ends))
        {
            return law;
        }
        self.by_ends(ends, bond.length)
    }

    fn by_ends(&self, ends: [usize; 2], length: f64) -> Option<Law> {
        let rules = ends.map(|slot| self.rules[slot]);
        let has_law = |rule: &Rule| matches!(rule, Rule::Table(_) | Rule::Measured(_));
        let around = || self.surroundings(&ends, ends);
        (rules.iter().all(has_law)).then(|| self.weakest(rules, &around(), length))?
    }

    /// The law that has the lowest strength and fracture energy of `rules`, or of their tables the
    /// one with the earliest onset, whichever starts first.
    fn weakest(
        &self,
        rules: impl IntoIterator<Item = Rule>,
        around: &Surroundings,
        length: f64,
    ) -> Option<Law> {
        let (mut measured, mut table) = (None::<Toughness>, None::<u32>);
        for rule in rules {
            match rule {
                Rule::Measured(new) => measured = Some(measured.map_or(new, |old| old.weaker(new))),
                Rule::Table(new) => {
                    table = Some(table.map_or(new, |old| self.tables.earlier(old, new)))
                }
                Rule::Indifferent | Rule::Protected => {}
            }
        }
        let cohesive =
            measured.map(|weakest| Law::Cohesive(Cohesive::new(weakest, around, length)));
        let laws = cohesive.into_iter().chain(table.map(Law::Table));
        laws.min_by(|a, b| a.onset(self.tables()).total_cmp(&b.onset(self.tables())))
    }

    /// Those of a bond that passes through `cells`, between its `ends`.
    #[inline]
    fn surroundings(&self, cells: &[usize], ends: [usize; 2]) -> Surroundings {
        let at_tip = self.at_tips.as_ref().map_or(1.0, |tips| tips.of(ends));
        let at_slot = (self.slot_ends.as_ref()).map_or(1.0, |slots| slots.toughening(ends));
        Surroundings {
            dimension: self.dimension,
            compliance: mean(&self.compliances, cells),
            shear_compliance: mean(&self.shear_compliances, cells),
            tip_toughening: at_tip.max(at_slot),
            toughening: mean(&self.toughenings, &ends),
            lengths: Lengths {
                mean: mean(&self.lengths[0], &ends),
                tapered: mean(&self.lengths[1], &ends),
            },
        }
    }

    fn add_exception(&mut self, ends: [usize; 2], law: Option<Law>) {
        self.exceptions.insert(key(ends), law);
        ends.iter()
            .for_each(|&slot| self.has_exceptions[slot] = true);
    }
}

/// The inverse of the shear modulus that each slot's springs have.
fn shear_compliances(input: &LawInput) -> Vec<f64> {
    let (body, composition) = (input.body, input.composition);
    if input.consistent.is_some() {
        return composition.field(|_, elasticity| elasticity.spring_modulus(body).recip());
    }
    let moduli = composition.field(|_, elasticity| elasticity.youngs_modulus);
    let ratios = Bulk::field(body, Bulk::shear_modulus);
    (moduli
        .iter()
        .zip(ratios)
        .map(|(modulus, ratio)| (modulus * ratio).recip()))
    .collect()
}

fn key([near, far]: [usize; 2]) -> [u32; 2] {
    [near.min(far) as u32, near.max(far) as u32]
}

/// Whether each slot's cell lies in `region`, at least in part. It must not be empty.
fn mask(body: &Body, region: &Region, place: String) -> Result<Vec<bool>> {
    let mut inside = vec![false; body.slots()];
    for slot in body.some(body.select_touching(region), place)? {
        inside[slot] = true;
    }
    Ok(inside)
}

/// The most by which a strength exceeds what bonds of this length can bear.
#[derive(Default)]
struct Shortfall {
    /// That factor, and that strength.
    worst: (f64, f64),
}

impl Shortfall {
    fn note(&mut self, rule: Rule, around: &Surroundings) {
        if let Rule::Measured(toughness) = rule
            && toughness.strength.is_finite()
        {
            let factor = toughness.strength / around.greatest_strength(toughness.fracture_energy);
            if factor > self.worst.0 {
                self.worst = (factor, toughness.strength);
            }
        }
    }

    fn warning(self, body: &Body, place: &str) -> Option<Diagnostic> {
        let all = body.halo.comm.all(self.worst).into_iter();
        let (factor, strength) = all.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (factor > 1.0 + NOTICEABLE).then(|| WarningKind::LoweredStrength.at(
            format!("{place}.strength"),
            format!(
                "the spacing is too coarse for a strength of {strength:.4e}, so that is lowered to {:.4e} and the fracture energy is kept",
                strength / factor
            ),
            format!(
                "a long crack still gets the right load; where the strength matters, use a spacing and a horizon under {:.3} times these",
                factor.powi(-2)
            ),
        ))
    }
}
