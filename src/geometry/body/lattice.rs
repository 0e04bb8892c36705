//! Points at the centres of cubic cells, and the bonds between them.

use super::bonds::{LANES, Offset, Packets};
use super::domain::Keep;
use super::partition::{Bounds, Sample};
use crate::geometry::{HORIZON_SLACK, Site, indices};
use crate::parallel;
use nalgebra::Vector3;

/// A box of cubic cells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lattice {
    pub dimension: usize,
    pub low: [f64; 3],
    pub spacing: f64,
    /// Cells along each axis; one along those that do not exist.
    pub cells: [usize; 3],
}

/// The cells of a lattice that one process needs: its own, and those of its ghosts.
pub(super) struct Window {
    first: [usize; 3],
    extents: Flat,
}

/// Point `n` of Roberts's low-discrepancy sequence in the unit cube.
pub(super) fn low_discrepancy(n: usize) -> [f64; 3] {
    [0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902]
        .map(|step| ((n + 1) as f64 * step).fract())
}

/// The cell offsets of a whole family at a horizon of `ratio` spacings, but for those beyond `reach`.
pub(crate) fn family_offsets(dimension: usize, ratio: f64, reach: [usize; 3]) -> Vec<[isize; 3]> {
    let ratio = ratio * HORIZON_SLACK;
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
    pub(crate) fn new(dimension: usize, low: [f64; 3], high: [f64; 3], spacing: f64) -> Self {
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
        Flat(self.cells).cell(index)
    }

    pub(crate) fn index(&self, cell: [usize; 3]) -> usize {
        Flat(self.cells).at(cell)
    }

    /// The index of the next cell along `axis` to this `side`, unless the box ends there.
    pub(super) fn neighbour(&self, index: usize, axis: usize, side: isize) -> Option<usize> {
        let mut cell = self.cell(index);
        cell[axis] = cell[axis].wrapping_add_signed(side);
        (cell[axis] < self.cells[axis]).then(|| self.index(cell))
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

    /// The index of the cell that holds `x`, unless that is outside the box.
    pub(super) fn index_at(&self, x: [f64; 3]) -> Option<usize> {
        let cell = [0, 1, 2].map(|a| (x[a] - self.low[a]) / self.spacing);
        let inside = (0..self.dimension).all(|a| (0.0..self.cells[a] as f64).contains(&cell[a]));
        inside.then(|| self.index(cell.map(|n| n as usize)))
    }

    /// The corners of the face on one `side` of a cell, in their order around it.
    pub(super) fn face_corners(&self, index: usize, axis: usize, side: isize) -> Vec<Vector3<f64>> {
        const AROUND: [[f64; 2]; 4] = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]];
        let corner = |across: &[f64; 2]| {
            let mut cell = self.cell(index).map(|n| n as f64);
            cell[axis] += 0.5 * side as f64;
            (1..self.dimension).for_each(|n| cell[(axis + n) % self.dimension] += across[n - 1]);
            self.position(cell).into()
        };
        AROUND[..1 << (self.dimension - 1)]
            .iter()
            .map(corner)
            .collect()
    }

    /// The cells whose centres may lie within `bounds`.
    pub(super) fn window(&self, bounds: Bounds) -> Window {
        let cell =
            |x: f64, a: usize| (((x - self.low[a]) / self.spacing) as usize).min(self.cells[a] - 1);
        let first = [0, 1, 2].map(|a| cell(bounds[0][a], a));
        let extents =
            [0, 1, 2].map(|a| (cell(bounds[1][a], a) + 1).saturating_sub(first[a]).max(1));
        Window {
            first,
            extents: Flat(extents),
        }
    }

    fn site(&self, cell: [usize; 3]) -> Site {
        Site {
            index: self.index(cell),
            position: self.position(cell.map(|n| n as f64)),
        }
    }

    /// The centre of the cell with `index`.
    pub(crate) fn site_of(&self, index: usize) -> Site {
        self.site(self.cell(index))
    }

    /// The cells of `window` that `keep` admits.
    pub(super) fn sites(&self, window: &Window, keep: Option<&Keep>) -> Vec<Site> {
        let parts = parallel::ranges(window.extents.len(), 1 << 14, |range| {
            let sites = range.map(|n| {
                let cell = window.extents.cell(n);
                self.site([0, 1, 2].map(|a| window.first[a] + cell[a]))
            });
            sites
                .filter(|site| keep.is_none_or(|keep| keep(site.position)))
                .collect::<Vec<_>>()
        });
        parts.concat()
    }

    /// A sample of the points, large enough to partition them among `ranks`. Its size does not grow
    /// with the lattice.
    pub(super) fn sample(&self, ranks: usize, horizon: f64, keep: Option<&Keep>) -> Vec<Sample> {
        let (all, count) = (Flat(self.cells), (1 << 15) + 256 * ranks);
        let cell = |n: usize| match all.len() > count {
            true => [0, 1, 2].map(|a| (self.cells[a] as f64 * low_discrepancy(n)[a]) as usize),
            false => all.cell(n),
        };
        let kept = |x: [f64; 3]| keep.is_none_or(|keep| keep(x));
        // Estimates the work at a point: a surface within half a horizon removes about a quarter of
        // its family.
        let family_fraction = |x: [f64; 3], a: usize| {
            let inside = |&side: &f64| {
                let mut probe = x;
                probe[a] += side * horizon;
                (0.0..self.cells[a] as f64 * self.spacing).contains(&(probe[a] - self.low[a]))
                    && kept(probe)
            };
            0.5 + 0.25 * [-0.5, 0.5].into_iter().filter(inside).count() as f64
        };
        (0..count.min(all.len()))
            .map(|n| self.site(cell(n)).position)
            .filter(|&x| kept(x))
            .map(|x| {
                (
                    x,
                    (0..self.dimension).map(|a| family_fraction(x, a)).product(),
                )
            })
            .collect()
    }

    /// The stencil, and the packets of the first `owned` of the cells `indices`, which lie in
    /// `window` and fill the slots from [`LANES`] on.
    pub(super) fn bond(
        &self,
        window: &Window,
        indices: &[usize],
        owned: usize,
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
        let padded = Flat(std::array::from_fn(|a| window.extents.0[a] + 2 * margin[a]));
        let local = |index: usize| {
            let cell = self.cell(index);
            [0, 1, 2].map(|a| cell[a] - window.first[a])
        };
        let home = |index: usize| padded.at(local(index)) + padded.at(margin);
        let mut slots = vec![0u32; padded.len()];
        indices
            .iter()
            .zip(LANES as u32..)
            .for_each(|(&index, slot)| slots[home(index)] = slot);
        let quarters = keep.map(|keep| Quarters::new(self, window, keep));

        let points_before = |block: usize| (block.saturating_sub(1) * LANES).min(owned);
        let parts = parallel::ranges(indices.len().div_ceil(LANES) + 2, 512, |blocks| {
            let mut packets = Packets::default();
            for block in blocks {
                let cells = &indices[points_before(block)..points_before(block + 1)];
                let homes: Vec<usize> = cells.iter().map(|&index| home(index)).collect();
                let origins: Vec<usize> = quarters
                    .iter()
                    .flat_map(|q| cells.iter().map(|&index| q.at(local(index))))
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
        let stencil =
            (offsets.iter()).map(|offset| Offset::new(offset.map(|n| n as f64 * self.spacing)));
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
        packets.push_run(first, offset, present);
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

    fn cell(self, index: usize) -> [usize; 3] {
        let [nx, ny, _] = self.0;
        [index % nx, index / nx % ny, index / (nx * ny)]
    }

    fn at(self, cell: [usize; 3]) -> usize {
        self.step(cell.map(|n| n as isize)) as usize
    }

    fn step(self, [i, j, k]: [isize; 3]) -> isize {
        i + self.0[0] as isize * (j + self.0[1] as isize * k)
    }
}

/// `keep`, tabulated at every quarter of a spacing. A bond is kept if its three quarter points are,
/// and those of all bonds fall on this finer lattice.
struct Quarters {
    extents: Flat,
    kept: Vec<bool>,
}

impl Quarters {
    fn new(lattice: &Lattice, window: &Window, keep: &Keep) -> Self {
        let extents = Flat(window.extents.0.map(|n| 4 * n - 3));
        let [nx, ny, _] = extents.0;
        let mut kept = vec![false; extents.len()];
        parallel::chunks(&mut kept, nx, |start, row| {
            let [j, k] = [start / nx % ny, start / nx / ny];
            for (i, kept) in row.iter_mut().enumerate() {
                *kept = keep(lattice.position(
                    [0, 1, 2].map(|a| window.first[a] as f64 + [i, j, k][a] as f64 / 4.0),
                ));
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
