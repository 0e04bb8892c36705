//! What format 2 changes for a solid's deck that states no `format`.

use crate::{
    Result,
    deck::{Deck, Table},
    geometry::Mesh,
};

/// The parts of the model in which this deck differs between the two formats. Looking at a key makes
/// it known, so this comes after the unknown ones are refused.
pub(super) fn changes(deck: &Deck, mesh: Option<&Mesh>) -> Result<Vec<&'static str>> {
    let root = deck.root();
    let materials = root.tables("material")?;
    let laws = materials.iter().filter_map(|table| table.get("damage"));
    let laws: Vec<Table> = laws.map(|item| item.table()).collect::<Result<_>>()?;

    let is_plastic = |table: &Table| {
        matches!(
            table.choice("model", &[("drucker-prager", ())]),
            Ok(Some(()))
        )
    };
    let corrected =
        !root.table("domain")?.has("surface_correction") && !materials.iter().all(is_plastic);
    // A law by its strength has a fracture energy too.
    let calibrated = |law: &Table| law.has("fracture_energy") && !law.has("calibration");
    let changes = [
        (corrected, "surface correction"),
        (laws.iter().any(calibrated), "calibration"),
        (materials.len() > 1 && !laws.is_empty(), "joints"),
        (
            mesh.is_some_and(|mesh| !mesh.elements.is_empty()),
            "bonds across gaps in the mesh",
        ),
    ];
    let applying = changes.into_iter().filter(|change| change.0);
    Ok(applying.map(|change| change.1).collect())
}
