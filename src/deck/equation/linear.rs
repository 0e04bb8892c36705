//! `[equation]` for Poisson's and Navier's equations, and for heat, which adds a rate to the first.

use super::domain::Domain;
use super::{boundary, data};
use crate::deck::expr::TIME;
use crate::deck::{Deck, Expr, Item, Table};
use crate::equation::{Boundary, Equation, Function, Method, Problem, Summation};
use crate::operator::Coefficients;
use crate::operator::fem::{Ball, Diagonal, Fem};
use crate::operator::pddo::{Family, Form, Pddo};
use crate::operator::rk::Rule;
use crate::operator::tree::Tree;
use crate::{Diagnostic, Result, WarningKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Poisson,
    Navier,
    Heat,
}

/// A linear equation as read. Nothing costly is built until [`Posed::problem`].
pub(super) struct Posed {
    domain: Domain,
    equation: Equation,
    method: Method,
    kernel_exponent: Option<f64>,
    pub(super) exact: Option<Function>,
    source: Option<Function>,
    nonlocal_source: bool,
    boundaries: Vec<Boundary>,
    mean: Option<f64>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Posed {
    /// Reads `[domain]`, `[[boundary]]` and the keys of `[equation]` that these kinds share.
    pub(super) fn read(deck: &Deck, kind: Kind) -> Result<Self> {
        let mut domain = Domain::read(deck)?;
        let mut warnings = std::mem::take(&mut domain.warnings);
        let (table, dimension) = (deck.root().table("equation")?, domain.dimension);
        let method = method(&table, dimension, &mut warnings)?;
        let equation = match kind {
            Kind::Navier => navier(&table, dimension, &method)?,
            Kind::Poisson | Kind::Heat => scalar(&table, dimension, &mut warnings)?,
        };
        let coefficients = equation.coefficients(dimension);
        let components = coefficients.components(dimension);
        let field =
            |key: &str| table.optional(key, |item| data::expressions(item, components, &[]));
        let (exact, given) = (field("exact")?, field("source")?);

        let nonlocal_source =
            table.choice("manufactured", &[("classical", false), ("nonlocal", true)])?;
        if nonlocal_source.is_some() && (given.is_some() || exact.is_none()) {
            let cause = "a source is manufactured from `exact`, and only where none is given";
            return Err(table.error("manufactured", cause, "give `exact` and no `source`"));
        } else if nonlocal_source == Some(true) && kind == Kind::Heat {
            return Err(table.error(
                "manufactured",
                "the nonlocal source is for static equations",
                "give `source`",
            ));
        }
        let exact_flux = |u: &[Expr], a: usize, b: usize| flux(&coefficients, dimension, u, a, b);
        let manufacture = |u: &Vec<Expr>| {
            let component = |a: usize| {
                let rate = if kind == Kind::Heat {
                    u[a].derivative(TIME)
                } else {
                    Expr::constant(0.0)
                };
                (0..dimension).fold(rate, |sum, b| match coefficients {
                    Coefficients::Scalar { velocity, .. } if velocity[b] != 0.0 => {
                        sum + u[a].derivative(b) * velocity[b] - exact_flux(u, a, b).derivative(b)
                    }
                    _ => sum - exact_flux(u, a, b).derivative(b),
                })
            };
            data::function(
                &table.place("exact"),
                (0..components).map(component).collect(),
            )
        };
        let source = given.map(|source| data::function(&table.place("source"), source));
        let context = boundary::Context {
            load: if kind == Kind::Navier {
                "traction"
            } else {
                "flux"
            },
            exact: exact.as_deref(),
            exact_flux: &exact_flux,
            components,
            dimension,
        };
        Ok(Self {
            boundaries: boundary::read(deck, &context)?,
            source: source.or_else(|| exact.as_ref().map(manufacture)),
            exact: exact.map(|exact| data::function(&table.place("exact"), exact)),
            nonlocal_source: nonlocal_source.unwrap_or(false),
            kernel_exponent: table.number("kernel_exponent")?,
            mean: if kind == Kind::Poisson {
                table.number("mean")?
            } else {
                None
            },
            domain,
            equation,
            method,
            warnings,
        })
    }

    pub(super) fn problem(self) -> Result<Problem> {
        let mut problem = Problem::new(self.domain.nodes()?, self.equation, self.method);
        if let Some(horizon) = self.domain.horizon {
            problem = match horizon.as_constant() {
                Some(horizon) => problem.horizon(horizon),
                None => problem.varying_horizon(data::function("domain.horizon", vec![horizon])),
            };
        }
        Ok(Problem {
            kernel_exponent: self.kernel_exponent,
            source: self.source,
            nonlocal_source: self.nonlocal_source,
            exact: self.exact,
            boundaries: self.boundaries,
            mean: self.mean,
            ..problem
        })
    }
}

/// The flux of component `a` of `u` along axis `b`: the conductivity times the slope, or the stress.
fn flux(coefficients: &Coefficients, dimension: usize, u: &[Expr], a: usize, b: usize) -> Expr {
    match *coefficients {
        Coefficients::Scalar { conductivity, .. } => u[a].derivative(b) * conductivity,
        Coefficients::Elastic { lambda, mu } => {
            let shear = (u[a].derivative(b) + u[b].derivative(a)) * mu;
            (0..dimension)
                .filter(|_| a == b)
                .fold(shear, |sum, c| sum + u[c].derivative(c) * lambda)
        }
    }
}

const PLANES: [(&str, bool); 2] = [("stress", true), ("strain", false)];

fn scalar(table: &Table, dimension: usize, warnings: &mut Vec<Diagnostic>) -> Result<Equation> {
    let domain = table.deck().root().table("domain")?;
    if domain.choice("plane", &PLANES)?.is_some() {
        warnings.push(WarningKind::IgnoredSetting.at(
            domain.place("plane"),
            "a scalar equation ignores this",
            "remove it",
        ));
    }
    let mut velocity = [0.0; 3];
    if let Some(item) = table.get("velocity") {
        for (speed, item) in velocity.iter_mut().zip(data::components(&item, dimension)?) {
            *speed = item.number()?;
        }
    }
    Ok(Equation::convection(
        table.positive("conductivity")?.unwrap_or(1.0),
        velocity,
    ))
}

fn navier(table: &Table, dimension: usize, method: &Method) -> Result<Equation> {
    let domain = table.deck().root().table("domain")?;
    let plane_stress = domain.choice("plane", &PLANES)?;
    if plane_stress.is_some() && dimension != 2 {
        return Err(domain.error(
            "plane",
            format!("there is no plane in {dimension}D"),
            "remove it",
        ));
    }
    let plane_stress = dimension == 2 && plane_stress.unwrap_or(true);
    let modulus = table.require("youngs_modulus")?.positive()?;
    let ratio = match table.number("poisson_ratio")? {
        Some(ratio) => ratio,
        None if plane_stress && matches!(method, Method::Fem(_)) => 1.0 / 3.0,
        None if dimension == 1 || matches!(method, Method::Fem(_)) => 0.25,
        None => return Err(table.missing("poisson_ratio")),
    };
    Ok(if plane_stress {
        Equation::plane_stress(modulus, ratio)
    } else {
        Equation::navier(modulus, ratio)
    })
}

/// The keys that only some methods use. Any may stand in a deck, so that methods can be swapped.
const OWN_KEYS: [(&str, &[&str]); 4] = [
    ("pddo", &["order", "form", "family"]),
    ("rk", &["kernel_exponent", "rule"]),
    (
        "fem",
        &[
            "kernel_exponent",
            "kernel",
            "elements",
            "ball",
            "diagonal",
            "load",
        ],
    ),
    (
        "quadrature",
        &["kernel_exponent", "summation", "compression"],
    ),
];

fn method(table: &Table, dimension: usize, warnings: &mut Vec<Diagnostic>) -> Result<Method> {
    let rules = [
        ("continuous", Rule::Continuous),
        ("quasi-discrete", Rule::QuasiDiscrete),
    ];
    let tree = Summation::Tree(
        table
            .positive("compression")?
            .unwrap_or(Tree::tolerance(dimension)),
    );
    let summations = [
        ("auto", Summation::Auto),
        ("sparse", Summation::Sparse),
        ("tree", tree),
        ("least-squares", Summation::LeastSquares),
    ];
    let summation =
        table
            .choice("summation", &summations)?
            .unwrap_or(if table.has("compression") {
                tree
            } else {
                Summation::Auto
            });
    let methods = [
        Method::Pddo(pddo(table)?),
        Method::Rk(table.choice("rule", &rules)?.unwrap_or_default()),
        Method::Fem(fem(table)?),
        Method::Quadrature(summation),
    ]
    .map(|method| (method.name(), method));
    let method = table
        .choice("method", &methods)?
        .unwrap_or_else(|| methods[0].1.clone());

    let users = |key: &str| {
        OWN_KEYS
            .iter()
            .filter(|own| own.1.contains(&key))
            .map(|own| own.0)
            .collect::<Vec<_>>()
    };
    let mut keys: Vec<&str> = OWN_KEYS.iter().flat_map(|own| own.1).copied().collect();
    keys.sort_unstable();
    keys.dedup();
    for key in keys
        .into_iter()
        .filter(|key| table.has(key) && !users(key).contains(&method.name()))
    {
        let cause = format!("{} ignores `{key}`", method.name());
        warnings.push(WarningKind::IgnoredSetting.at(
            table.place(key),
            cause,
            format!("it is for {}", users(key).join(", ")),
        ));
    }
    Ok(method)
}

/// `order`, `form` and `family`.
pub(super) fn pddo(table: &Table) -> Result<Pddo> {
    let form = table.choice(
        "form",
        &[("difference", Form::Difference), ("full", Form::Full)],
    )?;
    let family = table.choice("family", &[("ball", Family::Ball), ("box", Family::Box)])?;
    let order = table.optional("order", Item::count)?.unwrap_or(2);
    Ok(Pddo::new(order)
        .form(form.unwrap_or_default())
        .family(family.unwrap_or_default()))
}

fn fem(table: &Table) -> Result<Fem> {
    let balls = [
        ("exact", Ball::Exact),
        ("square", Ball::Square),
        ("nocaps", Ball::NoCaps),
        ("approxcaps", Ball::ApproxCaps),
    ];
    let diagonals = [("falling", Diagonal::Falling), ("rising", Diagonal::Rising)];
    let is_second = |key: &str, [first, second]: [&str; 2]| {
        table
            .choice(key, &[(first, false), (second, true)])
            .map(Option::unwrap_or_default)
    };
    Ok(Fem {
        ball: table.choice("ball", &balls)?.unwrap_or_default(),
        diagonal: table.choice("diagonal", &diagonals)?.unwrap_or_default(),
        discontinuous: is_second("elements", ["continuous", "discontinuous"])?,
        interpolated_source: is_second("load", ["integrated", "interpolated"])?,
        fractional: is_second("kernel", ["power", "fractional"])?,
    })
}
