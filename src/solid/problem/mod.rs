//! A solid as the user describes it, and the checks and the set-up that make it ready to solve.

mod coarsening;
mod coupled;
mod memory;

use super::calibration::{LawInput, Laws, NEVER, Tips};
use super::composition::Composition;
use super::consistency::{Consistent, ShapeFunctions};
use super::contact::{ContactInput, Contacts, NodeLoads, Part};
use super::corrosion::Dissolution;
use super::heat::{Heat, ThermalLoads};
use super::history::{Handover, History};
use super::loading::CrackPressure;
use super::loading::loads::{Load, Loads, Term};
use super::material::Theory;
use super::model::{self, ModelInput};
use super::series::Series;
use super::{
    Contact, Corrosion, Damage, Graded, Interface, Joints, Material, Rigid, Solid, Traction,
    springs,
};
use crate::geometry::{Body, Domain, Region, SizeEstimate, SurfaceCorrection};
use crate::parallel::Communicator;
use crate::{Diagnostic, Error, Result, WarningKind};
use std::sync::Arc;

/// A domain with its materials, named sets and loads.
#[derive(Clone, Debug)]
pub struct Problem {
    domain: Domain,
    materials: Vec<Graded<Material>>,
    interfaces: Vec<Interface>,
    joints: Joints,
    sets: Vec<(String, Region)>,
    displacements: Vec<Load>,
    forces: Vec<Load>,
    body_forces: Vec<Load>,
    tractions: Vec<Traction>,
    velocities: Vec<Load>,
    rigids: Vec<Rigid>,
    contact: Option<Contact>,
    thermal: ThermalLoads,
    corrosion: Option<Corrosion>,
}

impl Problem {
    /// A problem on `domain`, with no material yet.
    pub fn new(domain: Domain) -> Self {
        Self {
            domain,
            materials: Vec::new(),
            interfaces: Vec::new(),
            joints: Joints::default(),
            sets: Vec::new(),
            displacements: Vec::new(),
            forces: Vec::new(),
            body_forces: Vec::new(),
            tractions: Vec::new(),
            velocities: Vec::new(),
            rigids: Vec::new(),
            contact: None,
            thermal: ThermalLoads::default(),
            corrosion: None,
        }
    }

    /// Adds a material. Where materials overlap, the later one wins.
    pub fn material(self, material: Material) -> Self {
        self.any_material(Graded::uniform(material))
    }

    /// Adds a material whose numbers depend on the reference position. Its model, its settings and
    /// its regions must not, and are taken at the origin.
    ///
    /// ```
    /// use peristat::geometry::Domain;
    /// use peristat::solid::{Material, Problem};
    ///
    /// Problem::new(Domain::lattice([0.0, 0.0], [20.0, 10.0], 1.0))
    ///     .graded_material(|x| Material::lps(1e3 * (1.0 + 0.1 * x[1]), 0.2))
    ///     .build()?;
    /// # Ok::<(), peristat::Error>(())
    /// ```
    pub fn graded_material(
        self,
        material: impl Fn([f64; 3]) -> Material + Send + Sync + 'static,
    ) -> Self {
        self.any_material(Graded::new(material))
    }

    pub(crate) fn any_material(mut self, material: Graded<Material>) -> Self {
        self.materials.push(material);
        self
    }

    /// Gives some bonds a damage law of their own. Where interfaces overlap, the later one wins.
    pub fn interface(mut self, interface: Interface) -> Self {
        self.interfaces.push(interface);
        self
    }

    /// How the other bonds between different materials fail.
    pub fn joints(self, joints: Joints) -> Self {
        Self { joints, ..self }
    }

    /// Names a region, so that every step reports its mean displacement and the force on it.
    pub fn set(mut self, name: impl Into<String>, region: impl Into<Region>) -> Self {
        self.sets.push((name.into(), region.into()));
        self
    }

    /// Prescribes the given components of the displacement. Later entries win.
    pub fn displacement(mut self, load: Load) -> Self {
        self.displacements.push(load);
        self
    }

    /// Adds a total force, which is divided among the points of its region by volume.
    pub fn force(mut self, load: Load) -> Self {
        self.forces.push(load);
        self
    }

    /// Adds a force per volume.
    pub fn body_force(mut self, load: Load) -> Self {
        self.body_forces.push(load);
        self
    }

    /// Adds a traction or a pressure.
    pub fn traction(mut self, traction: Traction) -> Self {
        self.tractions.push(traction);
        self
    }

    /// Sets the velocity with which a dynamic run starts. Later entries win.
    pub fn initial_velocity(mut self, load: Load) -> Self {
        self.velocities.push(load);
        self
    }

    /// Adds a rigid part.
    pub fn rigid(mut self, rigid: Rigid) -> Self {
        self.rigids.push(rigid);
        self
    }

    /// Makes crack faces, fragments and bodies touch, where they would pass through each other.
    pub fn contact(self, contact: Contact) -> Self {
        Self {
            contact: Some(contact),
            ..self
        }
    }

    /// Checks everything, and builds the points and bonds.
    ///
    /// # Errors
    /// [`Error::Input`] for a value out of range, a region with no point, or a model that would not
    /// fit in memory.
    pub fn build(&self) -> Result<Solid> {
        self.domain.check()?;
        if self.materials.is_empty() {
            return Err(Error::input(
                "material",
                "the body has no material",
                "add one, with at least its `youngs_modulus`",
            ));
        }
        if self.contact.is_some() && !Communicator::current().is_alone() {
            let cause =
                "contact between points needs one process, and this is one of several ranks";
            return Err(Error::input(
                "contact",
                cause,
                "run it without the launcher, or remove [contact]; rigid parts need none",
            ));
        }
        self.check_corrosion()?;
        match self.coarsest_grading()? {
            Some(grading) => Arc::new(self.clone()).build_graded(grading),
            None => self.assemble(self.domain.size_estimate()),
        }
    }

    /// Builds a checked problem, whose size is about that of `estimate`.
    fn assemble(&self, estimate: SizeEstimate) -> Result<Solid> {
        let comm = Communicator::current();
        let bytes = comm.agree(self.check_memory(estimate))?;
        let mut warnings = Vec::from_iter(self.coarsening_warning());
        let mut body = self.body(&mut warnings)?;
        let (parts, on_parts) = Part::all(&self.rigids, &mut body)?;
        let mut ignored = Vec::new();
        let composition = Composition::new(&self.materials, &body, &mut ignored)?;
        warnings.extend(
            ignored
                .into_iter()
                .map(|w| WarningKind::IgnoredSetting.given_to(w)),
        );
        if body.surface_correction == SurfaceCorrection::Volume && self.is_state_based() {
            warnings.push(WarningKind::IgnoredSetting.at(
                "domain.surface_correction",
                "state-based models normalise by their family's volume anyway, so \"volume\" does nothing for them",
                "use \"consistent\", \"energy\" or \"none\"",
            ));
        }
        let set = |(name, region): &(String, Region)| {
            let slots = body.select_some(region, format!("sets.{name}"))?;
            Ok((name.clone(), self.solid_among(&body, slots)))
        };
        let mut sets = self.sets.iter().map(set).collect::<Result<_>>()?;
        comm.agree(parts.iter().try_for_each(|part| part.add_to(&mut sets)))?;
        let surface = ShapeFunctions::new(&body);
        let mut loads = comm.agree(self.loads(&body, surface.as_ref(), on_parts))?;
        comm.agree(
            parts
                .iter()
                .try_for_each(|part| part.check_glue(&body, &loads)),
        )?;
        let is_consistent = body.surface_correction == SurfaceCorrection::Consistent;
        let fit = is_consistent.then(|| Consistent::new(&body, surface.as_ref()));
        let consistent = fit.as_ref();
        let unfitted = consistent.and_then(|fit| fit.warning(&body));
        warnings.extend(unfitted.map(|w| WarningKind::PatchTest.given_to(w)));
        let damages = self
            .materials()
            .filter_map(|material| material.damage.as_ref());
        let mut damages = damages.chain(
            self.interfaces
                .iter()
                .map(|interface| &interface.damage.sample),
        );
        let tips = (is_consistent && damages.any(Damage::is_measured))
            .then(|| Tips::find(&body))
            .flatten();
        let input = LawInput {
            tips: tips.as_ref(),
            body: &body,
            composition: &composition,
            consistent,
            interfaces: &self.interfaces,
            joints: self.joints,
        };
        let mut laws = Laws::new(&input, &mut warnings)?;
        if let Some(tips) = tips {
            body.spare(tips.spared(&body, &laws));
        }
        let corrosion = (self.corrosion.as_ref())
            .map(|own| Dissolution::new(own, &mut body, &mut loads, consistent));
        let corrosion = corrosion.transpose()?;
        laws.can_fail |= corrosion.is_some();
        let (heat, thermal) = Heat::new(
            &self.thermal,
            &body,
            &composition,
            consistent,
            &mut warnings,
        )?;
        let series = Series::new(&body, &composition);
        let springs = Arc::new(springs::springs(&body, &composition, &series, consistent));
        let crack_pressure =
            CrackPressure::new(&self.tractions, &body, &composition, &springs, consistent)?;
        if crack_pressure.is_some() {
            self.check_crack_pressure()?;
            loads.activate_all(&body);
        }
        let finite = self.materials().any(Material::is_finite);
        let hands_over = is_consistent
            && (laws.is_cohesive || crack_pressure.is_some())
            && self.materials().any(Material::can_hand_over);
        let may_open = |slot: usize| crack_pressure.is_some() || laws.onsets[slot] < NEVER;
        let handover = hands_over.then(|| Handover::new(&body, may_open));
        let input = ModelInput {
            body: &body,
            composition: &composition,
            springs: &springs,
            series: &series,
            consistent,
            has_damage: laws.can_fail,
            hands_over,
            has_stencil: self.has_stencil(),
            members: None,
            finite,
        };
        let models = model::build(&input);
        let secant_springs = springs::secant_springs(&input).map_or(springs.clone(), Arc::new);
        drop(series);
        let flat = models.iter().filter_map(|model| model.warning(&body));
        warnings.extend(flat.map(|w| WarningKind::FlatFamily.given_to(w)));
        let input = ContactInput {
            domain: &self.domain,
            body: &body,
            composition: &composition,
            shapes: surface.as_ref(),
            is_finite: finite,
        };
        let contacts = Contacts::new(&input, parts, self.contact)?;
        let mut solid = Solid {
            history: History::new(
                laws,
                springs.clone(),
                finite,
                handover,
                self.contact.is_some(),
            ),
            contacts,
            heat,
            crack_pressure,
            corrosion,
            models,
            pending: 0.0,
            body,
            composition,
            springs,
            secant_springs,
            finite,
            loads,
            sets,
            warnings,
            bytes,
            problem: None,
            is_refined: false,
            has_stencil: self.has_stencil(),
        };
        solid.history.eigenstrain.thermal = thermal;
        solid.steady_by_friction();
        Ok(solid)
    }

    /// Refuses a pressure in the cracks of a material that can neither open them nor hand them over.
    fn check_crack_pressure(&self) -> Result<()> {
        self.materials().position(Material::has_plastic_points).map_or(Ok(()), |index| {
            Err(Error::input(
                format!("material.{}.law", index + 1),
                "a plastic correspondence solid smears its cracks, so they cannot take a pressure",
                "use model = \"drucker-prager\", or put the pressure on the surface of a slot",
            ))
        })
    }

    /// The kinds of its materials.
    fn materials(&self) -> impl Iterator<Item = &Material> {
        self.materials.iter().map(|material| &material.sample)
    }

    /// The points and bonds. Where those cannot be made consistent, they get the energy correction.
    fn body(&self, warnings: &mut Vec<Diagnostic>) -> Result<Body> {
        if self.domain.surface_correction != SurfaceCorrection::Consistent {
            return Body::new(&self.domain, warnings);
        }
        if self.materials().any(Material::can_be_consistent) {
            let mut own = Vec::new();
            let body = Body::new(&self.domain, &mut own)?;
            if Consistent::suits(&body) {
                warnings.append(&mut own);
                return Ok(body);
            }
        }
        let domain = self.domain.clone();
        Body::new(
            &domain.surface_correction(SurfaceCorrection::Energy),
            warnings,
        )
    }

    fn loads(
        &self,
        body: &Body,
        surface: Option<&ShapeFunctions>,
        on_parts: NodeLoads,
    ) -> Result<Loads> {
        let terms = |loads: &[Load],
                     table: &str,
                     weights: &dyn Fn(&[usize]) -> Vec<f64>|
         -> Result<Vec<Term>> {
            let each = (1..)
                .zip(loads)
                .map(|(number, load)| load.terms(body, &format!("{table}.{number}"), weights));
            Ok(each.collect::<Result<Vec<_>>>()?.concat())
        };
        let ones = |slots: &[usize]| vec![1.0; slots.len()];
        let volumes = |slots: &[usize]| slots.iter().map(|&slot| body.volumes[slot]).collect();
        let fractions = |slots: &[usize]| {
            let solid = self.solid_among(body, slots.to_vec());
            let whole = body.sum_over(&solid, |slot| body.volumes[slot]);
            slots
                .iter()
                .map(|&slot| body.volumes[slot] / whole)
                .collect()
        };
        let forces = [
            terms(&self.forces, "force", &fractions)?,
            terms(&self.body_forces, "body_force", &volumes)?,
            Traction::all_terms(&self.tractions, body, surface)?,
            on_parts.forces,
        ]
        .concat();
        Loads::new(
            body,
            [
                terms(&self.displacements, "displacement", &ones)?,
                on_parts.displacements,
            ]
            .concat(),
            forces,
            [
                terms(&self.velocities, "initial_velocity", &ones)?,
                on_parts.velocities,
            ]
            .concat(),
            &on_parts.unknowns,
        )
    }

    fn is_state_based(&self) -> bool {
        self.materials()
            .any(|material| !matches!(material.theory, Theory::BondBased | Theory::Rnp(_)))
    }
}
