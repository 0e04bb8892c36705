//! Columns of numbers, on their way to NumPy.

use peristat::run::{PointTable, Table};
use pyo3::{prelude::*, types::PyByteArray};

/// Numbers that Python gets as a `bytearray`.
pub(crate) struct Buffer<T>(pub(crate) Vec<T>);

impl<'py, T: bytemuck::NoUninit> IntoPyObject<'py> for Buffer<T> {
    type Target = PyByteArray;
    type Output = Bound<'py, PyByteArray>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Self::Error> {
        Ok(PyByteArray::new(py, bytemuck::cast_slice(&self.0)))
    }
}

pub(crate) type Columns = Vec<(String, Buffer<f64>)>;

/// With NaN where a cell holds no number.
pub(crate) fn of_rows(table: &Table) -> Columns {
    let numbers = (0..).map_while(|index| table.column_at(index).map(Buffer));
    table.columns().iter().cloned().zip(numbers).collect()
}

pub(crate) fn of_points(table: &PointTable) -> Columns {
    let column = |name: &String| Some((name.clone(), Buffer(table.column(name)?.to_vec())));
    table.columns().iter().filter_map(column).collect()
}
