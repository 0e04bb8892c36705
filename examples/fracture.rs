//! A fracture study without a deck: a plate with a hole is pulled until it parts.

use peristat::analysis::Analysis;
use peristat::geometry::{Domain, Field, Region, SurfaceCorrection};
use peristat::solid::{Damage, Load, Material, Problem};

fn main() -> peristat::Result<()> {
    let domain = Domain::lattice([-0.025, -0.028], [0.025, 0.028], 1e-3)
        .keep(|[x, y, _]| x.hypot(y) > 0.005)
        .thickness(1e-3)
        .surface_correction(SurfaceCorrection::Energy);
    let top = Region::new(|[_, y, _]| y > 0.025);
    let bottom = Region::new(|[_, y, _]| y < -0.025);
    let solid = Problem::new(domain)
        .material(Material::bond_based(192e9).damage(Damage::tanh(0.015, 0.02, 3.0)))
        .set("top", top.clone())
        .displacement(Load::on(top).x(0.0).y(Field::ramp(0.275e-3)))
        .displacement(Load::on(bottom).x(0.0).y(Field::ramp(-0.275e-3)))
        .build()?;

    let mut peak = 0f64;
    for step in Analysis::default().steps(50).start(solid)? {
        peak = peak.max(step?.sets[0].force[1]);
    }
    println!("The plate bore {:.1} kN.", peak / 1e3);
    // An independent prototype with the same correction gives 56.4 kN.
    assert!((peak / 56.4e3 - 1.0).abs() < 0.02);
    Ok(())
}

#[test]
fn runs() -> peristat::Result<()> {
    main()
}
