//! Sparse factorisations by faer, with the symbolic analysis kept while the pattern stays.

use super::substitution::substitute;
use super::{BlockMatrix, Breakdown, Operator};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::Solve;
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, LltRef, SymbolicCholesky, SymbolicCholeskyRaw,
    SymmetricOrdering, factorize_symbolic_cholesky, supernodal::SupernodalLltRef,
};
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::linalg::{SupernodalThreshold, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

/// What is known of a matrix, which decides how it is factorised and iterated on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symmetry {
    /// Cholesky, or LDLT if the matrix turns out to be indefinite; conjugate gradients.
    Symmetric,
    /// LU with pivoting; GMRES.
    General,
}

enum Factors {
    Cholesky {
        symbolic: Box<SymbolicCholesky<usize>>,
        values: Vec<f64>,
        definite: bool,
    },
    Lu {
        symbolic: SymbolicLu<usize>,
        factors: Box<Option<Lu<usize, f64>>>,
    },
}

/// The factors of a square matrix. As an [`Operator`] it applies the inverse.
pub(crate) struct Direct {
    symmetry: Symmetry,
    /// The block pattern that was analysed.
    pattern: (Vec<usize>, Vec<u32>),
    factors: Factors,
}

/// The rows of a block matrix as the columns of a scalar one, which is thus its transpose.
struct Columns {
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
}

impl Columns {
    /// Of a symmetric matrix, only the upper triangle is kept.
    fn new(matrix: &BlockMatrix, symmetry: Symmetry) -> Self {
        let size = matrix.block[0];
        let mut columns = Self {
            starts: vec![0],
            rows: Vec::new(),
            values: Vec::new(),
        };
        for column in 0..matrix.rows() {
            let end = if symmetry == Symmetry::Symmetric {
                column + 1
            } else {
                matrix.rows()
            };
            for (j, block) in matrix
                .row(column / size)
                .take_while(|(j, _)| j * size < end)
            {
                let len = size.min(end - j * size);
                columns.rows.extend(j * size..j * size + len);
                columns
                    .values
                    .extend_from_slice(&block[column % size * size..][..len]);
            }
            columns.starts.push(columns.rows.len());
        }
        columns
    }

    fn view(&self) -> SparseColMatRef<'_, usize, f64> {
        SparseColMatRef::new(pattern(&self.starts, &self.rows), &self.values)
    }
}

fn pattern<'a>(starts: &'a [usize], rows: &'a [usize]) -> SymbolicSparseColMatRef<'a, usize> {
    let n = starts.len() - 1;
    SymbolicSparseColMatRef::new_checked(n, n, starts, None, rows)
}

/// A minimum-degree order of the unknowns and its inverse, found on the far smaller block graph.
fn order(matrix: &BlockMatrix) -> Result<[Vec<usize>; 2], Breakdown> {
    let (n, size) = (matrix.nodes(), matrix.block[0]);
    let rows: Vec<usize> = matrix.columns.iter().map(|&j| j as usize).collect();
    let (mut forward, mut inverse) = (vec![0; n], vec![0; n]);
    let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(n, rows.len()));
    let graph = pattern(&matrix.starts, &rows);
    amd::order(
        &mut forward,
        &mut inverse,
        graph,
        Default::default(),
        MemStack::new(&mut scratch),
    )
    .map_err(|_| Breakdown::TooLarge)?;
    Ok([forward, inverse].map(|nodes| {
        nodes
            .iter()
            .flat_map(|i| i * size..(i + 1) * size)
            .collect()
    }))
}

impl Direct {
    /// Factorises `matrix`, reusing the analysis in `previous` if that was of the same pattern.
    pub(crate) fn new(
        matrix: &BlockMatrix,
        symmetry: Symmetry,
        previous: Option<Self>,
    ) -> Result<Self, Breakdown> {
        let columns = Columns::new(matrix, symmetry);
        let fits = |old: &Self| {
            old.symmetry == symmetry
                && old.pattern.0 == matrix.starts
                && old.pattern.1 == matrix.columns
        };
        let mut direct = match previous.filter(fits) {
            Some(direct) => direct,
            None => Self::analyse(matrix, &columns, symmetry)?,
        };
        direct.factorise(&columns)?;
        Ok(direct)
    }

    /// Whether the matrix is symmetric and positive definite.
    pub(crate) fn is_definite(&self) -> bool {
        matches!(self.factors, Factors::Cholesky { definite: true, .. })
    }

    fn analyse(
        matrix: &BlockMatrix,
        columns: &Columns,
        symmetry: Symmetry,
    ) -> Result<Self, Breakdown> {
        let graph = pattern(&columns.starts, &columns.rows);
        let factors = match symmetry {
            Symmetry::Symmetric => {
                let [forward, inverse] = order(matrix)?;
                let order = SymmetricOrdering::Custom(PermRef::new_checked(
                    &forward,
                    &inverse,
                    forward.len(),
                ));
                // The unknowns of a block always form a supernode, however sparse the rest is.
                let mut settings = CholeskySymbolicParams::default();
                if matrix.block[0] > 1 {
                    settings.supernodal_flop_ratio_threshold =
                        SupernodalThreshold::FORCE_SUPERNODAL;
                }
                let symbolic = factorize_symbolic_cholesky(graph, Side::Upper, order, settings)
                    .map_err(|_| Breakdown::TooLarge)?;
                let mut values = Vec::new();
                values
                    .try_reserve_exact(symbolic.len_val())
                    .map_err(|_| Breakdown::TooLarge)?;
                values.resize(symbolic.len_val(), 0.0);
                Factors::Cholesky {
                    symbolic: Box::new(symbolic),
                    values,
                    definite: true,
                }
            }
            Symmetry::General => Factors::Lu {
                symbolic: SymbolicLu::try_new(graph).map_err(|_| Breakdown::TooLarge)?,
                factors: Box::new(None),
            },
        };
        Ok(Self {
            symmetry,
            pattern: (matrix.starts.clone(), matrix.columns.clone()),
            factors,
        })
    }

    fn factorise(&mut self, columns: &Columns) -> Result<(), Breakdown> {
        let matrix = columns.view();
        match &mut self.factors {
            Factors::Cholesky {
                symbolic,
                values,
                definite,
            } => {
                let need = symbolic
                    .factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default())
                    .or(symbolic
                        .factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()));
                let mut scratch = MemBuffer::try_new(need).map_err(|_| Breakdown::TooLarge)?;
                let stack = MemStack::new(&mut scratch);
                *definite = symbolic
                    .factorize_numeric_llt(
                        values,
                        matrix,
                        Side::Upper,
                        Default::default(),
                        Par::Seq,
                        stack,
                        Default::default(),
                    )
                    .is_ok();
                if !*definite {
                    symbolic
                        .factorize_numeric_ldlt(
                            values,
                            matrix,
                            Side::Upper,
                            Default::default(),
                            Par::Seq,
                            stack,
                            Default::default(),
                        )
                        .map_err(|_| Breakdown::Singular)?;
                }
            }
            Factors::Lu { symbolic, factors } => {
                **factors = None;
                let lu = Lu::try_new_with_symbolic(symbolic.clone(), matrix);
                **factors = Some(lu.map_err(|error| match error {
                    faer::sparse::linalg::LuError::SymbolicSingular { .. } => Breakdown::Singular,
                    faer::sparse::linalg::LuError::Generic(_) => Breakdown::TooLarge,
                })?);
            }
        }
        Ok(())
    }
}

impl Operator for Direct {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        if let Factors::Cholesky {
            symbolic,
            values,
            definite: true,
        } = &self.factors
            && let SymbolicCholeskyRaw::Supernodal(supernodes) = symbolic.raw()
            && let Some((forward, inverse)) = symbolic.perm().map(|order| order.arrays())
        {
            let mut ordered: Vec<f64> = forward.iter().map(|&i| x[i]).collect();
            substitute(SupernodalLltRef::new(supernodes, values), &mut ordered);
            return y
                .iter_mut()
                .zip(inverse)
                .for_each(|(y, &i)| *y = ordered[i]);
        }
        y.copy_from_slice(x);
        let y = MatMut::from_column_major_slice_mut(y, x.len(), 1);
        match &self.factors {
            Factors::Cholesky {
                symbolic,
                values,
                definite,
            } => {
                let mut scratch =
                    MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
                let stack = MemStack::new(&mut scratch);
                if *definite {
                    LltRef::new(symbolic, values).solve_in_place_with_conj(
                        Conj::No,
                        y,
                        Par::Seq,
                        stack,
                    );
                } else {
                    LdltRef::new(symbolic, values).solve_in_place_with_conj(
                        Conj::No,
                        y,
                        Par::Seq,
                        stack,
                    );
                }
            }
            Factors::Lu { factors, .. } => {
                if let Some(lu) = factors.as_ref() {
                    lu.solve_transpose_in_place(y);
                }
            }
        }
    }
}
