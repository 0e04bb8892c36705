//! Matrices and vectors in Matrix Market form.

use std::{fmt::Display, io::Write};

use sprs::CsMatViewI;

use super::Folder;
use crate::Result;

/// Writes a sparse matrix in coordinate form, stored zeros included.
pub(crate) fn write_matrix<I: sprs::SpIndex + Display, P: sprs::SpIndex>(
    folder: &Folder,
    name: &str,
    matrix: CsMatViewI<f64, I, P>,
) -> Result<()> {
    folder.write_with(name, |file| {
        sprs::io::write_matrix_market_to_bufwrite(file, matrix)
    })
}

/// Writes a dense column, which is a form that sprs does not have.
pub(crate) fn write_vector(folder: &Folder, name: &str, values: &[f64]) -> Result<()> {
    folder.write_with(name, |file| {
        writeln!(
            file,
            "%%MatrixMarket matrix array real general\n{} 1",
            values.len()
        )?;
        values
            .iter()
            .try_for_each(|value| writeln!(file, "{value:e}"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_reads_back_exactly() {
        let scratch = tempfile::tempdir().unwrap();
        let matrix = sprs::CsMat::new(
            (2, 3),
            vec![0, 2, 3],
            vec![0, 2, 1],
            vec![1.0 / 3.0, 0.0, -2e11],
        );
        write_matrix(
            &Folder::open(scratch.path()).unwrap(),
            "a.mtx",
            matrix.view(),
        )
        .unwrap();
        let read = sprs::io::read_matrix_market::<f64, usize, _>(scratch.path().join("a.mtx"));
        assert_eq!(read.unwrap().to_csr::<usize>(), matrix);
    }
}
