//! The fields that act on a solid beside its forces and supports: the temperature, the pressure in its
//! cracks, and corrosion. This is all that analyses see of them.

use super::Solid;
use super::mechanics::Trial;
use crate::Result;
use crate::geometry::Field;
use crate::interrupt::Interrupt;
use crate::linear::{Effort, vector};

/// The temperature and the crack pressure at some stage of the loading.
#[derive(Clone, Default)]
pub(crate) struct FieldLoads {
    /// It is empty unless the solid expands.
    pub temperature: Vec<f64>,
    /// The values of t whose pressures, times a factor each, add up to it.
    pub pressure_times: Vec<(f64, f64)>,
}

impl FieldLoads {
    /// Those a `fraction` of the way to `other`.
    pub(crate) fn towards(&self, other: &Self, fraction: f64) -> Self {
        let mut temperature = self.temperature.clone();
        vector::update(&mut temperature, [&other.temperature], |own, [other]| {
            own + fraction * (other - own)
        });
        let parts = [(self, 1.0 - fraction), (other, fraction)].into_iter();
        let pressure_times = parts.flat_map(|(loads, part)| {
            (loads.pressure_times.iter()).map(move |&(t, factor)| (t, part * factor))
        });
        Self {
            temperature,
            pressure_times: pressure_times.collect(),
        }
    }
}

/// The temperature of a state, and the derivative of its energy by that.
#[derive(Clone)]
pub(crate) struct ThermalForces {
    pub(super) temperature: Vec<f64>,
    pub(super) forces: Vec<f64>,
}

/// The sizes of what the present temperature can do.
#[derive(Clone, Copy, Default)]
pub(crate) struct ThermalScales {
    /// The largest force on the face of a cell, and the energy, if all points were held.
    pub force: f64,
    pub energy: f64,
    /// How far a point of a free body could move.
    pub travel: f64,
}

/// What they are.
impl Solid {
    pub(crate) fn expands(&self) -> bool {
        self.history.eigenstrain.thermal.is_some()
    }

    pub(crate) fn conducts(&self) -> bool {
        self.conduction().is_some()
    }

    pub(crate) fn corrodes(&self) -> bool {
        self.corrosion.is_some()
    }

    /// Where the temperature was given, if there is one.
    pub(crate) fn heat_place(&self) -> Option<&str> {
        self.heat.as_ref().map(|heat| &*heat.place)
    }

    /// The place and the value of each pressure in cracks.
    pub(crate) fn crack_pressures(&self) -> &[(String, Field)] {
        self.crack_pressure.as_ref().map_or(&[], |own| &own.entries)
    }

    /// Where a temperature or a crack pressure was given, if any acts on the bonds.
    pub(crate) fn field_load_place(&self) -> Option<&str> {
        let of_pressure = self.crack_pressures().first().map(|entry| &*entry.0);
        self.heat_place().filter(|_| self.expands()).or(of_pressure)
    }

    /// All that they were given as functions of t.
    pub(crate) fn coupled_data(&self) -> impl Iterator<Item = &Field> {
        let of_heat = self.heat.iter().flat_map(|heat| heat.data());
        let of_corrosion = self.corrosion.iter().flat_map(|own| own.data());
        (of_heat.chain(of_corrosion)).chain(self.crack_pressures().iter().map(|entry| &entry.1))
    }

    /// Whether t changes anything about it.
    pub(crate) fn varies_in_time(&self) -> bool {
        let evolves = self.conducts() || self.corrodes();
        evolves
            || self.loads.vary_in_time()
            || self.coupled_data().any(|field| field.varies_in_time)
    }
}

/// The temperature and the pressure as loads.
impl Solid {
    /// The sum of the temperatures at `times`, each times its factor. It is empty unless the solid expands.
    pub(crate) fn temperature_at(
        &self,
        times: impl Iterator<Item = (f64, f64)>,
    ) -> Result<Vec<f64>> {
        let Some(heat) = self.heat.as_ref().filter(|_| self.expands()) else {
            return Ok(Vec::new());
        };
        let mut sum = vec![0.0; self.body.slots()];
        for (t, factor) in times {
            heat.add_temperature(&self.body, t, factor, &mut sum)?;
        }
        Ok(sum)
    }

    /// That which acts, likewise.
    pub(crate) fn temperature(&self) -> &[f64] {
        (self.history.eigenstrain.thermal.as_ref()).map_or(&[], |thermal| &thermal.temperature)
    }

    pub(crate) fn field_loads(&self) -> FieldLoads {
        FieldLoads {
            temperature: self.temperature().to_vec(),
            pressure_times: (self.crack_pressure.as_ref())
                .map_or_else(Vec::new, |own| own.times.clone()),
        }
    }

    pub(crate) fn set_field_loads(&mut self, loads: FieldLoads) -> Result<()> {
        if let Some(thermal) = &mut self.history.eigenstrain.thermal {
            thermal.temperature = loads.temperature;
        }
        if let Some(pressure) = &mut self.crack_pressure {
            pressure.times = loads.pressure_times;
            pressure.evaluate(&self.body)?;
        }
        self.set_pore_stretches();
        Ok(())
    }

    /// Lets damage see the pressure that acts.
    fn set_pore_stretches(&mut self) {
        if let Some(pressure) = self
            .crack_pressure
            .as_ref()
            .filter(|_| self.history.can_fail())
        {
            self.history.eigenstrain.pore_stretches = pressure.pore_stretches();
            self.history
                .activate_all(&self.body, pressure.blocks(&self.body));
        }
    }

    pub(crate) fn thermal_scales(&self) -> ThermalScales {
        let (Some(thermal), body) = (&self.history.eigenstrain.thermal, &self.body) else {
            return ThermalScales::default();
        };
        let (mut stress, mut largest, mut energy) = (0.0f64, 0.0f64, 0.0);
        for slot in body.occupied() {
            let (strain, modulus) = (
                thermal.of_point(slot),
                self.composition.at(slot).1.youngs_modulus,
            );
            (stress, largest) = (
                stress.max(modulus * strain.abs()),
                largest.max(strain.abs()),
            );
            energy += 0.5 * modulus * strain * strain * body.volumes[slot];
        }
        let face = body.sizes[0].powi(body.dimension() as i32 - 1) * body.section;
        ThermalScales {
            force: body.halo.max(stress) * face,
            energy: body.halo.sum([energy])[0],
            travel: body.halo.max(largest) * body.extent(),
        }
    }

    /// Those of the trial state, which is at `displacement`, if the solid expands.
    pub(crate) fn thermal_forces(&self, displacement: &[f64]) -> Option<ThermalForces> {
        let temperature = self
            .history
            .eigenstrain
            .thermal
            .as_ref()?
            .temperature
            .clone();
        let mut forces = vec![0.0; temperature.len()];
        (self.models.iter())
            .for_each(|model| model.thermal_force(self.state(displacement), &mut forces));
        Some(ThermalForces {
            temperature,
            forces,
        })
    }

    /// The work of the thermal strain between two states, by the trapezoidal rule.
    pub(crate) fn thermal_work(&self, [start, end]: [&ThermalForces; 2]) -> f64 {
        let fields = [
            &start.forces[..],
            &end.forces,
            &start.temperature,
            &end.temperature,
        ];
        self.body.halo.total(fields, |[before, after, from, to]| {
            0.5 * (before + after) * (to - from)
        })
    }

    /// The force of the crack pressure in the `trial` state, which is at `displacement`. It completes that state.
    pub(crate) fn press_cracks(&mut self, displacement: &[f64], trial: &mut Trial) -> Vec<f64> {
        let mut force = vec![0.0; self.len()];
        let weakened = self
            .weakens_itself()
            .then(|| self.springs_with_failures(displacement));
        if let Some(pressure) = &mut self.crack_pressure {
            pressure.weakened = weakened.flatten();
            let potential = pressure.push(&self.body, &self.history, &mut force);
            // Unlike other forces it changes with the damage, so its work on held points is no constant.
            let on_held = self
                .body
                .sum_over(&self.loads.held, |n| force[n] * displacement[n]);
            trial.surplus += potential - on_held;
            trial.failing |= pressure.spreads;
        }
        force
    }

    /// Lets the fluid follow the damage that has just been accepted.
    pub(super) fn spread_crack_pressure(&mut self) {
        if let Some(pressure) = self.crack_pressure.as_mut().filter(|own| own.spreads) {
            pressure.spread(&self.body, &self.history);
            // A value that is not finite at the new points is refused when the loads are next applied.
            let _ = pressure.evaluate(&self.body);
            self.set_pore_stretches();
        }
    }
}

/// The fields that diffuse.
impl Solid {
    /// Advances them over a `span` of t from the accepted state, which is at `displacement`. The temperature
    /// is then on trial, but corrosion is not. Returns whether any point has dissolved.
    pub(crate) fn diffuse(
        &mut self,
        span: [f64; 2],
        displacement: &[f64],
        interrupt: &Interrupt,
        effort: &mut Effort,
    ) -> Result<bool> {
        self.conduct(span, displacement, effort)?;
        self.corrode(span, interrupt, effort)
    }

    /// Accepts the temperature that is on trial for `t`.
    pub(crate) fn accept_temperature(&mut self, t: f64) {
        if let Some(conduction) = self.conduction_mut() {
            conduction.accept(t);
        }
    }

    /// Keeps the liquid points of `displacement` where they are in `accepted`.
    pub(crate) fn pin_liquid(&self, accepted: &[f64], displacement: &mut [f64]) {
        (self.corrosion.iter()).for_each(|own| own.pin_liquid(accepted, displacement));
    }

    /// The temperature that results show, if there is one.
    pub(super) fn shown_temperature(&self) -> Option<&[f64]> {
        let solved = self.conduction().map(|own| &own.temperature[..]);
        self.heat
            .as_ref()
            .map(|_| solved.unwrap_or(self.temperature()))
    }

    /// Their columns of the history.
    pub(crate) fn coupled_figures(&self) -> Vec<(&'static str, f64)> {
        let (body, halo) = (&self.body, &self.body.halo);
        let of_heat = self.shown_temperature().map(|temperature| {
            let own = temperature[body.occupied()].iter();
            let [lowest, highest] = own.fold([f64::MAX, f64::MIN], |[low, high], &u| {
                [low.min(u), high.max(u)]
            });
            [
                (
                    "mean_temperature",
                    halo.dot(temperature, &body.volumes) / body.sum(&body.volumes),
                ),
                ("min_temperature", halo.comm.min(lowest)),
                ("max_temperature", halo.max(highest)),
            ]
        });
        let of_corrosion = self.corrosion.iter().flat_map(|own| own.figures(body));
        of_heat.into_iter().flatten().chain(of_corrosion).collect()
    }
}

/// Their state, as fields on slots. The order of those is part of a checkpoint.
impl Solid {
    /// The temperatures come first.
    pub(super) fn coupled_state(&self) -> Vec<&[f64]> {
        let mut fields = Vec::new();
        fields.extend(
            self.history
                .eigenstrain
                .thermal
                .iter()
                .map(|own| &own.temperature[..]),
        );
        fields.extend(
            self.conduction()
                .into_iter()
                .flat_map(|own| [&own.temperature[..], &own.extremes]),
        );
        let pressure = self.crack_pressure.iter();
        fields.extend(pressure.flat_map(|own| [&own.wet[..], &own.on_faces, &own.in_pores]));
        fields.extend(
            self.corrosion
                .iter()
                .flat_map(|own| [&own.liquid[..], &own.concentration]),
        );
        fields
    }

    /// How many of them are temperatures.
    pub(super) fn saved_temperatures(&self) -> usize {
        usize::from(self.expands()) + 2 * usize::from(self.conducts())
    }

    /// Replaces them, once the damage is restored. All processes must call this.
    pub(super) fn restore_coupled_state(&mut self, mut fields: Vec<f64>) {
        self.body.halo.exchange(&mut fields);
        let mut own: Vec<&mut Vec<f64>> = Vec::new();
        own.extend(
            self.history
                .eigenstrain
                .thermal
                .iter_mut()
                .map(|own| &mut own.temperature),
        );
        let conduction = self.heat.iter_mut().flat_map(|heat| &mut heat.conduction);
        own.extend(conduction.flat_map(|own| [&mut own.temperature, &mut own.extremes]));
        let pressure = self.crack_pressure.iter_mut();
        own.extend(pressure.flat_map(|own| [&mut own.wet, &mut own.on_faces, &mut own.in_pores]));
        own.extend(
            self.corrosion
                .iter_mut()
                .flat_map(|own| [&mut own.liquid, &mut own.concentration]),
        );
        (own.into_iter().zip(fields.chunks(self.body.slots())))
            .for_each(|(own, saved)| own.copy_from_slice(saved));
        self.crack_pressure
            .iter_mut()
            .for_each(|own| own.find_near(&self.body));
        self.set_pore_stretches();
        self.unload_liquid();
    }
}
