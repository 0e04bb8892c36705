//! What is to be solved.

use super::{Boundary, Discretisation, Function, Method, manufactured, methods, singular};
use crate::geometry::{DEFAULT_HORIZON, Nodes};
use crate::operator::{Coefficients, RadialKernel};
use crate::{Error, Result};

/// A linear equation of second order with constant coefficients.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Equation(pub(crate) Law);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Law {
    Poisson {
        conductivity: f64,
        velocity: [f64; 3],
    },
    Navier {
        youngs_modulus: f64,
        poisson_ratio: f64,
        plane_stress: bool,
    },
}

impl Equation {
    /// `-conductivity lap u = source`
    pub fn poisson(conductivity: f64) -> Self {
        Self::convection(conductivity, [0.0; 3])
    }

    /// `-conductivity lap u + velocity . grad u = source`
    pub fn convection(conductivity: f64, velocity: [f64; 3]) -> Self {
        Self(Law::Poisson {
            conductivity,
            velocity,
        })
    }

    /// `-div stress = source` for an isotropic solid: a bar in 1D, and plane strain in 2D.
    pub fn navier(youngs_modulus: f64, poisson_ratio: f64) -> Self {
        Self(Law::Navier {
            youngs_modulus,
            poisson_ratio,
            plane_stress: false,
        })
    }

    /// As [`Self::navier`], but for a thin plate in 2D.
    pub fn plane_stress(youngs_modulus: f64, poisson_ratio: f64) -> Self {
        Self(Law::Navier {
            youngs_modulus,
            poisson_ratio,
            plane_stress: true,
        })
    }

    /// The coefficients as they act in `dimension` axes.
    pub(crate) fn coefficients(&self, dimension: usize) -> Coefficients {
        match self.0 {
            Law::Poisson {
                conductivity,
                velocity,
            } => Coefficients::Scalar {
                conductivity,
                velocity,
            },
            Law::Navier {
                youngs_modulus: e,
                poisson_ratio: nu,
                plane_stress,
            } => {
                let mu = e / (2.0 * (1.0 + nu));
                let (lambda, mu) = match dimension {
                    // A bar depends only on lambda + 2 mu; equal constants make it bond-based.
                    1 => (e / 3.0, e / 3.0),
                    2 if plane_stress => (e * nu / (1.0 - nu * nu), mu),
                    _ => (e * nu / ((1.0 + nu) * (1.0 - 2.0 * nu)), mu),
                };
                Coefficients::Elastic { lambda, mu }
            }
        }
    }

    fn check(&self, dimension: usize) -> Result<()> {
        let (key, modulus) = match self.0 {
            Law::Poisson { conductivity, .. } => ("equation.conductivity", conductivity),
            Law::Navier { youngs_modulus, .. } => ("equation.youngs_modulus", youngs_modulus),
        };
        if !(modulus > 0.0 && modulus.is_finite()) {
            let cause = format!("this must be positive, but it is {modulus}");
            return Err(Error::input(key, cause, "give a value above zero"));
        }
        if let Law::Navier {
            poisson_ratio: nu,
            plane_stress,
            ..
        } = self.0
        {
            let thin = dimension == 1 || dimension == 2 && plane_stress;
            if !(nu > -1.0 && (nu < 0.5 || thin && nu == 0.5)) {
                return Err(Error::input(
                    "equation.poisson_ratio",
                    format!("no stable solid has a Poisson's ratio of {nu}"),
                    "give a value above -1 and below 0.5",
                ));
            }
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Horizon {
    Default,
    Constant(f64),
    Varying(Function),
}

impl Horizon {
    /// The value at `x`, if it varies.
    pub(super) fn varying_at(&self, x: [f64; 3]) -> Option<f64> {
        match self {
            Self::Varying(horizon) => Some(horizon.unchecked(x, 0.0)[0]),
            Self::Default | Self::Constant(_) => None,
        }
    }
}

/// An equation on a set of nodes, with its method and its data.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) nodes: Nodes,
    pub(crate) equation: Equation,
    pub(crate) method: Method,
    pub(crate) horizon: Horizon,
    pub(crate) kernel_exponent: Option<f64>,
    pub(crate) source: Option<Function>,
    pub(crate) nonlocal_source: bool,
    pub(crate) exact: Option<Function>,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) mean: Option<f64>,
    /// PDDO only: boundary values bind the fit at a node, rather than the node's own unknown.
    pub(crate) fitted_values: bool,
}

impl Problem {
    /// The problem with no source, and so far no boundary conditions.
    pub fn new(nodes: Nodes, equation: Equation, method: Method) -> Self {
        Self {
            nodes,
            equation,
            method,
            horizon: Horizon::Default,
            kernel_exponent: None,
            source: None,
            nonlocal_source: false,
            exact: None,
            boundaries: Vec::new(),
            mean: None,
            fitted_values: false,
        }
    }

    /// Sets the horizon. The default is 3.015 spacings, or what the PDDO's order needs.
    pub fn horizon(mut self, horizon: f64) -> Self {
        self.horizon = Horizon::Constant(horizon);
        self
    }

    /// Sets a horizon that varies with position, for PDDO and quadrature.
    pub fn varying_horizon(mut self, horizon: Function) -> Self {
        self.horizon = Horizon::Varying(horizon);
        self
    }

    /// Makes the kernel of a nonlocal method fall as the bond's length to this power. The default
    /// is 0 for a scalar equation and 1 for Navier's.
    pub fn kernel_exponent(mut self, exponent: f64) -> Self {
        self.kernel_exponent = Some(exponent);
        self
    }

    /// Sets the source, or body force.
    pub fn source(mut self, source: Function) -> Self {
        self.source = Some(source);
        self
    }

    /// Takes for the source the nonlocal operator applied to the exact solution, which then solves
    /// the nonlocal problem at any horizon.
    pub fn nonlocal_source(mut self) -> Self {
        self.nonlocal_source = true;
        self
    }

    /// Sets the solution that errors are measured from, and that is imposed wherever no boundary
    /// condition applies.
    pub fn exact(mut self, exact: Function) -> Self {
        self.exact = Some(exact);
        self
    }

    /// Adds a boundary condition. Later ones win.
    pub fn boundary(mut self, boundary: Boundary) -> Self {
        self.boundaries.push(boundary);
        self
    }

    /// Fixes the mean of a scalar field that has a flux on all of its boundary.
    pub fn mean(mut self, mean: f64) -> Self {
        self.mean = Some(mean);
        self
    }

    /// Builds the linear system, or says why the method cannot, or why it would be singular.
    pub fn discretise(self) -> Result<Discretisation> {
        let discretisation = self.assemble(false)?;
        singular::check(&discretisation)?;
        Ok(discretisation)
    }

    /// Builds the system, singular or not. With `every_row`, prescribed unknowns get their row of
    /// the equation too, where the method would otherwise save the work.
    pub(crate) fn assemble(mut self, every_row: bool) -> Result<Discretisation> {
        self.equation.check(self.nodes.dimension())?;
        methods::check(&self)?;
        if self.nonlocal_source {
            self.source = Some(manufactured::nonlocal_source(&self)?);
        }
        methods::discretise(self, every_row)
    }

    pub(crate) fn coefficients(&self) -> Coefficients {
        self.equation.coefficients(self.nodes.dimension())
    }

    /// The unknowns at each node.
    pub(crate) fn components(&self) -> usize {
        self.coefficients().components(self.nodes.dimension())
    }

    /// The horizon of a nonlocal method at `x`.
    pub(crate) fn horizon_at(&self, x: [f64; 3], default_spacing: f64) -> Result<f64> {
        let horizon = match &self.horizon {
            Horizon::Default => DEFAULT_HORIZON * default_spacing,
            Horizon::Constant(horizon) => *horizon,
            Horizon::Varying(horizon) => horizon.at(x, 0.0)?[0],
        };
        if horizon > 0.0 && horizon.is_finite() {
            return Ok(horizon);
        }
        let cause = format!("the horizon must be positive, but it is {horizon}");
        Err(Error::input(
            "domain.horizon",
            cause,
            "give a length above zero",
        ))
    }

    /// The kernel of a nonlocal method, with the horizon of the first node.
    pub(crate) fn kernel(&self) -> Result<RadialKernel> {
        let elastic = matches!(self.coefficients(), Coefficients::Elastic { .. });
        RadialKernel::new(
            self.nodes.dimension(),
            self.horizon_at(self.nodes.positions()[0], self.nodes.mean_spacing())?,
            self.kernel_exponent.unwrap_or(f64::from(elastic)),
        )
    }
}
