//! VTK's unstructured grids, in its XML format and in its legacy one.

mod grid;
pub(super) mod legacy;
pub(super) mod xml;
mod xml_array;

type Conversion = fn(u64) -> f64;

/// The bytes of a type of number, and the value of its bits.
fn number_type(name: &str) -> Option<(usize, Conversion)> {
    Some(match name {
        "float64" => (8, f64::from_bits),
        "float32" => (4, |bits| f32::from_bits(bits as u32).into()),
        "int64" | "uint64" => (8, |bits| bits as i64 as f64),
        "int32" => (4, |bits| (bits as i32).into()),
        "int16" => (2, |bits| (bits as i16).into()),
        "int8" => (1, |bits| (bits as i8).into()),
        "uint32" => (4, |bits| bits as f64),
        "uint16" => (2, |bits| bits as f64),
        "uint8" => (1, |bits| bits as f64),
        _ => return None,
    })
}
