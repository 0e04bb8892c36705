//! A bond law of one's own. It gets the vector kernels, the tangent and every analysis as it is.

use peristat::analysis::Analysis;
use peristat::geometry::{Crack, Domain, Field, Region};
use peristat::solid::{BondLaw, Damage, Load, Material, Problem};

/// The force falls from its peak along a parabola, and meets zero with no slope.
struct Parabolic {
    onset: f64,
    critical: f64,
}

impl BondLaw for Parabolic {
    fn onset_stretch(&self) -> f64 {
        self.onset
    }

    fn critical_stretch(&self) -> f64 {
        self.critical
    }

    fn integrity(&self, stretch: f64) -> (f64, f64) {
        let left = self.critical - stretch;
        let integrity = self.onset / stretch * (left / (self.critical - self.onset)).powi(2);
        (
            integrity,
            -integrity * (1.0 / stretch + 2.0 / left.max(1e-300)),
        )
    }
}

fn main() -> peristat::Result<()> {
    let domain = Domain::lattice([0.0, 0.0], [30.0, 24.0], 1.0)
        .crack(Crack::segment([0.0, 12.0], [10.0, 12.0]));
    let law = Parabolic {
        onset: 1e-4,
        critical: 2e-3,
    };
    let damage = Damage::custom(law).within(Region::new(|[_, y, _]| (y - 12.0).abs() < 6.0));
    let solid = Problem::new(domain)
        .material(Material::bond_based(30e3).damage(damage))
        .displacement(Load::on(Region::new(|[_, y, _]| y < 3.0)).x(0.0).y(0.0))
        .displacement(
            Load::on(Region::new(|[_, y, _]| y > 21.0))
                .x(0.0)
                .y(Field::ramp(0.02)),
        )
        .build()?;

    let steps: Vec<_> = Analysis::default()
        .start(solid)?
        .collect::<Result<_, _>>()?;
    let last = &steps[steps.len() - 1];
    println!(
        "{} bonds broke, and spent {:.4}.",
        last.broken_bonds, last.dissipated_energy
    );
    // The crack is stable, so all the work that was done is in the body.
    let balance = (last.strain_energy + last.dissipated_energy) / last.external_work;
    assert!(last.broken_bonds > 100 && (balance - 1.0).abs() < 0.02);
    Ok(())
}

#[test]
fn runs() -> peristat::Result<()> {
    main()
}
