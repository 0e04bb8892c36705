//! The record that each process saves of a solid: its part of the run, and the curve so far.

use super::SolidSimulation;
use crate::Result;
use crate::analysis::{
    Run,
    checkpoint::{v1, v2},
};
use crate::parallel::Communicator;
use crate::simulation::checkpoint::{Format, encoded, mismatch};

struct Record {
    /// Whether it is the last process's.
    last: bool,
    curve: Vec<[f64; 2]>,
    broken_bonds: usize,
    run: v2::Part,
}

impl Record {
    /// The order of these fields is part of each format. It restores the energy check of `run`, if
    /// the format has one.
    fn decode(format: Format, bytes: &[u8], run: &mut Run) -> postcard::Result<Self> {
        let (last, curve, broken_bonds, run) = match format {
            Format::V1 => {
                let (last, run, curve, broken_bonds): (_, v1::Part, _, _) =
                    postcard::from_bytes(bytes)?;
                (last, curve, broken_bonds, run.into())
            }
            Format::V2 => {
                let ((last, curve, broken_bonds, checks), rest) = postcard::take_from_bytes(bytes)?;
                (run.energy_check, run.motion_check) = checks;
                (last, curve, broken_bonds, v2::Part::decode(rest)?)
            }
        };
        Ok(Self {
            last,
            curve,
            broken_bonds,
            run,
        })
    }
}

impl SolidSimulation {
    pub(super) fn save_record(&self) -> Result<Vec<u8>> {
        let comm = Communicator::current();
        let curve = self.curve.as_ref().map_or(&[][..], |curve| &curve.points);
        let last = comm.rank + 1 == comm.size;
        let checks = (self.run.energy_check, self.run.motion_check);
        let head = postcard::to_stdvec(&(last, curve, self.broken_bonds, checks));
        encoded(head.and_then(|bytes| self.run.save().encode(bytes)))
    }

    pub(super) fn restore_record(&mut self, format: Format, bytes: &[u8]) -> Result<()> {
        let record = Record::decode(format, bytes, &mut self.run).map_err(|_| mismatch())?;
        self.broken_bonds = record.broken_bonds;
        if let Some(curve) = &mut self.curve {
            curve.points = record.curve;
        }
        let points = self.solid().points().len();
        self.run
            .gather(&mut self.assembly, record.run)
            .ok_or_else(mismatch)?;
        self.follow_points(points)?;
        if record.last {
            let assembly = std::mem::take(&mut self.assembly);
            self.run.restore(assembly).ok_or_else(mismatch)?;
        }
        Ok(())
    }
}
