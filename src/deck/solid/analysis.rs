//! `[analysis]` of a solid.

use crate::{
    Diagnostic, Result, WarningKind,
    analysis::{Analysis, Explicit, Method, Switch},
    deck::{Deck, solver},
    parallel::Communicator,
};

const METHODS: [Method; 5] = [
    Method::Adaptive,
    Method::Implicit,
    Method::Relaxation,
    Method::Dynamic,
    Method::ArcLength,
];
const EXPLICIT: [(&str, Explicit); 2] = [
    ("relaxation", Explicit::Relaxation),
    ("dynamic", Explicit::Dynamic),
];
const SWITCHES: [(&str, Switch); 2] = [("auto", Switch::Auto), ("onset", Switch::Onset)];

/// The analysis, and what the advice needs to know of it.
pub(super) struct Settings {
    pub(super) analysis: Analysis,
    pub(super) method: Method,
    pub(super) steps: Option<usize>,
    pub(super) end: f64,
}

pub(super) fn read(deck: &Deck, warnings: &mut Vec<Diagnostic>) -> Result<Settings> {
    let table = deck.root().table("analysis")?;
    let methods = METHODS.map(|method| (method.name(), method));
    let method = table.choice("method", &methods)?.unwrap_or_default();
    let explicit = table.choice("explicit", &EXPLICIT)?.unwrap_or_default();
    let (steps, end) = (table.count("steps")?, table.number("end")?.unwrap_or(1.0));
    let eigenvalues = table.flag("eigenvalues")?.unwrap_or(false);
    let mut analysis = Analysis::new(method)
        .end(end)
        .explicit(explicit)
        .switch(table.choice("switch", &SWITCHES)?.unwrap_or_default())
        .damping(table.number("damping")?.unwrap_or(0.0))
        .eigenvalues(eigenvalues)
        .energy_corrections(!deck.is_format_1())
        .solver(solver::read(deck)?);
    if let Some(steps) = steps {
        analysis = analysis.steps(steps);
    }
    if let Some(tolerance) = table.number("tolerance")? {
        analysis = analysis.tolerance(tolerance);
    }
    if let Some(iterations) = table.count("ramp_iterations")? {
        analysis = analysis.ramp_iterations(iterations);
    }
    if let Some(time_step) = table.number("time_step")? {
        analysis = analysis.time_step(time_step);
    }
    warnings.extend(ignored(deck, method, explicit)?);
    Ok(Settings {
        analysis,
        method,
        steps,
        end,
    })
}

/// Warns of each setting that is given though the method has no use for it.
fn ignored(deck: &Deck, method: Method, explicit: Explicit) -> Result<Vec<Diagnostic>> {
    let root = deck.root();
    let (analysis, solver) = (root.table("analysis")?, root.table("solver")?);
    let (adaptive, dynamic) = (method == Method::Adaptive, method == Method::Dynamic);
    let relaxation = method == Method::Relaxation;
    let inertia = dynamic || adaptive && explicit == Explicit::Dynamic;
    let implicit = !dynamic && !relaxation;
    let uses = [
        (&analysis, "explicit", adaptive, "adaptive"),
        (&analysis, "switch", adaptive, "adaptive"),
        (&analysis, "ramp_iterations", relaxation, "relaxation"),
        (&analysis, "time_step", inertia, "dynamic"),
        (&analysis, "damping", inertia, "dynamic"),
        (&analysis, "tolerance", !dynamic, "adaptive"),
        (&solver, "linear", implicit, "adaptive"),
        (&solver, "preconditioner", implicit, "adaptive"),
        (&root, "initial_velocity", dynamic, "dynamic"),
    ];
    let mut warnings = Vec::new();
    for (table, key, used, user) in uses {
        if table.has(key) && !used {
            warnings.push(WarningKind::IgnoredSetting.at(
                table.place(key),
                format!("the {} method ignores `{key}`", method.name()),
                format!("remove it, or set method = \"{user}\""),
            ));
        }
    }
    let direct = solver
        .choice("linear", &[("direct", ())])
        .is_ok_and(|c| c.is_some());
    if implicit && direct && !Communicator::current().is_alone() {
        let cause = "the direct solver needs one process, so the ranks iterate to the same tolerance instead";
        warnings.push(WarningKind::IgnoredSetting.at("solver.linear", cause, "remove it"));
    } else if implicit && direct && solver.has("preconditioner") {
        let (place, cause) = (
            "solver.preconditioner",
            "the direct solver ignores `preconditioner`",
        );
        warnings.push(WarningKind::IgnoredSetting.at(
            place,
            cause,
            "remove it, or set linear = \"cg\"",
        ));
    }
    Ok(warnings)
}
