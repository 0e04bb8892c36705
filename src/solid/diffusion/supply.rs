//! What flows into a body from outside: sources, and fluxes and convection through its faces.

use crate::geometry::{Body, Field, Site, describe};
use crate::linear::{Functionals, Penalty};
use crate::solid::Faces;
use crate::solid::consistency::{Reach, ShapeFunctions};
use crate::solid::loading::WithoutNormal;
use crate::solid::loads::{Term, finite_value};
use crate::{Error, Result};

/// The inflow per area of some faces.
#[derive(Clone, Debug)]
pub(in crate::solid) enum Inflow {
    Flux(Field),
    /// Newton's law of cooling: the coefficient times the ambient value less that on the face.
    Convection {
        coefficient: Field,
        ambient: Field,
    },
}

impl Inflow {
    /// The table that it is given in.
    pub(in crate::solid) fn table(&self) -> &'static str {
        match self {
            Self::Flux(_) => "heat_flux",
            Self::Convection { .. } => "convection",
        }
    }

    fn data(&self) -> Vec<&Field> {
        match self {
            Self::Flux(value) => vec![value],
            Self::Convection {
                coefficient,
                ambient,
            } => vec![coefficient, ambient],
        }
    }
}

/// An inflow on the faces of the whole body.
struct Boundary {
    place: String,
    inflow: Inflow,
    /// The centre and the area of each face.
    faces: Vec<(Site, f64)>,
    /// The value on each, from those at the points. Its inflow goes to them by the same weights.
    values: Functionals,
}

impl Boundary {
    fn new(
        body: &Body,
        surface: Option<&ShapeFunctions>,
        place: String,
        (faces, inflow): &(Faces, Inflow),
    ) -> Result<Self> {
        let own = faces
            .select(body, &place, WithoutNormal::All)?
            .into_iter()
            .map(|(face, area)| {
                let weights = surface.map_or_else(
                    || vec![(face.slot, 1.0)],
                    |surface| surface.of(body, &face, Reach::OwnSide),
                );
                let by_index: Vec<_> = (weights.into_iter())
                    .map(|(slot, weight)| (body.site(slot).index, weight))
                    .collect();
                (
                    body.site(face.slot).index,
                    <[f64; 3]>::from(face.centre),
                    area,
                    by_index,
                )
            });
        let mut boundary = Self {
            place,
            inflow: inflow.clone(),
            faces: Vec::new(),
            values: Functionals::new(1),
        };
        for (index, position, area, weights) in body
            .halo
            .comm
            .all(own.collect::<Vec<_>>())
            .into_iter()
            .flatten()
        {
            boundary.faces.push((Site { index, position }, area));
            let owned = |(index, weight)| Some((body.own_slot_of(index)?, [weight, 0.0, 0.0]));
            boundary.values.push(weights.into_iter().filter_map(owned));
        }
        Ok(boundary)
    }

    /// The product of each face's area and `field`, which was given as `key`.
    fn totals(&self, body: &Body, key: &str, field: &Field, t: f64) -> Result<Vec<f64>> {
        let place = format!("{}.{key}", self.place);
        let total =
            |(site, area): &(Site, f64)| Ok(area * finite_value(field, &place, body, site, t)?);
        self.faces.iter().map(total).collect()
    }

    /// See [`Supply::at`].
    fn add(&self, body: &Body, t: f64, inflows: &mut [f64], films: &mut Penalty) -> Result<()> {
        let totals = match &self.inflow {
            Inflow::Flux(value) => self.totals(body, "value", value, t)?,
            Inflow::Convection {
                coefficient,
                ambient,
            } => {
                let conductances = self.totals(body, "coefficient", coefficient, t)?;
                if let Some(face) = conductances
                    .iter()
                    .position(|&conductance| conductance < 0.0)
                {
                    let at = describe(&self.faces[face].0.position[..body.dimension()]);
                    return Err(Error::input(
                        format!("{}.coefficient", self.place),
                        format!(
                            "this is negative at {at} when t = {t}, so heat would flow from cold to hot"
                        ),
                        "give a coefficient of zero or more, and say how cold it is outside in `ambient`",
                    ));
                }
                let mut totals = self.totals(body, "ambient", ambient, t)?;
                for ((total, conductance), face) in
                    totals.iter_mut().zip(&conductances).zip(&self.faces)
                {
                    *total *= conductance / face.1;
                }
                films.rows.append(&self.values);
                films.stiffnesses.extend(conductances);
                totals
            }
        };
        self.values.add_gradients(totals, inflows);
        Ok(())
    }
}

#[derive(Default)]
pub(in crate::solid) struct Supply {
    sources: Vec<Term>,
    boundaries: Vec<Boundary>,
}

impl Supply {
    /// The weights of the `sources` are volumes.
    pub(in crate::solid) fn new(
        body: &Body,
        surface: Option<&ShapeFunctions>,
        sources: Vec<Term>,
        inflows: &[(Faces, Inflow)],
    ) -> Result<Self> {
        let boundary = |(n, entry): (usize, &(Faces, Inflow))| {
            let table = entry.1.table();
            let number = inflows[..=n]
                .iter()
                .filter(|other| other.1.table() == table)
                .count();
            Boundary::new(body, surface, format!("{table}.{number}"), entry)
        };
        let boundaries = inflows
            .iter()
            .enumerate()
            .map(boundary)
            .collect::<Result<_>>()?;
        Ok(Self {
            sources,
            boundaries,
        })
    }

    /// All that was given.
    pub(in crate::solid) fn data(&self) -> impl Iterator<Item = &Field> {
        let on_faces = self
            .boundaries
            .iter()
            .flat_map(|boundary| boundary.inflow.data());
        self.sources.iter().map(|term| &term.field).chain(on_faces)
    }

    /// At `t`, what flows into each owned point while the field is zero, and the matrix that takes from
    /// that in proportion to the field.
    pub(in crate::solid) fn at(&self, body: &Body, t: f64) -> Result<(Vec<f64>, Penalty)> {
        let mut inflows = vec![0.0; body.slots()];
        let mut films = Penalty {
            rows: Functionals::new(1),
            stiffnesses: Vec::new(),
        };
        let sources = (self.sources.iter())
            .try_for_each(|term| term.each(body, t, |slot, value| inflows[slot] += value));
        body.halo.comm.agree(sources)?;
        // Every process has all faces, and so meets the same errors.
        (self.boundaries.iter())
            .try_for_each(|boundary| boundary.add(body, t, &mut inflows, &mut films))?;
        Ok((inflows, films))
    }
}
