//! A loop of one's own: the tangent as a sprs matrix, and its lowest modes by faer.

use faer::{Mat, Side};
use peristat::geometry::{Domain, Region};
use peristat::solid::{Load, Material, Problem};
use std::f64::consts::FRAC_PI_2;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (modulus, density, spacing) = (200e9, 7850.0, 1.0 / 300.0);
    let mut bar = Problem::new(Domain::lattice([-3.0 * spacing], [1.0], spacing))
        .material(Material::bond_based(modulus).density(density))
        .displacement(Load::on(Region::new(|[x, ..]| x < 0.0)).x(0.0))
        .build()?;

    let stiffness: sprs::CsMat<f64> = bar.tangent(&vec![0.0; bar.unknowns()]);
    let (masses, held) = (bar.masses()?, bar.prescribed(0.0)?);
    let free: Vec<usize> = (0..bar.unknowns())
        .filter(|&n| held.iter().all(|entry| entry.0 != n))
        .collect();
    let scaled = Mat::from_fn(free.len(), free.len(), |i, j| {
        let (i, j) = (free[i], free[j]);
        stiffness.get(i, j).unwrap_or(&0.0) / (masses[i] * masses[j]).sqrt()
    });
    let squares = scaled
        .self_adjoint_eigenvalues(Side::Lower)
        .map_err(|error| format!("{error:?}"))?;

    for (square, odd) in squares.iter().zip([1.0, 3.0, 5.0]) {
        // A classical bar that is held at one end has an odd number of quarter waves.
        let classical = odd * FRAC_PI_2 * f64::sqrt(modulus / density);
        println!("{:8.0} rad/s, against {classical:8.0}", square.sqrt());
        assert!((square.sqrt() / classical - 1.0).abs() < 0.01);
    }
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
