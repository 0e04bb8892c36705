//! The kinds of warning, and warnings of one kind told together.

use std::{collections::BTreeMap, fmt};

use crate::Diagnostic;

/// The warnings of one kind that are spelt out after the first.
const MOST_LISTED: usize = 4;

macro_rules! kinds {
    ($($(#[$meaning:meta])* $kind:ident = $name:literal,)*) => {
        /// What a warning is about: see [`Diagnostic::kind`]. A deck acknowledges a kind by its name,
        /// and a program by leaving it out of the warnings that it shows.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum WarningKind {
            $($(#[$meaning])* $kind,)*
        }

        impl WarningKind {
            pub(crate) const ALL: &[Self] = &[$(Self::$kind),*];

            /// Its name in messages, decks and `summary.json`, which later releases keep.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }
        }
    };
}

kinds! {
    /// A clamp is thinner than the horizon.
    ThinClamp = "thin-clamp",
    /// A setting or a material has no effect in this run.
    IgnoredSetting = "ignored-setting",
    /// Nothing uses a parameter.
    UnusedParameter = "unused-parameter",
    /// No load depends on t, or there is no load.
    ConstantLoads = "constant-loads",
    /// A side of the box is not a whole number of spacings.
    UnevenSpacing = "uneven-spacing",
    /// A crack meets no bond.
    CrackCutsNothing = "crack-cuts-nothing",
    /// A set of an equation or a group of a mesh holds no point.
    EmptySet = "empty-set",
    /// The spacing is too coarse for the strength.
    LoweredStrength = "lowered-strength",
    /// A law could not be calibrated to the body.
    BondCalibration = "bond-calibration",
    /// The bonds of some points cannot give a uniform strain its stress.
    PatchTest = "patch-test",
    /// The neighbours of some points do not span every axis.
    FlatFamily = "flat-family",
    /// The forces on a free body were changed a little to balance.
    RebalancedForces = "rebalanced-forces",
    /// The energies do not add up to the external work.
    EnergyBalance = "energy-balance",
    /// A cracked body has turned too far for small kinematics.
    LargeRotation = "large-rotation",
    /// Loose points have moved far beyond the grips.
    ScatteredFragments = "scattered-fragments",
    /// A rigid part never touches the solid.
    NeverTouches = "never-touches",
    /// A specimen has slid out from between the rigid parts that held it.
    EscapedSpecimen = "escaped-specimen",
    /// Bodies pass through each other, as there is no contact between them.
    BodiesOverlap = "bodies-overlap",
    /// Many elements are much longer than wide.
    StretchedElements = "stretched-elements",
    /// Bonds join elements that touch without sharing nodes.
    BridgedSeam = "bridged-seam",
    /// Two parts of a mesh touch, and no bond joins them.
    UnbondedParts = "unbonded-parts",
    /// The volumes in a file of points do not fit its spacing and thickness.
    PointVolumes = "point-volumes",
    /// Axisymmetric elements are read as plane ones.
    AxisymmetricElements = "axisymmetric-elements",
    /// Many nodes belong to no element.
    UnusedNodes = "unused-nodes",
    /// Elements of a mesh are left out, as they are rigid or of an unknown type.
    SkippedElements = "skipped-elements",
    /// A mesh names a number that it does not define, or defines one twice.
    MeshNumbering = "mesh-numbering",
    /// A mesh gives one name to several things.
    AmbiguousGroup = "ambiguous-group",
    /// A column or a table of measured data is taken on a guess.
    MeasuredColumn = "measured-column",
    /// A flat mesh lies along other axes than the first.
    RenamedAxes = "renamed-axes",
    /// Every node is on the boundary.
    NoUnknowns = "no-unknowns",
    /// The full form of pddo solves a static equation.
    FullForm = "full-form",
    /// A solid is too nearly incompressible for its method.
    Locking = "locking",
    /// Some of the modes are complex.
    ComplexModes = "complex-modes",
    /// A source was changed to balance the fluxes.
    UnbalancedSource = "unbalanced-source",
    /// The horizon is too long for the boundary layers.
    UnresolvedFlow = "unresolved-flow",
    /// Keeping a species positive adds to its diffusivity.
    NumericalDiffusion = "numerical-diffusion",
    /// The density of particles has changed by more than a weakly compressible flow allows.
    Compressed = "compressed",
    /// Particles have moved far from where their operator was fitted.
    StaleOperator = "stale-operator",
    /// The run ended before a steady state.
    NotSteady = "not-steady",
    /// The exact solution is not finite at the end.
    ExactNotFinite = "exact-not-finite",
    /// A crack's tip has too little room around it for J and K.
    CrowdedTip = "crowded-tip",
    /// The walls of a solid have made or lost some of a gas on a grid.
    GasMass = "gas-mass",
}

impl WarningKind {
    /// A warning of this kind.
    pub(crate) fn at(
        self,
        place: impl Into<String>,
        cause: impl Into<String>,
        cure: impl Into<String>,
    ) -> Diagnostic {
        self.given_to(Diagnostic::new(place, cause, cure))
    }

    /// `warning` as one of this kind, unless it has its own.
    pub(crate) fn given_to(self, mut warning: Diagnostic) -> Diagnostic {
        warning.kind.get_or_insert(self);
        warning
    }
}

/// The warnings of one kind, or a single one that has none.
pub(crate) struct WarningGroup<'a> {
    pub(crate) first: &'a Diagnostic,
    others: Vec<&'a Diagnostic>,
}

impl<'a> WarningGroup<'a> {
    /// The groups, in the order of their first warnings.
    pub(crate) fn all(warnings: impl IntoIterator<Item = &'a Diagnostic>) -> Vec<Self> {
        let mut groups: Vec<Self> = Vec::new();
        for warning in warnings {
            let is_its =
                |group: &&mut Self| warning.kind.is_some() && group.first.kind == warning.kind;
            match groups.iter_mut().find(is_its) {
                Some(group) => group.others.push(warning),
                None => groups.push(Self {
                    first: warning,
                    others: Vec::new(),
                }),
            }
        }
        groups
    }

    /// What follows the first warning on a terminal.
    pub(crate) fn notes(&self) -> Vec<String> {
        let advice = |kind: WarningKind| {
            format!(
                "if this is meant, write acknowledge = [\"{}\"]",
                kind.name()
            )
        };
        let mut notes = self.further_lines();
        notes.extend(self.first.kind.map(advice));
        notes
    }

    /// A line for each of the next few after the first, and one that counts the rest.
    fn further_lines(&self) -> Vec<String> {
        let line = |other: &&Diagnostic| {
            let also = format!("also {}: {}", other.place, other.cause);
            match other.cure == self.first.cure {
                true => also,
                false => format!("{also}; {}", other.cure),
            }
        };
        let mut lines: Vec<_> = self.others.iter().take(MOST_LISTED).map(line).collect();
        if let [rest @ .., last] = &self.others[lines.len()..] {
            lines.push(format!(
                "and {} more of this kind, the last at {}",
                rest.len() + 1,
                last.place
            ));
        }
        lines
    }
}

impl fmt::Display for WarningGroup<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.first)?;
        if let Some(kind) = self.first.kind {
            write!(f, " [{}]", kind.name())?;
        }
        self.further_lines()
            .iter()
            .try_for_each(|line| write!(f, "\n{line}"))
    }
}

/// How many of `warnings` there are of each kind, by its name.
pub(crate) fn count_by_kind(warnings: &[Diagnostic]) -> BTreeMap<&'static str, usize> {
    let mut counts = BTreeMap::new();
    for kind in warnings.iter().filter_map(|warning| warning.kind) {
        *counts.entry(kind.name()).or_default() += 1;
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_every_kind() {
        let manual = include_str!("../docs/troubleshooting.md");
        for kind in WarningKind::ALL {
            assert!(
                manual.contains(&format!("| `{}` |", kind.name())),
                "{kind:?}"
            );
        }
    }
}
