//! What contact keeps of the accepted state: where all was, and the friction force of each contact.

use super::Vector;
use super::element::{Element, Local};
use super::touch::{Partner, Touch};
use crate::geometry::Body;

/// Two contacts between points are the same one if their normals are within this cosine.
const SAME_NORMAL: f64 = 0.8;
/// A contact keeps its offset until it has opened by this many point sizes.
pub(super) const RELEASE_GAP: f64 = 0.04;

/// One contact that was closed, or that has an offset.
#[derive(Clone, Copy)]
struct Record {
    slot: usize,
    partner: Partner,
    other: Option<usize>,
    stiffness: [f64; 2],
    normal: Vector,
    /// That of friction and of the dashpot.
    force: Vector,
    gap: f64,
    offset: f64,
    terms: usize,
}

pub(super) struct Memory {
    pub displacement: Vec<f64>,
    /// Those of this process's points, in the order of their slots.
    records: Vec<Record>,
    /// By friction and damping, on all processes.
    pub dissipated: f64,
    /// Whether each part has ever touched.
    pub has_touched: Vec<bool>,
}

impl Memory {
    pub(super) fn at_rest(body: &Body, parts: usize) -> Self {
        Self {
            displacement: vec![0.0; body.dimension() * body.slots()],
            records: Vec::new(),
            dissipated: 0.0,
            has_touched: vec![false; parts],
        }
    }

    fn of(&self, slot: usize) -> &[Record] {
        let rest = &self.records[self.records.partition_point(|record| record.slot < slot)..];
        &rest[..rest.iter().take_while(|record| record.slot == slot).count()]
    }

    /// The contacts of this process's points that bear a force.
    pub(super) fn closed(&self) -> usize {
        self.records
            .iter()
            .filter(|record| record.gap < 0.0)
            .count()
    }

    /// The points at both ends of those.
    pub(super) fn pressed(&self) -> impl Iterator<Item = usize> {
        let closed = self.records.iter().filter(|record| record.gap < 0.0);
        closed.flat_map(|record| record.other.into_iter().chain([record.slot]))
    }

    /// The energy in the springs of those.
    pub(super) fn stored(&self) -> f64 {
        let of = |record: &Record| {
            let friction = record.force - record.normal * record.normal.dot(&record.force);
            Element::energy_of(
                record.stiffness,
                record.gap.min(0.0),
                friction.norm_squared(),
            )
        };
        self.records.iter().map(of).sum()
    }

    /// The offset of the gap of `touch`, which was `earlier_gap`, and its force of friction and damping then.
    ///
    /// The offset keeps the energy from jumping. Points that overlap as they come to touch, as on a
    /// fresh crack, start without any, and a contact whose points have lost bonds keeps what it had.
    pub(super) fn recall(&self, touch: &Touch, earlier_gap: f64) -> (f64, Vector) {
        let alike = |record: &&Record| record.normal.dot(&touch.normal);
        let is_same_place = |record: &&Record| {
            alike(record) > SAME_NORMAL
                && touch
                    .terms
                    .iter()
                    .any(|term| Some(term.slot) == record.other)
        };
        let same = self.of(touch.slot).iter().filter(|record| {
            record.partner == touch.partner
                && (touch.partner != Partner::Points || is_same_place(record))
        });
        let Some(record) = same.max_by(|a, b| alike(a).total_cmp(&alike(b))) else {
            return (
                f64::from(touch.may_start_closed) * (-earlier_gap).max(0.0),
                Vector::zeros(),
            );
        };
        let ratio =
            |n: usize| (touch.stiffness[n] / record.stiffness[n].max(f64::MIN_POSITIVE)).sqrt();
        let offset = match record.terms == touch.terms.len() {
            true => record.offset,
            false => record.gap / ratio(0).max(1.0) - earlier_gap,
        };
        (offset, record.force * ratio(1).min(1.0))
    }

    /// Notes the parts that press on the solid in a trial state. One that pushes it away may not in the
    /// state that is accepted.
    pub(super) fn note_touches(&mut self, elements: &[Element], values: &[Local]) {
        let pressed = elements
            .iter()
            .zip(values)
            .filter(|(element, values)| element.is_pressed(**values));
        pressed
            .filter_map(|(element, _)| element.partner.part())
            .for_each(|part| self.has_touched[part] = true);
    }

    /// Takes over `elements`, which have these `values`.
    pub(super) fn record(&mut self, elements: &[Element], values: &[Local]) {
        self.records.clear();
        for (element, &values) in elements.iter().zip(values) {
            let (gap, forces) = (values[0], element.forces(values));
            if let Some(part) = element.partner.part() {
                self.has_touched[part] |= element.is_closed(values);
            }
            let is_kept = gap < 0.0 || element.offset != 0.0 && gap < RELEASE_GAP * element.size;
            let Some((slot, other)) = element.ends.filter(|_| is_kept && !element.is_glued())
            else {
                continue;
            };
            let [normal, first, second] = element.frame.map(Vector::from);
            self.records.push(Record {
                slot,
                partner: element.partner,
                other,
                stiffness: element.stiffness,
                normal,
                force: element.drag(gap) * normal + forces[1] * first + forces[2] * second,
                gap,
                offset: element.offset,
                terms: element.terms,
            });
        }
        self.records.sort_by_key(|record| record.slot);
    }

    /// For each owned point and node by its index: one number, the displacement, and then the records.
    /// The number is the dissipation at the very first point, and whether a part has touched at its
    /// first node. This is part of the checkpoint's format.
    pub(super) fn save(&self, body: &Body) -> Vec<(usize, Vec<f64>)> {
        let state = |slot: usize| {
            let number = match body.nodes().position(|node| node == slot) {
                Some(node) => f64::from(self.has_touched[node / 2]),
                None if slot == body.occupied().start && body.halo.comm.is_root() => {
                    self.dissipated
                }
                None => 0.0,
            };
            let mut values = vec![number];
            values.extend(body.bonds.vector(&self.displacement, slot));
            values.extend(
                self.of(slot)
                    .iter()
                    .flat_map(|record| record.to_numbers(body)),
            );
            (body.site(slot).index, values)
        };
        body.owned().map(state).collect()
    }

    /// What [`Self::save`] gives for a point that has this `displacement` and touches nothing.
    pub(super) fn untouched(displacement: [f64; 3]) -> Vec<f64> {
        [0.0].into_iter().chain(displacement).collect()
    }

    /// The inverse of [`Self::save`]. All processes must call this.
    pub(super) fn restore(body: &Body, parts: usize, states: &[(usize, Vec<f64>)]) -> Option<Self> {
        let (mut memory, mut sums) = (Self::at_rest(body, parts), vec![0.0; parts + 1]);
        let read = states.iter().try_for_each(|(index, values)| {
            let (slot, ([number, displacement @ ..], records)) =
                (body.slot_of(*index)?, values.split_first_chunk::<4>()?);
            sums[body
                .nodes()
                .position(|node| node == slot)
                .map_or(parts, |node| node / 2)] += number;
            for a in 0..body.dimension() {
                memory.displacement[a * body.slots() + slot] = displacement[a];
            }
            let (records, rest) = records.as_chunks();
            memory.records.extend(
                records
                    .iter()
                    .map(|&numbers| Record::from_numbers(body, slot, numbers)),
            );
            rest.is_empty().then_some(())
        });
        body.halo.exchange(&mut memory.displacement);
        body.halo.comm.sum(&mut sums);
        memory.records.sort_by_key(|record| record.slot);
        memory.dissipated = sums.pop()?;
        memory.has_touched = sums.into_iter().map(|sum| sum > 0.0).collect();
        read.map(|()| memory)
    }
}

impl Record {
    fn to_numbers(self, body: &Body) -> [f64; 13] {
        let [kind, which] = match (self.partner, self.other) {
            (Partner::Part(number, side), _) => [number as f64, side as f64],
            (Partner::Points, Some(other)) => [-2.0, body.site(other).index as f64],
            _ => [-1.0, 0.0],
        };
        let (n, f, [k, kt]) = (self.normal, self.force, self.stiffness);
        [
            kind,
            which,
            n.x,
            n.y,
            n.z,
            f.x,
            f.y,
            f.z,
            k,
            kt,
            self.gap,
            self.offset,
            self.terms as f64,
        ]
    }

    fn from_numbers(body: &Body, slot: usize, numbers: [f64; 13]) -> Self {
        let [
            kind,
            which,
            nx,
            ny,
            nz,
            fx,
            fy,
            fz,
            k,
            kt,
            gap,
            offset,
            terms,
        ] = numbers;
        let (partner, other) = match kind {
            0.0.. => (Partner::Part(kind as usize, which as usize), None),
            -1.0 => (Partner::CrackFace, None),
            _ => (Partner::Points, body.slot_of(which as usize)),
        };
        Self {
            slot,
            partner,
            other,
            stiffness: [k, kt],
            normal: Vector::new(nx, ny, nz),
            force: Vector::new(fx, fy, fz),
            gap,
            offset,
            terms: terms as usize,
        }
    }
}
