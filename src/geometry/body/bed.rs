//! Cuts grains from the lattice of a domain.

use super::{Domain, Lattice};
use crate::geometry::grains::{Grain, Stock};
use crate::geometry::{Site, describe, indices};
use crate::{Error, Result};
use nalgebra::Vector3;
use rustc_hash::FxHashSet;
use std::{borrow::Cow, sync::Arc};

/// The edge of a bucket of the search, in cells. It is about the radius of a small grain.
const BUCKET: usize = 8;
/// A position within this many spacings of a cell's centre is that centre, and no quarter point of a
/// bond beside it.
const AT_CENTRE: f64 = 0.1;

/// The grains of a domain, with a search for the one at a position.
pub(super) struct Bed {
    lattice: Lattice,
    grains: Vec<Grain>,
    buckets: Lattice,
    /// The grains that may reach into each bucket.
    near: Vec<Vec<u32>>,
    /// The cells of spikes that are one cell thick. Their bonds could not hold them.
    trimmed: FxHashSet<usize>,
}

impl Bed {
    fn new(lattice: Lattice) -> Self {
        let buckets = Lattice {
            spacing: lattice.spacing * BUCKET as f64,
            cells: lattice.cells.map(|cells| cells.div_ceil(BUCKET)),
            ..lattice
        };
        Self {
            lattice,
            grains: Vec::new(),
            buckets,
            near: vec![Vec::new(); buckets.cells.iter().product()],
            trimmed: FxHashSet::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.grains.len()
    }

    /// The number of the grain that holds `x`.
    pub(super) fn grain_at(&self, x: [f64; 3]) -> Option<usize> {
        let near = self.near[self.buckets.index_at(x)?].iter();
        near.map(|&n| n as usize)
            .find(|&n| self.grains[n].contains(x))
    }

    fn has_material(&self, x: [f64; 3]) -> bool {
        let is_trimmed = |index: usize| {
            let offset = Vector3::from(x) - Vector3::from(self.lattice.site_of(index).position);
            offset.amax() < AT_CENTRE * self.lattice.spacing && self.trimmed.contains(&index)
        };
        self.grain_at(x).is_some() && !self.lattice.index_at(x).is_some_and(is_trimmed)
    }

    /// The cells whose centres lie in `grain`, in ascending order.
    fn cells_of(&self, grain: &Grain) -> Vec<Site> {
        let sites = cells_around(&self.lattice, grain).map(|index| self.lattice.site_of(index));
        sites.filter(|site| grain.contains(site.position)).collect()
    }

    /// Adds `grain` with those of its `cells` that are in a block of two along every axis. Returns
    /// whether there are any.
    fn add(&mut self, grain: Grain, cells: &[Site]) -> bool {
        let lattice = &self.lattice;
        let has = |index: &usize| cells.binary_search_by_key(index, |site| site.index).is_ok();
        let is_in_block = |index: usize, signs: usize| {
            (1..1usize << lattice.dimension).all(|corner| {
                let mut axes = (0..lattice.dimension).filter(|a| corner >> a & 1 == 1);
                let step = |index, a: usize| lattice.neighbour(index, a, [-1, 1][signs >> a & 1]);
                axes.try_fold(index, step).as_ref().is_some_and(has)
            })
        };
        let is_thin =
            |&index: &usize| !(0..1 << lattice.dimension).any(|signs| is_in_block(index, signs));
        let thin: Vec<usize> = cells
            .iter()
            .map(|site| site.index)
            .filter(is_thin)
            .collect();
        if thin.len() == cells.len() {
            return false;
        }
        self.trimmed.extend(thin);
        for bucket in cells_around(&self.buckets, &grain) {
            self.near[bucket].push(self.grains.len() as u32);
        }
        self.grains.push(grain);
        true
    }
}

/// The cells of `lattice` that meet the box around `grain`, in ascending order.
fn cells_around(lattice: &Lattice, grain: &Grain) -> impl Iterator<Item = usize> + use<> {
    let lattice = *lattice;
    let [first, last] = [-grain.radius, grain.radius].map(|reach| {
        let cell = |a: usize| (grain.centre[a] + reach - lattice.low[a]) / lattice.spacing;
        [0, 1, 2].map(|a| (cell(a) as isize).clamp(0, lattice.cells[a] as isize - 1))
    });
    indices(first, last).map(move |cell| lattice.index(cell.map(|n| n as usize)))
}

impl Domain {
    /// The same with its grains in their places, and with no material but theirs and its bodies'.
    pub(super) fn with_grains_cut(&self) -> Result<Cow<'_, Self>> {
        if self.grains.is_empty() {
            return Ok(Cow::Borrowed(self));
        }
        let Some(lattice) = self.as_lattice().filter(|_| self.dimension > 1) else {
            return Err(Error::input(
                "grains.1",
                "grains are cut from a lattice in 2D or 3D, and this domain is none",
                "give the domain such a `box` and a `spacing`, or divide it with [[body]]",
            ));
        };
        let bed = Arc::new(self.bed(lattice)?);
        let (whole, grains) = (self.clone(), Arc::clone(&bed));
        let mut domain = self.clone().keep(move |position| {
            let in_body = || {
                let index = lattice.index_at(position).unwrap_or(0);
                whole.label(&Site { index, position }) > 0
            };
            (grains.has_material(position) || !whole.bodies.is_empty() && in_body())
                && whole.keeps(position)
        });
        domain.bed = Some(bed);
        Ok(Cow::Owned(domain))
    }

    fn keeps(&self, x: [f64; 3]) -> bool {
        self.keep.as_ref().is_none_or(|keep| keep(x))
    }

    fn bed(&self, lattice: Lattice) -> Result<Bed> {
        let far = [0, 1, 2].map(|a| lattice.low[a] + lattice.cells[a] as f64 * lattice.spacing);
        let stock = Stock {
            dimension: self.dimension,
            bounds: [lattice.low, far],
            spacing: lattice.spacing,
        };
        let mut entries: Vec<_> = (1..).zip(&self.grains).collect();
        // Packings make way for single grains, so those come first.
        entries.sort_by_key(|(_, entry)| entry.is_packed());
        let (mut bed, mut boxes) = (Bed::new(lattice), Vec::<(usize, [[f64; 3]; 2])>::new());
        for (number, entry) in entries {
            let refuse = |cause: String, cure: &str| {
                Err(Error::input(format!("grains.{number}"), cause, cure))
            };
            let (grains, mut has_points) = (entry.place(&stock, number)?, false);
            if entry.is_packed() {
                let [low, high] = entry.bounds(&stock);
                let overlaps = |[from, to]: [[f64; 3]; 2]| {
                    (0..self.dimension)
                        .all(|a| high[a].min(to[a]) - low[a].max(from[a]) > lattice.spacing)
                };
                if let Some((other, _)) = boxes.iter().find(|other| overlaps(other.1)) {
                    return refuse(
                        format!("this packing's box overlaps that of grains.{other}"),
                        "give each a `box` of its own",
                    );
                }
                boxes.push((number, [low, high]));
            }
            for grain in grains {
                let mut cells = bed.cells_of(&grain);
                let whole = cells.len();
                cells.retain(|site| self.keeps(site.position));
                let is_taken =
                    |site: &&Site| self.label(site) > 0 || bed.grain_at(site.position).is_some();
                match cells.iter().find(is_taken) {
                    taken if entry.is_packed() && (taken.is_some() || cells.len() < whole) => {}
                    Some(site) => {
                        let at = describe(&site.position[..self.dimension]);
                        return refuse(
                            format!("this grain overlaps another, or a body, at {at}"),
                            "move them apart",
                        );
                    }
                    None => has_points |= bed.add(grain, &cells),
                }
            }
            if !has_points {
                let cure = "move it into the domain's box, where `keep` holds and no body is";
                return refuse("this leaves no grain with any point".into(), cure);
            }
        }
        Ok(bed)
    }
}
