//! The laws that are given by stretches, or calibrated bond by bond. Each is tabulated once.

use crate::Result;
use crate::geometry::Body;
use crate::solid::Damage;
use crate::solid::bulk::Bulk;
use crate::solid::law::Softening;
use rustc_hash::FxHashMap;

/// Graded constants are rounded to this many values to a factor of e, or by 0.2%, which keeps the
/// tables few.
const VALUES_PER_E_FOLD: f64 = 256.0;

/// Where a law is used.
pub(super) struct Source<'a> {
    /// That of its damage table.
    pub place: &'a str,
    /// The [`Bulk::class`] and Young's modulus there, which a fracture energy is calibrated on.
    pub class: [u64; 2],
    pub modulus: f64,
    /// Whether the numbers may differ from point to point.
    pub graded: bool,
}

#[derive(Default)]
pub(super) struct Tables {
    laws: Vec<Softening>,
    /// The place of each law, in the order in which the places were met. That is the same on every process.
    places: Vec<usize>,
    place_numbers: FxHashMap<String, usize>,
    numbers: FxHashMap<(usize, [u64; 6]), u32>,
}

impl Tables {
    #[inline]
    pub(super) fn laws(&self) -> &[Softening] {
        &self.laws
    }

    /// The number of the law that `damage` has at `source`.
    pub(super) fn number(&mut self, body: &Body, damage: &Damage, source: &Source) -> Result<u32> {
        let round = |value: f64| match source.graded && value > 0.0 {
            true => ((value.ln() * VALUES_PER_E_FOLD).round() / VALUES_PER_E_FOLD).exp(),
            false => value,
        };
        let (damage, modulus) = (damage.with_numbers(round), round(source.modulus));
        let place = self
            .place_numbers
            .get(source.place)
            .copied()
            .unwrap_or_else(|| {
                let new = self.place_numbers.len();
                self.place_numbers.insert(source.place.to_owned(), new);
                new
            });
        let ([a, b, c], [size, horizon]) = (damage.numbers().map(f64::to_bits), source.class);
        let key = (place, [a, b, c, modulus.to_bits(), size, horizon]);
        if let Some(&number) = self.numbers.get(&key) {
            return Ok(number);
        }
        let crossing = modulus * Bulk::new(body, source.class).crossing(1);
        self.laws
            .push(damage.calibrate(source.place, modulus, crossing)?);
        self.places.push(place);
        self.numbers.insert(key, self.laws.len() as u32 - 1);
        Ok(self.laws.len() as u32 - 1)
    }

    /// Of two laws, the one with the earlier onset; or else that of the earlier material; or else the
    /// one that fails sooner.
    #[inline]
    pub(super) fn earlier(&self, one: u32, other: u32) -> u32 {
        let rank = |number: u32| {
            let law = &self.laws[number as usize];
            (law.onset, self.places[number as usize], law.critical)
        };
        if rank(other) < rank(one) { other } else { one }
    }
}
