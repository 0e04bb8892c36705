//! From a family's extensions to its point's strain, and from the point's stress back to the bonds.

use super::flow::PlasticState;
use super::{DruckerPrager, State};
use crate::geometry::Plane;
use crate::geometry::bonds::LANES;
use crate::solid::history::History;
use crate::solid::kernel::{Bond, BondField, Group, Kernel, Output, Reduction, Wide};
use pulp::Simd;

/// The components that [`Returns`] gives. A point pulls a bond of trial elastic extension x with
/// `w (PRESSURE L + STIFFNESS x)`, and leaves it the elastic extension `RATIO x + SHIFT L`.
pub(super) const PRESSURE: usize = 0;
pub(super) const STIFFNESS: usize = 1;
pub(super) const RATIO: usize = 2;
pub(super) const SHIFT: usize = 3;
/// The derivatives of the first two, row by row, by `sum w L dx` and `sum w x dx`.
pub(super) const MODULI: usize = 4;
/// As in [`super::cone::Return`], but with energies for the whole point.
pub(super) const THICKNESS: usize = 8;
pub(super) const SLIP: usize = 9;
pub(super) const STORED: usize = 10;
pub(super) const DISSIPATED: usize = 11;
pub(super) const MULTIPLIER: usize = 12;
/// What the thickness adds to the derivative of the energy by the temperature, in plane strain.
pub(super) const THERMAL: usize = 13;
pub(super) const UTILISATION: usize = 14;
pub(super) const COMPONENTS: usize = 15;

/// The tensions that a bond's two ends give it, or their changes.
#[derive(Clone, Copy)]
pub(super) struct Tensions<'a> {
    pub weights: &'a [BondField; 2],
    pub points: &'a [f64],
}

impl Tensions<'_> {
    #[inline(always)]
    pub(super) fn of<S: Simd, const D: usize, const L: bool>(
        &self,
        bond: &Bond<S, D, L>,
        elastic: [Wide<S>; 2],
    ) -> [Wide<S>; 2] {
        let (Self { weights, points }, group) = (*self, &bond.group);
        [
            bond.of(&weights[0])
                * group
                    .near(points, STIFFNESS)
                    .mul_add(elastic[0], group.near(points, PRESSURE) * bond.length),
            bond.of(&weights[1])
                * bond
                    .far(points, STIFFNESS)
                    .mul_add(elastic[1], bond.far(points, PRESSURE) * bond.length),
        ]
    }
}

/// The fields of each point, or the changes of the first two along `direction`.
pub(super) struct Returns<'a> {
    pub model: &'a DruckerPrager,
    pub state: State<'a>,
    pub direction: Option<&'a [f64]>,
}

impl Kernel for Returns<'_> {
    type State = ();
    const HOT: bool = true;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let Self {
            model,
            state,
            direction,
        } = *self;
        let flows = &model.flows[group.block];
        let (sums, _) = group.fold_deformed(
            state.displacement,
            state.measure(model.finite),
            state.history.damage(group.block),
            [group.splat(0.0); 3],
            #[inline(always)]
            |sums, bond, deformed, damage| {
                let (plastic, intact) = PlasticState::of(flows, bond);
                let elastic = deformed.extension - plastic[0];
                let weight = bond.of(&model.weights[0]) * intact * History::integrity(damage, bond);
                let varied = weight
                    * match direction {
                        Some(direction) => {
                            deformed.vector.dot(bond.across(direction)) * deformed.inverse_length
                        }
                        None => elastic,
                    };
                *sums = [
                    varied.mul_add(bond.length, sums[0]),
                    varied.mul_add(elastic, sums[1]),
                    (weight * bond.length).mul_add(bond.length, sums[2]),
                ];
            },
        );
        if direction.is_some() {
            for row in 0..2 {
                let first = MODULI + 2 * row;
                out.add(
                    &group,
                    row,
                    group.near(&model.points, first) * sums[0]
                        + group.near(&model.points, first + 1) * sums[1],
                );
            }
            return Reduction::default();
        }
        let sums = [sums[0].to_array(), sums[1].to_array(), sums[2].to_array()];
        let fields = model.returns(state, group.slot(), Wide::<S>::LANES, &sums);
        for (component, values) in fields.iter().enumerate() {
            out.add(
                &group,
                component,
                group.splat(0.0).map(|lane, _| values[lane]),
            );
        }
        Reduction::default()
    }
}

impl DruckerPrager {
    /// The fields of `count` points from slot `first` on, given their sums of `w L x`, `w x^2` and `w L^2`.
    /// The return branches and iterates, so it is done a point at a time.
    #[inline(never)]
    fn returns(
        &self,
        state: State,
        first: usize,
        count: usize,
        sums: &[[f64; LANES]; 3],
    ) -> [[f64; LANES]; COMPONENTS] {
        let body = state.body;
        let (d, mut fields) = (body.dimension() as f64, [[0.0; LANES]; COMPONENTS]);
        let (plane, shear) = ((body.dimension() == 2).then_some(body.plane), d * (d + 2.0));
        let thermal = state.thermal().filter(|_| plane == Some(Plane::Strain));
        for lane in 0..count {
            let (slot, [linear, square, intact]) =
                (first + lane, sums.each_ref().map(|sum| sum[lane]));
            fields[RATIO][lane] = 1.0;
            if intact <= 0.0 {
                continue;
            }
            let (cone, volume, stretch) = (
                &self.cones[self.cone_of[slot]],
                body.volumes[slot],
                linear / intact,
            );
            let deviator = 0.5 * shear * (square / intact - stretch * stretch).max(0.0);
            // In plane strain the bonds expand by what a held elastic thickness pushes into the plane too.
            // The return needs the thermal strain alone, and takes that of the thickness itself.
            let nu = thermal.map_or(0.0, |_| cone.poisson_ratio());
            let [expansion, free] = thermal.map_or([0.0; 2], |thermal| {
                [thermal.expansion.of_points[slot], thermal.of_point(slot)]
                    .map(|own| own / (1.0 + nu))
            });
            let (thickness, flowed) = (
                self.accepted.thickness[slot] - free,
                self.accepted.flowed[slot],
            );
            let pushed = 2.0 * nu * free;
            let point = cone.respond(plane, d * stretch + pushed, deviator, thickness, flowed);

            let by_sums = |by: [f64; 3]| {
                [
                    (d * by[0] - shear * stretch * by[1]) / intact,
                    shear * by[1] / intact,
                ]
            };
            let (elastic, ratio) = (shear * cone.mu * volume, point.ratio.0);
            let d_stiffness = by_sums(point.ratio.1).map(|by| elastic * by);
            let d_mean = by_sums(point.mean.1).map(|by| d * volume * by);
            let values = [
                d * volume * point.mean.0 - elastic * ratio * stretch,
                elastic * ratio,
                ratio,
                if point.slip > 0.0 {
                    (point.trace - pushed) / d - ratio * stretch
                } else {
                    0.0
                },
                d_mean[0] - d_stiffness[0] * stretch - elastic * ratio / intact,
                d_mean[1] - d_stiffness[1] * stretch,
                d_stiffness[0],
                d_stiffness[1],
                point.thickness + free,
                point.slip,
                volume * intact * point.stored,
                volume * intact * point.dissipated,
                point.multiplier,
                volume * intact * expansion * (2.0 * nu * point.mean.0 - point.normal.0),
                point.utilisation,
            ];
            fields
                .iter_mut()
                .zip(values)
                .for_each(|(field, value)| field[lane] = value);
        }
        fields
    }
}
