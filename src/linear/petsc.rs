//! Distributed linear solves by PETSc: its Krylov methods on our operators, and its GAMG on our
//! coarse matrix. All calls into PETSc are here.

#![expect(unsafe_code, reason = "PETSc is a C library")]
#![allow(
    clippy::useless_conversion,
    reason = "`PetscBool` is `bool` from PETSc 3.24 on"
)]

use crate::linear::krylov::{Krylov, RESTART};
use crate::linear::{BlockMatrix, Breakdown, Effort, Operator, Symmetry};
use crate::parallel::Halo;
use std::ffi::{CStr, c_void};
use std::ptr::{null, null_mut};

#[allow(
    warnings,
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    reason = "generated from PETSc's headers"
)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
}
use sys::PetscInt;

/// Calls a function of PETSc. It fails only for want of memory or by our mistake, and has then
/// printed why; the panic ends all ranks.
macro_rules! call {
    ($function:ident($($argument:expr),*)) => {{
        // SAFETY: every handle that this module passes was made by PETSc and is not yet destroyed,
        // and every array has the length that was announced for it and outlives its use.
        let status = unsafe { sys::$function($($argument),*) };
        assert!(status == 0, "PETSc's {} failed", stringify!($function));
    }};
}

/// Defaults for GAMG, which `PETSC_OPTIONS` overrides.
const OPTIONS: [[&CStr; 2]; 3] = [
    [c"-pc_gamg_coarse_eq_limit", c"1000"],
    [c"-pc_gamg_threshold", c"0.005"],
    [c"-mg_levels_ksp_max_it", c"4"],
];
/// From this many nodes on, coarsening aggressively saves more in set-up than it costs in iterations.
const LARGE: usize = 25_000;

/// Runs `program` with PETSc started. MPI must be.
pub(super) fn with<T>(program: impl FnOnce() -> T) -> T {
    call!(PetscOptionsSetValue(
        null_mut(),
        c"-no_signal_handler".as_ptr(),
        null()
    ));
    for [name, value] in OPTIONS {
        call!(PetscOptionsSetValue(
            null_mut(),
            name.as_ptr(),
            value.as_ptr()
        ));
    }
    call!(PetscInitializeNoArguments());
    let result = program();
    // PETSc warns of options that were never read, as these are not in a small run.
    for [name, _] in OPTIONS {
        call!(PetscOptionsClearValue(null_mut(), name.as_ptr()));
    }
    call!(PetscFinalize());
    result
}

/// This rank's part of a distributed vector.
struct Vector(sys::Vec);

impl Vector {
    fn new(len: usize, block: usize) -> Self {
        let mut vector = null_mut();
        call!(VecCreate(sys::PETSC_COMM_WORLD, &mut vector));
        call!(VecSetSizes(vector, len as PetscInt, DECIDE));
        call!(VecSetBlockSize(vector, block as PetscInt));
        call!(VecSetType(vector, c"mpi".as_ptr()));
        Self(vector)
    }
}

impl Drop for Vector {
    fn drop(&mut self) {
        call!(VecDestroy(&mut self.0));
    }
}

const DECIDE: PetscInt = -1;

/// Copies the entries of `vector` into `parts`, which are as long as it together.
fn read<'a>(vector: sys::Vec, parts: impl IntoIterator<Item = &'a mut [f64]>) {
    let (mut values, mut len) = (null(), 0);
    call!(VecGetLocalSize(vector, &mut len));
    call!(VecGetArrayRead(vector, &mut values));
    if len > 0 {
        // SAFETY: PETSc lends `len` entries until they are restored.
        let mut rest = unsafe { std::slice::from_raw_parts(values, len as usize) };
        for part in parts {
            part.copy_from_slice(rest.split_off(..part.len()).unwrap_or_default());
        }
    }
    call!(VecRestoreArrayRead(vector, &mut values));
}

/// The inverse of [`read`].
fn write<'a>(vector: sys::Vec, parts: impl IntoIterator<Item = &'a [f64]>) {
    let (mut values, mut len) = (null_mut(), 0);
    call!(VecGetLocalSize(vector, &mut len));
    call!(VecGetArrayWrite(vector, &mut values));
    if len > 0 {
        // SAFETY: PETSc lends `len` entries, to us alone, until they are restored.
        let mut rest = unsafe { std::slice::from_raw_parts_mut(values, len as usize) };
        for part in parts {
            rest.split_off_mut(..part.len())
                .unwrap_or_default()
                .copy_from_slice(part);
        }
    }
    call!(VecRestoreArrayWrite(vector, &mut values));
}

/// What PETSc's shell matrix and shell preconditioner call back into.
struct Shell<'a> {
    krylov: &'a Krylov<'a>,
    /// An argument and its image, with room for the ghosts that PETSc's vectors leave out.
    fields: [Vec<f64>; 2],
}

impl Shell<'_> {
    fn apply(&mut self, operator: &dyn Operator, from: sys::Vec, to: sys::Vec) {
        let [x, y] = &mut self.fields;
        unpack(self.krylov.halo, from, x);
        operator.apply(x, y);
        write(to, self.krylov.halo.own_parts(y));
    }
}

fn unpack(halo: &Halo, vector: sys::Vec, field: &mut [f64]) {
    read(vector, halo.own_parts_mut(field));
    halo.exchange(field);
}

extern "C" fn multiply(matrix: sys::Mat, from: sys::Vec, to: sys::Vec) -> sys::PetscErrorCode {
    let mut shell: *mut Shell = null_mut();
    call!(MatShellGetContext(matrix, (&raw mut shell).cast()));
    // SAFETY: `solve` set the context, which outlives the solve, and PETSc nests no callbacks.
    let shell = unsafe { &mut *shell };
    shell.apply(shell.krylov.matrix, from, to);
    0
}

extern "C" fn precondition(pc: sys::PC, from: sys::Vec, to: sys::Vec) -> sys::PetscErrorCode {
    let mut shell: *mut Shell = null_mut();
    call!(PCShellGetContext(pc, (&raw mut shell).cast()));
    // SAFETY: as in `multiply`.
    let shell = unsafe { &mut *shell };
    shell.apply(shell.krylov.preconditioner, from, to);
    0
}

/// [`Krylov::solve`], for a right side whose norm is `size`.
pub(crate) fn solve(
    krylov: &Krylov,
    symmetry: Symmetry,
    b: &[f64],
    size: f64,
    x: &mut [f64],
    effort: &mut Effort,
) -> Result<(), Breakdown> {
    let len: usize = krylov.halo.own_parts(b).map(<[f64]>::len).sum();
    let [right, solution] = [(); 2].map(|()| Vector::new(len, 1));
    write(right.0, krylov.halo.own_parts(b));
    let mut shell = Shell {
        krylov,
        fields: [(); 2].map(|()| vec![0.0; b.len()]),
    };
    let (context, len) = ((&raw mut shell).cast::<c_void>(), len as PetscInt);
    let (mut matrix, mut ksp, mut pc) = (null_mut(), null_mut(), null_mut());
    call!(MatCreateShell(
        sys::PETSC_COMM_WORLD,
        len,
        len,
        DECIDE,
        DECIDE,
        context,
        &mut matrix
    ));
    #[allow(
        clippy::missing_transmute_annotations,
        reason = "the type differs between PETSc's versions"
    )]
    {
        call!(MatShellSetOperation(
            matrix,
            sys::MATOP_MULT,
            std::mem::transmute(multiply as *const ())
        ));
    }
    call!(KSPCreate(sys::PETSC_COMM_WORLD, &mut ksp));
    call!(KSPSetOperators(ksp, matrix, matrix));
    let method = if symmetry == Symmetry::Symmetric {
        c"cg"
    } else {
        c"gmres"
    };
    call!(KSPSetType(ksp, method.as_ptr()));
    call!(KSPGMRESSetRestart(ksp, RESTART as PetscInt));
    call!(KSPSetNormType(ksp, sys::KSP_NORM_UNPRECONDITIONED));
    call!(KSPSetTolerances(
        ksp,
        krylov.tolerance.min(0.99),
        0.0,
        f64::MAX,
        krylov.max_iterations as PetscInt
    ));
    call!(KSPGetPC(ksp, &mut pc));
    call!(PCSetType(pc, c"shell".as_ptr()));
    call!(PCShellSetContext(pc, context));
    call!(PCShellSetApply(pc, Some(precondition)));
    call!(KSPSolve(ksp, right.0, solution.0));

    let (mut iterations, mut reason, mut norm) = (0, 0, 0.0);
    call!(KSPGetIterationNumber(ksp, &mut iterations));
    call!(KSPGetConvergedReason(ksp, &mut reason));
    call!(KSPGetResidualNorm(ksp, &mut norm));
    call!(KSPDestroy(&mut ksp));
    call!(MatDestroy(&mut matrix));
    unpack(krylov.halo, solution.0, x);
    effort.iterations += iterations as usize;
    match reason {
        1.. => Ok(()),
        sys::KSP_DIVERGED_INDEFINITE_MAT | sys::KSP_DIVERGED_INDEFINITE_PC => {
            Err(Breakdown::Indefinite)
        }
        sys::KSP_DIVERGED_NANORINF => Err(Breakdown::Singular),
        _ => Err(Breakdown::Stalled {
            iterations: iterations as usize,
            residual: norm / size,
        }),
    }
}

/// One V-cycle of PETSc's smoothed aggregation, as an approximate inverse.
pub(crate) struct Gamg {
    pc: sys::PC,
    vectors: [Vector; 2],
}

// SAFETY: the handles are owned by this value alone. MPI may be called only from the thread that
// started it, but only the command line starts it, and keeps each of its runs on that thread. A run
// that the library hands out has one rank, and so holds no `Gamg`.
unsafe impl Send for Gamg {}

impl Gamg {
    /// `rows` are this rank's of `total`, and `numbers` the global number of each of their block
    /// columns, its own first.
    /// `modes` has a row for each unknown, with as many rigid motions as a block has rows.
    pub(crate) fn new(rows: BlockMatrix, numbers: &[usize], total: usize, modes: &[f64]) -> Self {
        let (size, len) = (rows.block[0], rows.rows());
        let mut matrix = assemble(&rows, numbers);
        drop(rows);
        let motions: Vec<Vector> = (0..size).map(|_| Vector::new(len, size)).collect();
        for (n, motion) in motions.iter().enumerate() {
            let values: Vec<f64> = modes.chunks(size).map(|row| row[n]).collect();
            write(motion.0, [&values[..]]);
            for earlier in &motions[..n] {
                let mut overlap = 0.0;
                call!(VecDot(motion.0, earlier.0, &mut overlap));
                call!(VecAXPY(motion.0, -overlap, earlier.0));
            }
            call!(VecNormalize(motion.0, null_mut()));
        }
        let handles: Vec<_> = motions.iter().map(|motion| motion.0).collect();
        let (mut space, mut pc) = (null_mut(), null_mut());
        call!(MatNullSpaceCreate(
            sys::PETSC_COMM_WORLD,
            false.into(),
            size as PetscInt,
            handles.as_ptr(),
            &mut space
        ));
        call!(MatSetNearNullSpace(matrix, space));
        call!(PCCreate(sys::PETSC_COMM_WORLD, &mut pc));
        call!(PCSetOperators(pc, matrix, matrix));
        call!(PCSetType(pc, c"gamg".as_ptr()));
        call!(PCGAMGSetAggressiveLevels(pc, PetscInt::from(total > LARGE)));
        call!(PCSetFromOptions(pc));
        call!(PCSetUp(pc));
        // The preconditioner holds its own references to these.
        call!(MatNullSpaceDestroy(&mut space));
        call!(MatDestroy(&mut matrix));
        Self {
            pc,
            vectors: [(); 2].map(|()| Vector::new(len, size)),
        }
    }
}

fn assemble(rows: &BlockMatrix, numbers: &[usize]) -> sys::Mat {
    let (size, len, mut matrix) = (
        rows.block[0] as PetscInt,
        rows.rows() as PetscInt,
        null_mut(),
    );
    let [near, far] = [true, false].map(|own| {
        let count = |i: usize| {
            rows.row(i)
                .filter(|&(j, _)| (j < rows.nodes()) == own)
                .count()
        };
        (0..rows.nodes())
            .map(|i| count(i) as PetscInt)
            .collect::<Vec<_>>()
    });
    call!(MatCreate(sys::PETSC_COMM_WORLD, &mut matrix));
    call!(MatSetSizes(matrix, len, len, DECIDE, DECIDE));
    call!(MatSetBlockSize(matrix, size));
    call!(MatSetType(matrix, c"mpiaij".as_ptr()));
    call!(MatXAIJSetPreallocation(
        matrix,
        size,
        near.as_ptr(),
        far.as_ptr(),
        null(),
        null()
    ));
    call!(MatSetOption(matrix, sys::MAT_SPD, true.into()));
    for i in 0..rows.nodes() {
        for (j, block) in rows.row(i) {
            let [row, column] = [i, j].map(|node| numbers[node] as PetscInt);
            call!(MatSetValuesBlocked(
                matrix,
                1,
                &row,
                1,
                &column,
                block.as_ptr(),
                sys::INSERT_VALUES
            ));
        }
    }
    call!(MatAssemblyBegin(matrix, sys::MAT_FINAL_ASSEMBLY));
    call!(MatAssemblyEnd(matrix, sys::MAT_FINAL_ASSEMBLY));
    matrix
}

impl Operator for Gamg {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let [from, to] = &self.vectors;
        write(from.0, [x]);
        call!(PCApply(self.pc, from.0, to.0));
        read(to.0, [y]);
    }
}

impl Drop for Gamg {
    fn drop(&mut self) {
        call!(PCDestroy(&mut self.pc));
    }
}
