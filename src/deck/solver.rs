//! `[solver]`.

use super::Deck;
use crate::Result;
use crate::linear::{Linear, Preconditioner, Solver};

pub(crate) fn read(deck: &Deck) -> Result<Solver> {
    let table = deck.root().table("solver")?;
    let methods = [
        ("auto", Linear::Auto),
        ("direct", Linear::Direct),
        ("cg", Linear::Cg),
        ("gmres", Linear::Gmres),
    ];
    let preconditioners = [
        ("multigrid", Preconditioner::Multigrid),
        ("jacobi", Preconditioner::Jacobi),
        ("none", Preconditioner::None),
    ];
    Ok(Solver::new(
        table.choice("linear", &methods)?.unwrap_or_default(),
        table
            .choice("preconditioner", &preconditioners)?
            .unwrap_or_default(),
    ))
}
