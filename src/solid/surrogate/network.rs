//! The springs in one deformed geometry, at their accepted integrity and in single precision.
//!
//! A whole packet then fits one register, and a product costs a tenth of a force.

use super::coefficients::Coefficients;
use super::kernels::{Overstretched, Pull, Quad, Sums, Sweep, TINY, Term, records};
use crate::geometry::Body;
use crate::geometry::bonds::LANES;
use crate::linear::{single, vector};
use crate::parallel;
use crate::solid::Solid;
use std::cell::RefCell;

pub(super) struct SpringNetwork {
    stiffnesses: Coefficients,
    has_closed: bool,
    /// In horizons, from the first point.
    positions: Vec<f32>,
    field: RefCell<Field>,
}

/// What a sweep takes across the bonds, beside the positions.
struct Field {
    values: Vec<f32>,
    /// See [`Sweep::records`].
    records: Vec<Quad>,
}

impl Field {
    /// Sets its leading components to `scale` times `values`.
    fn set(&mut self, body: &Body, scale: f64, values: &[f64]) {
        let narrow = &mut self.values[..values.len()];
        single::narrow(narrow, scale, values);
        interleave(body, narrow, body.dimension(), &mut self.records);
    }
}

/// Copies the components of `values` into each slot's record, from its entry `first` on.
fn interleave(body: &Body, values: &[f32], first: usize, quads: &mut [Quad]) {
    let width = 4 * records(body.dimension());
    for (a, component) in values.chunks(body.slots()).enumerate() {
        for (record, &value) in quads
            .as_flattened_mut()
            .chunks_exact_mut(width)
            .zip(component)
        {
            record[first + a] = value;
        }
    }
}

impl SpringNetwork {
    pub(super) fn new(solid: &Solid) -> Self {
        let body = &solid.body;
        let quads = usize::from(!body.bonds.on_lattice()) * records(body.dimension());
        Self {
            stiffnesses: Coefficients::new(solid, solid.springs.clone()),
            has_closed: false,
            positions: vec![0.0; solid.len()],
            field: RefCell::new(Field {
                values: vec![0.0; solid.len()],
                records: vec![[0.0; 4]; quads * body.slots()],
            }),
        }
    }

    /// Copies the accepted damage of `solid`.
    pub(super) fn update_damage(&mut self, solid: &Solid) {
        (self.stiffnesses).update(solid, |damage| damage.secant(damage.closed));
        self.has_closed = solid.history.closed > 0;
    }

    /// Gives their full stiffness to the bonds that are closed in the trial state, and to no others.
    pub(super) fn update_closure(&mut self, solid: &Solid) {
        if self.has_closed || solid.history.closed > 0 {
            self.update_damage(solid);
        }
    }

    /// Sets the positions to those after `displacement`.
    pub(super) fn set_geometry(&mut self, solid: &Solid, displacement: &[f64]) {
        let (body, turning) = (&solid.body, f64::from(solid.finite));
        let scale = 1.0 / body.horizons[0];
        for (a, positions) in self.positions.chunks_mut(body.slots()).enumerate() {
            let [x, u] = [body.bonds.positions(), displacement].map(|all| &all[a * body.slots()..]);
            for (position, (&here, u)) in positions.iter_mut().zip(x.iter().zip(u)) {
                *position = ((here - x[0] + turning * u) * scale) as f32;
            }
        }
        interleave(body, &self.positions, 0, &mut self.field.get_mut().records);
    }

    /// Gives the unit vector from one slot to another.
    pub(super) fn directions(&self, slots: usize) -> impl Fn([usize; 2]) -> [f64; 3] + Sync {
        let positions = &self.positions;
        move |[near, far]| {
            let mut vector = [0.0; 3];
            for (entry, x) in vector.iter_mut().zip(positions.chunks(slots)) {
                *entry = f64::from(x[far] - x[near]);
            }
            let square: f64 = vector.iter().map(|y| y * y).sum();
            let inverse = (square + f64::from(TINY)).sqrt().recip();
            vector.map(|y| y * inverse)
        }
    }

    /// Truncates `x` to single precision, so that [`Self::multiply`] sees it exactly. The
    /// differences of a smooth `x` would otherwise be lost to rounding.
    pub(super) fn round(x: &mut [f64]) {
        const DROPPED: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;
        vector::update(x, [], |x, []| {
            f64::from_bits(x.to_bits() >> DROPPED << DROPPED)
        });
    }

    /// Overwrites `product` with that of the stiffness and `x`.
    pub(super) fn multiply(&self, body: &Body, x: &[f64], product: &mut [f64]) {
        self.sum(body, (Pull, &self.stiffnesses), -1.0, x, product);
        body.halo.exchange(product);
    }

    /// Overwrites the owned entries of `sums` with `scale` times those of a term of `field`, whose
    /// bonds are in horizons.
    pub(super) fn sum(
        &self,
        body: &Body,
        (term, coefficients): (impl Term, &Coefficients),
        scale: f64,
        field: &[f64],
        sums: &mut [f64],
    ) {
        // Scaling by a power of two is exact.
        let unit = match vector::largest(field) {
            0.0 => 1.0,
            largest => f64::from_bits(largest.max(1e-200).to_bits() >> 52 << 52),
        };
        let mut narrow = self.field.borrow_mut();
        narrow.set(body, 1.0 / unit, field);
        let sweep = self.sweep(body, coefficients, &narrow);
        let scale = scale * unit * coefficients.unit;
        parallel::map(body.bonds.tasks(sums), |(blocks, parts)| {
            let first = blocks.start * LANES;
            let mut kernel = Sums {
                term,
                scale,
                first,
                parts,
            };
            sweep.run(blocks, &mut kernel);
        });
    }

    /// Calls `found` with the near slot and the packet of each unbroken bond that `displacement`
    /// stretches beyond the `floor` of that slot, and collects the results. The geometry must have
    /// been set by the same `displacement`.
    pub(super) fn stretched<T: Send>(
        &self,
        solid: &Solid,
        displacement: &[f64],
        floor: impl Fn(usize) -> f64 + Sync,
        found: impl Fn(usize, usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        let (body, turning) = (&solid.body, f32::from(solid.finite));
        let mut narrow = self.field.borrow_mut();
        narrow.set(body, 1.0 / body.horizons[0], displacement);
        let sweep = self.sweep(body, &self.stiffnesses, &narrow);
        let lists = parallel::map(body.bonds.tasks(&mut []), |(blocks, _)| {
            let mut overstretched = Overstretched {
                floor: &floor,
                turning,
                hits: Vec::new(),
            };
            sweep.run(blocks, &mut overstretched);
            let hits = overstretched.hits.into_iter();
            hits.filter_map(|(slot, packet)| found(slot, packet))
                .collect::<Vec<_>>()
        });
        lists.into_iter().flatten().collect()
    }

    fn sweep<'a>(
        &'a self,
        body: &'a Body,
        coefficients: &'a Coefficients,
        field: &'a Field,
    ) -> Sweep<'a> {
        Sweep {
            body,
            places: &coefficients.places,
            stiffnesses: &coefficients.values,
            fields: [&self.positions, &field.values],
            records: &field.records,
        }
    }
}
