//! Points at the centres of cubic cells, and the bonds between them.

use super::bonds::{LANES, Mask, Offset, Packets, Run};
use super::domain::Keep;
use super::{Site, indices};
use crate::linear::parallel;

/// A box of cubic cells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lattice {
    pub dimension: usize,
    pub low: [f64; 3],
    pub spacing: f64,
    /// Cells along each axis; one along those that do not exist.
    pub cells: [usize; 3],
}

/// The cell offsets of a whole family at a horizon of `ratio` spacings, but for those beyond `reach`.
pub(crate) fn family_offsets(dimension: usize, ratio: f64, reach: [usize; 3]) -> Vec<[isize; 3]> {
    let ratio = ratio * (1.0 + 1e-9);
    let reach: [isize; 3] = std::array::from_fn(|a| {
        if a < dimension {
            (ratio as usize).min(reach[a]) as isize
        } else {
            0
        }
    });
    let inside = |o: &[isize; 3]| {
        *o != [0; 3] && o.iter().map(|&n| (n * n) as f64).sum::<f64>() <= ratio * ratio
    };
    indices(reach.map(|r| -r), reach).filter(inside).collect()
}

impl Lattice {
    pub(super) fn new(dimension: usize, low: [f64; 3], high: [f64; 3], spacing: f64) -> Self {
        let cells = std::array::from_fn(|a| {
            if a < dimension {
                ((high[a] - low[a]) / spacing).round() as usize
            } else {
                1
            }
        });
        Self {
            dimension,
            low,
            spacing,
            cells,
        }
    }

    /// The cell with `index`, x running fastest.
    pub(crate) fn cell(&self, index: usize) -> [usize; 3] {
        [
            index % self.cells[0],
            index / self.cells[0] % self.cells[1],
            index / (self.cells[0] * self.cells[1]),
        ]
    }

    /// The position of a cell's centre; fractions of a cell lie between centres.
    pub(super) fn position(&self, cell: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|a| {
            if a < self.dimension {
                self.low[a] + (cell[a] + 0.5) * self.spacing
            } else {
                0.0
            }
        })
    }

    /// The cells that `keep` admits.
    pub(super) fn sites(&self, keep: Option<&Keep>) -> Vec<Site> {
        let parts = parallel::ranges(self.cells.iter().product(), 1 << 14, |range| {
            let sites = range.map(|index| Site {
                index,
                position: self.position(self.cell(index).map(|n| n as f64)),
            });
            sites
                .filter(|site| keep.is_none_or(|keep| keep(site.position)))
                .collect::<Vec<_>>()
        });
        parts.concat()
    }

    /// The stencil, and the packets of the cells `indices`, which fill the slots from [`LANES`] on.
    pub(super) fn bond(
        &self,
        indices: &[usize],
        horizon: f64,
        keep: Option<&Keep>,
    ) -> (Vec<Offset>, Vec<Packets>) {
        let offsets = family_offsets(
            self.dimension,
            horizon / self.spacing,
            self.cells.map(|n| n - 1),
        );
        // A margin of empty cells spares the search any test for the edge of the box.
        let margin: [usize; 3] = std::array::from_fn(|a| {
            offsets
                .iter()
                .map(|o| o[a].unsigned_abs())
                .max()
                .unwrap_or(0)
        });
        let padded = Flat(std::array::from_fn(|a| self.cells[a] + 2 * margin[a]));
        let home = |index: usize| padded.at(self.cell(index)) + padded.at(margin);
        let mut slots = vec![0u32; padded.len()];
        indices
            .iter()
            .zip(LANES as u32..)
            .for_each(|(&index, slot)| slots[home(index)] = slot);
        let quarters = keep.map(|keep| Quarters::new(self, keep));

        let points_before = |block: usize| (block.saturating_sub(1) * LANES).min(indices.len());
        let parts = parallel::ranges(indices.len().div_ceil(LANES) + 2, 512, |blocks| {
            let mut packets = Packets::default();
            for block in blocks {
                let cells = &indices[points_before(block)..points_before(block + 1)];
                let homes: Vec<usize> = cells.iter().map(|&index| home(index)).collect();
                let origins: Vec<usize> = quarters
                    .iter()
                    .flat_map(|q| cells.iter().map(|&index| q.at(self.cell(index))))
                    .collect();
                let before = packets.masks.len();
                for (number, &offset) in offsets.iter().enumerate() {
                    let step = padded.step(offset);
                    let mut far = [0; LANES];
                    far.iter_mut()
                        .zip(&homes)
                        .for_each(|(far, home)| *far = slots[home.wrapping_add_signed(step)]);
                    if let Some(quarters) = &quarters {
                        let ends = far.iter_mut().zip(&origins);
                        ends.filter(|(far, origin)| {
                            **far != 0 && !quarters.joins(**origin, offset)
                        })
                        .for_each(|(far, _)| *far = 0);
                    }
                    push_runs(&mut packets, far, number as u32);
                }
                packets.counts.push(packets.masks.len() - before);
            }
            packets
        });
        let stencil = offsets.iter().map(|offset| {
            let xi = offset.map(|n| n as f64 * self.spacing);
            let length = xi.iter().map(|x| x * x).sum::<f64>().sqrt();
            Offset {
                xi,
                length,
                inverse_length: 1.0 / length,
            }
        });
        (stencil.collect(), parts)
    }
}

/// Sorts the lanes into runs of consecutive slots. There is one, unless a hole shifts the rows.
fn push_runs(packets: &mut Packets, far: [u32; LANES], offset: u32) {
    let bits = |test: &dyn Fn(usize) -> bool| {
        (0..LANES).fold(0u8, |bits, lane| bits | u8::from(test(lane)) << lane)
    };
    let mut left = bits(&|lane| far[lane] != 0);
    while left != 0 {
        let lane = left.trailing_zeros();
        let first = far[lane as usize] - lane;
        let present = bits(&|lane| far[lane] == first + lane as u32);
        packets.ends.runs.push(Run { far: first, offset });
        packets.masks.push(Mask {
            present,
            uncut: present,
        });
        left &= !present;
    }
}

/// The extents of a three-dimensional array that is stored with x running fastest.
#[derive(Clone, Copy)]
struct Flat([usize; 3]);

impl Flat {
    fn len(self) -> usize {
        self.0.iter().product()
    }

    fn at(self, cell: [usize; 3]) -> usize {
        self.step(cell.map(|n| n as isize)) as usize
    }

    fn step(self, [i, j, k]: [isize; 3]) -> isize {
        i + self.0[0] as isize * (j + self.0[1] as isize * k)
    }
}

/// `keep` at every quarter of a spacing. All bonds' quarter points fall on these few.
struct Quarters {
    extents: Flat,
    kept: Vec<bool>,
}

impl Quarters {
    fn new(lattice: &Lattice, keep: &Keep) -> Self {
        let extents = Flat(lattice.cells.map(|n| 4 * n - 3));
        let [nx, ny, _] = extents.0;
        let mut kept = vec![false; extents.len()];
        parallel::chunks(&mut kept, nx, |start, row| {
            let [j, k] = [start / nx % ny, start / nx / ny];
            for (i, kept) in row.iter_mut().enumerate() {
                *kept = keep(lattice.position([i, j, k].map(|n| n as f64 / 4.0)));
            }
        });
        Self { extents, kept }
    }

    fn at(&self, cell: [usize; 3]) -> usize {
        4 * self.extents.at(cell)
    }

    fn joins(&self, origin: usize, offset: [isize; 3]) -> bool {
        let step = self.extents.step(offset);
        (1..4).all(|quarter| self.kept[origin.wrapping_add_signed(quarter * step)])
    }
}
