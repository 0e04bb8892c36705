//! The bonds' plastic history variables, and their failure by plastic work.
//!
//! Both ends of a bond keep all of it, and compute it bit for bit alike. Blocks that have never
//! flowed have no storage.

use super::State;
use super::points::{RATIO, SHIFT, SLIP, Tensions};
use crate::geometry::Body;
use crate::geometry::bonds::{self, LANES, Lanes};
use crate::solid::history::History;
use crate::solid::kernel::{Bond, BondField, Formula, Group, Kernel, Output, Reduction, Wide};
use pulp::Simd;

/// The plastic work at which an unbreakable bond fails.
pub(super) const NEVER: f64 = 1e100;

/// The accepted state of one packet. All of it is zero to begin with.
#[derive(Clone, Copy, Default)]
pub(super) struct PlasticState {
    /// The plastic extension that the near end sees, and that which the far end does.
    pub extensions: [Lanes; 2],
    /// The plastic work of both.
    work: Lanes,
    /// One if the bond has failed.
    pub failed: Lanes,
}

/// The packets of a block, if any of them has flowed.
pub(super) type PlasticStates = Option<Box<[PlasticState]>>;

impl PlasticState {
    const VALUES: usize = 4;

    fn values(&mut self) -> [&mut Lanes; Self::VALUES] {
        let [near, far] = &mut self.extensions;
        [near, far, &mut self.work, &mut self.failed]
    }

    /// The plastic extensions of `bond`, and one unless it has failed.
    #[inline(always)]
    pub(super) fn of<S: Simd, const D: usize, const L: bool>(
        flows: &PlasticStates,
        bond: &Bond<S, D, L>,
    ) -> ([Wide<S>; 2], Wide<S>) {
        let group = &bond.group;
        let Some(flows) = flows else {
            return ([group.splat(0.0); 2], group.splat(1.0));
        };
        let Self {
            extensions, failed, ..
        } = &flows[bond.number];
        (
            [group.load(&extensions[0]), group.load(&extensions[1])],
            group.splat(1.0) - group.load(failed),
        )
    }
}

/// The places in their block of the bonds of the point in `slot`, in the order of their far ends.
fn places(body: &Body, slot: usize) -> Vec<usize> {
    let mut family: Vec<bonds::Bond> = body.bonds.family(slot).collect();
    family.sort_unstable_by_key(|bond| body.site(bond.far).index);
    family
        .iter()
        .map(|bond| bond.packet - body.bonds.first_packet(slot / LANES))
        .collect()
}

/// The state of the bonds of the point in `slot`, whose block has `flows`.
pub(super) fn save(flows: &[PlasticState], body: &Body, slot: usize) -> impl Iterator<Item = f64> {
    places(body, slot).into_iter().flat_map(move |place| {
        let mut flow = flows[place];
        flow.values().map(|lanes| lanes.0[slot % LANES])
    })
}

/// The inverse of [`save`]. With no `values` the bonds are as new.
pub(super) fn restore(
    flows: &mut PlasticStates,
    body: &Body,
    slot: usize,
    values: &[f64],
) -> Option<()> {
    if values.is_empty() {
        let all = flows.iter_mut().flatten().flat_map(PlasticState::values);
        all.for_each(|lanes| lanes.0[slot % LANES] = 0.0);
        return Some(());
    }
    let (flows, places) = (
        allocate(flows, body.bonds.packets(slot / LANES).len()),
        places(body, slot),
    );
    for (&place, values) in places.iter().zip(values.chunks(PlasticState::VALUES)) {
        for (lanes, &value) in flows[place].values().into_iter().zip(values) {
            lanes.0[slot % LANES] = value;
        }
    }
    (values.len() == PlasticState::VALUES * places.len()).then_some(())
}

fn allocate(flows: &mut PlasticStates, packets: usize) -> &mut [PlasticState] {
    flows.get_or_insert_with(|| vec![PlasticState::default(); packets].into())
}

/// Applies each point's return mapping to the plastic extensions of its bonds. It adds to each
/// point the elastic energy of its bonds that fail, and counts them. If it only tries the state out, it
/// adds instead the fractions by which their work is beyond the limit.
pub(super) struct Advance<'a> {
    pub state: State<'a>,
    pub finite: bool,
    pub weights: &'a [BondField; 2],
    pub springs: &'a BondField,
    pub points: &'a [f64],
    /// For each slot, the work at which a bond fails, per product of volumes.
    pub limits: &'a [f64],
    /// Whether to keep the new state.
    pub accept: bool,
}

impl Kernel for Advance<'_> {
    type State = PlasticStates;

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        flows: &mut PlasticStates,
        out: &mut Output,
    ) -> Reduction {
        let (zero, one, points) = (group.splat(0.0), group.splat(1.0), self.points);
        let (damage, [mut released, mut count, mut excess]) =
            (self.state.history.damage(group.block), [zero; 3]);
        for n in 0..group.bonds {
            let bond = group.bond(n);
            if !((group.near(points, SLIP) + bond.far(points, SLIP)) * bond.uncut()).any_above(zero)
            {
                continue;
            }
            let (plastic, intact) = PlasticState::of(flows, &bond);
            let extension = bond
                .deform(
                    bond.across(self.state.displacement),
                    self.state.measure(self.finite),
                )
                .extension;
            let (live, elastic) = (
                intact * bond.uncut(),
                [extension - plastic[0], extension - plastic[1]],
            );
            let slips = [
                live * (elastic[0] * (one - group.near(points, RATIO))
                    - bond.length * group.near(points, SHIFT)),
                live * (elastic[1] * (one - bond.far(points, RATIO))
                    - bond.length * bond.far(points, SHIFT)),
            ];
            let tensions = Tensions {
                weights: self.weights,
                points,
            }
            .of(&bond, elastic);
            let integrity = History::integrity(damage, &bond);
            let flow = &mut allocate(flows, group.bonds)[n];
            let work = group.load(&flow.work)
                + integrity * (tensions[0] * slips[0] + tensions[1] * slips[1]);

            // A bond between two materials follows the weaker, unless either is unbreakable.
            let (near, far) = (group.near(self.limits, 0), bond.far(self.limits, 0));
            let limit =
                near.max(far)
                    .if_above(group.splat(0.5 * NEVER), near.max(far), near.min(far));
            let volumes = bond.volume_fraction()
                * (group.near(&group.body.volumes, 0) * bond.far(&group.body.volumes, 0));
            let fails = work.if_above(limit * volumes, live, zero);
            let left = elastic[0] - slips[0];
            released += fails * integrity * bond.of(self.springs) * left * left * 0.25;
            count += fails;
            excess += fails.if_above(zero, work / (limit * volumes) - one, zero);
            if self.accept {
                let values = [
                    plastic[0] + slips[0],
                    plastic[1] + slips[1],
                    work,
                    one - intact + fails,
                ];
                for (lanes, value) in flow.values().into_iter().zip(values) {
                    value.store(&mut lanes.0, group.lane);
                }
            }
        }
        if out.is_wanted() {
            out.add(&group, 0, if self.accept { released } else { excess });
        }
        Reduction {
            sums: [released.sum(), count.sum()],
            peak: 0.0,
        }
    }
}

/// The number of each point's failed bonds, and their covered volume.
pub(super) struct Failed<'a>(pub &'a [PlasticStates]);

impl Kernel for Failed<'_> {
    type State = ();

    #[inline(always)]
    fn visit<S: Simd, const D: usize, const L: bool>(
        &self,
        group: Group<S, D, L>,
        _: &mut (),
        out: &mut Output,
    ) -> Reduction {
        let Some(flows) = &self.0[group.block] else {
            return Reduction::default();
        };
        let (mut count, mut lost) = (group.splat(0.0), group.splat(0.0));
        for n in 0..group.bonds {
            let failed = group.load(&flows[n].failed);
            if failed.any_above(group.splat(0.0)) {
                count += failed;
                lost += failed * group.bond(n).covered_volume();
            }
        }
        if out.is_wanted() {
            out.add(&group, 0, lost);
        }
        Reduction {
            sums: [count.sum(), 0.0],
            peak: 0.0,
        }
    }
}

/// Some springs, of which those of failed bonds keep the given fraction.
pub(super) struct Surviving<'a>(pub &'a [PlasticStates], pub &'a BondField, pub f64);

impl Formula for Surviving<'_> {
    #[inline(always)]
    fn value<S: Simd, const D: usize, const L: bool>(&self, bond: &Bond<S, D, L>) -> Wide<S> {
        bond.of(self.1)
            * PlasticState::of(&self.0[bond.group.block], bond)
                .1
                .max(bond.group.splat(self.2))
    }
}
