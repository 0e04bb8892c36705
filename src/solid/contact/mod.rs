//! Contact with rigid parts and between points. `docs/contact.md` has the method.
//!
//! `on_parts`, `on_points` and `crack_faces` find where points touch. Each such place becomes an
//! `element`, whose gap and slip a `linearisation` holds as linear functions of the displacement. An
//! evaluation renews that and the bounds on friction, unless a minimiser has them `held`.

mod connectivity;
mod crack_faces;
mod element;
mod held;
mod inertia;
mod line;
mod linearisation;
mod memory;
mod on_parts;
mod on_points;
mod overlap;
mod part;
mod readings;
mod search;
mod settings;
mod shape;
mod stiffness;
mod surface;
mod touch;

pub(crate) use line::ContactLine;
pub(crate) use linearisation::ContactSprings;
pub(super) use part::NodeLoads;
pub(crate) use part::Part;
pub use settings::{Contact, Freedom, Rigid};
pub(crate) use shape::Shape;

use super::composition::Composition;
use super::consistency::ShapeFunctions;
use crate::Result;
use crate::geometry::{Body, Domain};
use crate::parallel;
use connectivity::Connectivity;
use element::{Element, Energies, Local};
use linearisation::{Linearisation, Rules};
use memory::{Memory, RELEASE_GAP};
use rustc_hash::FxHashMap;
use search::Search;
use surface::Surface;
use touch::{Partner, Penalties, Scene};

type Vector = nalgebra::Vector3<f64>;
type Matrix = nalgebra::Matrix3<f64>;

/// The widest gap that a linearisation lists, in point sizes, if it follows the displacement.
const MARGIN: f64 = 1.25 * RELEASE_GAP;
/// Within a step, a linearisation serves until some point has moved by this many point sizes. A normal
/// that flips at a kink of a surface would otherwise keep the residual from vanishing.
const RELINEARISED_BEYOND: f64 = 0.01;
const POINTS_PER_TASK: usize = 1024;

/// Whether two displacements differ by more than `distance` in any unknown.
fn is_further(body: &Body, [one, other]: [&[f64]; 2], distance: f64) -> bool {
    body.halo
        .comm
        .any(one.iter().zip(other).any(|(a, b)| (a - b).abs() > distance))
}

/// Unit vectors across `normal`, which lie along the axes if that does. They are zero beyond `dimension`.
fn tangents(dimension: usize, normal: Vector) -> [Vector; 2] {
    match dimension {
        1 => [Vector::zeros(); 2],
        2 => [Vector::z().cross(&normal), Vector::zeros()],
        _ => {
            let first = Vector::ith(normal.iamin(), 1.0).cross(&normal).normalize();
            [first, normal.cross(&first)]
        }
    }
}

/// All contact of a solid, in its accepted state and in its trial state.
pub(crate) struct Contacts {
    pub parts: Vec<Part>,
    /// If points touch each other.
    between_points: Option<Contact>,
    surface: Surface,
    overlaps: FxHashMap<(usize, Partner), f64>,
    /// Young's modulus in each slot, and the shear modulus of its springs.
    moduli: [Vec<f64>; 2],
    least_size: f64,
    is_finite: bool,
    penalties: Penalties,
    /// Whether nothing but contact keeps some part of the body from moving rigidly.
    pub has_least_friction: bool,
    /// In dynamics with damping, its ratio over the time step, and the mass in each slot.
    damping: Option<(f64, Vec<f64>)>,
    connectivity: Connectivity,
    search: Option<Search>,
    memory: Memory,
    trial: TrialContacts,
    is_held: bool,
}

#[derive(Default)]
struct TrialContacts {
    displacement: Vec<f64>,
    linearisation: Linearisation,
    /// Of that, while it may serve for other displacements.
    origin: Option<Origin>,
    values: Vec<Local>,
    /// What accepting it would dissipate.
    pending: f64,
}

/// Where a linearisation was made.
struct Origin {
    displacement: Vec<f64>,
    /// The widest gap that it lists, and the longest move for which it serves, in point sizes.
    margin: f64,
    range: f64,
}

/// What contact adds to a trial state.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ContactEnergies {
    pub stored: f64,
    /// All that friction and damping have spent.
    pub dissipated: f64,
    /// By how much the potential exceeds those two.
    pub surplus: f64,
}

/// What contact is built from.
pub(super) struct ContactInput<'a> {
    pub domain: &'a Domain,
    pub body: &'a Body,
    pub composition: &'a Composition,
    pub shapes: Option<&'a ShapeFunctions>,
    pub is_finite: bool,
}

impl Contacts {
    /// `None` if nothing touches anything.
    pub(super) fn new(
        input: &ContactInput,
        parts: Vec<Part>,
        between_points: Option<Contact>,
    ) -> Result<Option<Self>> {
        if parts.is_empty() && between_points.is_none() {
            return Ok(None);
        }
        let body = input.body;
        between_points.iter().try_for_each(Contact::check)?;
        let surface = Surface::new(body, input.shapes);
        let moduli = [
            input
                .composition
                .field(|_, elasticity| elasticity.youngs_modulus),
            input
                .composition
                .field(|_, elasticity| elasticity.spring_modulus(body)),
        ];
        let cut_normals = match between_points {
            Some(_) => body.crack_normals(input.domain)?,
            None => Vec::new(),
        };
        let sizes = body.sizes[body.occupied()].iter().copied();
        let mut contacts = Self {
            connectivity: Connectivity::new(body, &surface, cut_normals, &moduli[1]),
            memory: Memory::at_rest(body, parts.len()),
            parts,
            between_points,
            surface,
            overlaps: FxHashMap::default(),
            moduli,
            least_size: body.halo.comm.min(sizes.fold(f64::INFINITY, f64::min)),
            is_finite: input.is_finite,
            penalties: Penalties::STATIC,
            has_least_friction: false,
            damping: None,
            search: None,
            trial: TrialContacts::default(),
            is_held: false,
        };
        contacts.find_initial_overlaps(body)?;
        Ok(Some(contacts))
    }

    /// Whether the user has asked for any friction.
    pub(crate) fn has_friction(&self) -> bool {
        let between_points = self.between_points.iter().map(|contact| contact.friction);
        (self.parts.iter().map(|part| part.friction))
            .chain(between_points)
            .any(|friction| friction > 0.0)
    }

    /// Whether the specimen merely lies between rigid parts, and so could slide out.
    pub(crate) fn is_specimen_loose(&self) -> bool {
        self.has_least_friction && self.parts.iter().all(|part| part.shape.is_some())
    }

    pub(super) fn is_between_points(&self) -> bool {
        self.between_points.is_some()
    }

    /// Calls `look` with the scene at `displacement`.
    fn look<T>(
        &self,
        body: &Body,
        displacement: &[f64],
        margin: f64,
        look: impl FnOnce(&Scene) -> T,
    ) -> T {
        let place = |part: &Part| {
            part.placement(body, displacement, self.is_finite || part.shape.is_some())
        };
        look(&Scene {
            body,
            surface: &self.surface,
            connectivity: &self.connectivity,
            parts: &self.parts,
            placements: &self.parts.iter().map(place).collect::<Vec<_>>(),
            overlaps: &self.overlaps,
            moduli: &self.moduli[0],
            penalties: self.penalties,
            friction: self.between_points.map_or(0.0, |contact| contact.friction),
            is_finite: self.is_finite,
            displacement,
            margin,
        })
    }

    /// The contacts within `margin` at `displacement`, without their bounds on friction.
    fn linearise(&mut self, body: &Body, displacement: &[f64], margin: f64) -> Linearisation {
        let reach = 1.0 + on_points::ANY_VERTEX + margin;
        let serves = |search: &Search| search.serves(body, displacement, reach);
        if self.is_between_points() && !self.search.as_ref().is_some_and(serves) {
            self.search = Some(Search::new(body, &self.connectivity, displacement, reach));
        }
        let rules = Rules {
            memory: &self.memory,
            has_least_friction: self.has_least_friction,
            damping: self
                .damping
                .as_ref()
                .map(|(rate, masses)| (*rate, &masses[..])),
        };
        let (d, exposed) = (body.dimension(), &self.connectivity.exposed);
        self.look(body, displacement, margin, |scene| {
            let mut all = Linearisation::new(d);
            // Lists what `find` adds for each exposed point, and returns what it says of each.
            let mut sweep = |find: &(dyn Fn(usize, &mut Vec<touch::Touch>) -> bool + Sync)| {
                let tasks = parallel::map(exposed.chunks(POINTS_PER_TASK), |slots| {
                    let (mut own, mut found) = (Linearisation::new(d), Vec::new());
                    let visit = |&slot: &usize| {
                        let answer = find(slot, &mut found);
                        found
                            .drain(..)
                            .for_each(|touch| own.add(scene, &rules, touch, None));
                        answer
                    };
                    (slots.iter().map(visit).collect::<Vec<_>>(), own)
                });
                let (answers, lists): (Vec<_>, Vec<_>) = tasks.into_iter().unzip();
                lists.into_iter().for_each(|own| all.append(own));
                answers.concat()
            };
            let has_faces = sweep(&|slot, found| {
                scene.touch_parts(slot, found);
                self.is_between_points() && scene.touch_crack(slot, found)
            });
            if let Some(search) = &self.search {
                let mut has_face = vec![false; body.slots()];
                exposed
                    .iter()
                    .zip(has_faces)
                    .for_each(|(&slot, has)| has_face[slot] = has);
                let earlier = Scene {
                    displacement: &self.memory.displacement,
                    ..*scene
                };
                sweep(&|slot, found| {
                    scene.touch_points(slot, search, &has_face, &earlier, found);
                    true
                });
            }
            for (touch, separation) in (0..self.parts.len()).flat_map(|number| scene.glue(number)) {
                all.add(scene, &rules, touch, Some(separation));
            }
            all.shared(body)
        })
    }

    /// The contacts at `displacement` and their values there, whatever has been evaluated before.
    fn afresh(&mut self, body: &Body, displacement: &[f64]) -> (Linearisation, Vec<Local>) {
        let mut linearisation = self.linearise(body, displacement, MARGIN);
        let values = linearisation.values(body, displacement);
        linearisation.update_bounds(&values);
        (linearisation, values)
    }

    fn is_linearised_near(&self, body: &Body, displacement: &[f64], margin: f64) -> bool {
        self.trial.origin.as_ref().is_some_and(|origin| {
            let range = origin.range * self.least_size;
            margin <= origin.margin
                && !is_further(body, [&origin.displacement, displacement], range)
        })
    }

    /// Brings the linearisation and the bounds on friction up to `displacement`.
    fn renew(&mut self, body: &Body, displacement: &[f64], margin: f64) {
        if !self.is_linearised_near(body, displacement, margin) {
            self.trial.linearisation = self.linearise(body, displacement, margin);
            // A resumed run has evaluated the accepted state again, and must not differ by that.
            let has_moved = body.halo.comm.any(displacement != self.memory.displacement);
            self.trial.origin = has_moved.then(|| Origin {
                displacement: displacement.to_vec(),
                margin,
                range: RELINEARISED_BEYOND,
            });
        }
        self.trial.values = self.trial.linearisation.values(body, displacement);
        self.trial.linearisation.update_bounds(&self.trial.values);
    }

    /// Adds their force at `displacement`, which becomes the trial state, to the owned entries of `force`.
    pub(super) fn evaluate(
        &mut self,
        body: &Body,
        displacement: &[f64],
        force: &mut [f64],
    ) -> ContactEnergies {
        match self.is_held {
            true => self.trial.values = self.trial.linearisation.values(body, displacement),
            false => self.renew(body, displacement, MARGIN),
        }
        displacement.clone_into(&mut self.trial.displacement);
        self.memory
            .note_touches(&self.trial.linearisation.elements, &self.trial.values);
        let energies = self.add_force(&self.trial.linearisation, &self.trial.values, force);
        self.trial.pending = energies.dissipated + self.crushed(body);
        ContactEnergies {
            stored: energies.stored,
            dissipated: self.memory.dissipated + self.trial.pending,
            surplus: energies.sliding - self.trial.pending,
        }
    }

    /// Adds their force in the trial state to `force`.
    pub(super) fn add_trial_force(&self, force: &mut [f64]) {
        self.add_force(&self.trial.linearisation, &self.trial.values, force);
    }

    /// The energy of the accepted contacts that the trial state no longer has, as their faces have crumbled.
    /// After a longer move than an explicit step's, they may have opened instead.
    fn crushed(&self, body: &Body) -> f64 {
        let TrialContacts {
            displacement,
            linearisation,
            ..
        } = &self.trial;
        if !self.is_between_points()
            || is_further(
                body,
                [displacement, &self.memory.displacement],
                0.5 * MARGIN * self.least_size,
            )
        {
            return 0.0;
        }
        let kept: f64 = linearisation
            .elements
            .iter()
            .map(Element::earlier_energy)
            .sum();
        (self.memory.stored() - kept).max(0.0)
    }

    fn add_force(
        &self,
        linearisation: &Linearisation,
        values: &[Local],
        force: &mut [f64],
    ) -> Energies {
        let each = linearisation.elements.iter().zip(values);
        linearisation.add_forces(each.map(|(element, &values)| element.forces(values)), force);
        linearisation.energies(values)
    }

    /// Their force in the accepted state, and the sum of their stored and dissipated energy: as the trial
    /// state had them when it was accepted, or else found `afresh`.
    pub(super) fn accepted_force(&mut self, body: &Body, afresh: bool) -> (Vec<f64>, [f64; 2]) {
        let (displacement, mut force) = (
            self.memory.displacement.clone(),
            vec![0.0; self.memory.displacement.len()],
        );
        let fresh = afresh.then(|| self.afresh(body, &displacement));
        let (linearisation, values) = match &fresh {
            Some((linearisation, values)) => (linearisation, values),
            None => (&self.trial.linearisation, &self.trial.values),
        };
        let stored = self.add_force(linearisation, values, &mut force).stored;
        (force, [stored, self.memory.dissipated])
    }

    /// Makes the trial state permanent.
    pub(super) fn accept(&mut self) {
        let trial = &mut self.trial;
        if !trial.displacement.is_empty() {
            self.memory.dissipated += std::mem::take(&mut trial.pending);
            self.memory
                .record(&trial.linearisation.elements, &trial.values);
            self.memory
                .displacement
                .copy_from_slice(&trial.displacement);
            trial.origin = None;
        }
    }

    /// Follows the accepted damage. `failed` adds to the lanes of a block's packets those that have failed.
    pub(super) fn update_connectivity(&mut self, body: &Body, failed: impl Fn(usize, &mut [u8])) {
        let changed = self
            .connectivity
            .update(body, &self.surface, &self.moduli[1], failed);
        if let Some(search) = &mut self.search {
            search.list(body, &self.connectivity, &changed);
        }
    }

    pub(super) fn save(&self, body: &Body) -> Vec<(usize, Vec<f64>)> {
        self.memory.save(body)
    }

    pub(super) fn restore(&mut self, body: &Body, states: &[(usize, Vec<f64>)]) -> Option<()> {
        self.memory = Memory::restore(body, self.parts.len(), states)?;
        self.trial = TrialContacts::default();
        Some(())
    }

    /// What [`Self::save`] gives for a point that has this `displacement` and touches nothing.
    pub(super) fn state_apart(displacement: [f64; 3]) -> Vec<f64> {
        Memory::untouched(displacement)
    }

    /// The slots of the points that bear a force in the accepted state.
    pub(super) fn pressed(&self) -> impl Iterator<Item = usize> {
        self.memory.pressed()
    }

    /// The contacts that bear a force in the accepted state.
    pub(crate) fn closed(&self, body: &Body) -> usize {
        body.halo.count(self.memory.closed())
    }
}
