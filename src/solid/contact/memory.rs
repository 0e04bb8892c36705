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
    normal: Vector,
    friction_force: Vector,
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

    /// The offset of the gap of `touch`, which was `earlier_gap`, and its friction force then.
    ///
    /// The offset keeps the force from jumping. Points that overlap as they come to touch, as on a
    /// fresh crack, start without one, and a contact whose points have lost bonds keeps the one it had.
    pub(super) fn recall(&self, touch: &Touch, earlier_gap: f64) -> (f64, Vector) {
        let alike = |record: &&Record| record.normal.dot(&touch.normal);
        let same = self.of(touch.slot).iter().filter(|record| {
            record.partner == touch.partner
                && (touch.partner != Partner::Points || alike(record) > SAME_NORMAL)
        });
        match same.max_by(|a, b| alike(a).total_cmp(&alike(b))) {
            Some(record) if record.terms == touch.terms.len() => {
                (record.offset, record.friction_force)
            }
            Some(record) => (record.gap - earlier_gap, record.friction_force),
            None if touch.may_start_closed => ((-earlier_gap).max(0.0), Vector::zeros()),
            None => (0.0, Vector::zeros()),
        }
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
            let Some((slot, _)) = element.ends.filter(|_| is_kept && !element.is_glued()) else {
                continue;
            };
            let [normal, first, second] = element.frame.map(Vector::from);
            self.records.push(Record {
                slot,
                partner: element.partner,
                normal,
                friction_force: forces[1] * first + forces[2] * second,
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
            values.extend(self.of(slot).iter().flat_map(Record::to_numbers));
            (body.site(slot).index, values)
        };
        body.owned().map(state).collect()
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
                    .map(|&numbers| Record::from_numbers(slot, numbers)),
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
    fn to_numbers(&self) -> [f64; 11] {
        let [kind, side] = match self.partner {
            Partner::Part(number, side) => [number as f64, side as f64],
            Partner::CrackFace => [-1.0, 0.0],
            Partner::Points | Partner::Glue(_) => [-2.0, 0.0],
        };
        let (n, f) = (self.normal, self.friction_force);
        [
            kind,
            side,
            n.x,
            n.y,
            n.z,
            f.x,
            f.y,
            f.z,
            self.gap,
            self.offset,
            self.terms as f64,
        ]
    }

    fn from_numbers(
        slot: usize,
        [kind, side, nx, ny, nz, fx, fy, fz, gap, offset, terms]: [f64; 11],
    ) -> Self {
        Self {
            slot,
            partner: match kind {
                0.0.. => Partner::Part(kind as usize, side as usize),
                -1.0 => Partner::CrackFace,
                _ => Partner::Points,
            },
            normal: Vector::new(nx, ny, nz),
            friction_force: Vector::new(fx, fy, fz),
            gap,
            offset,
            terms: terms as usize,
        }
    }
}
