//! VTK's legacy format, as text or binary: unstructured grids and polygonal data.

use super::{
    grid::{Grid, Owner, POLY_LINE, POLY_VERTEX, POLYGON},
    number_type,
};
use crate::{
    Result,
    geometry::mesh::{
        HEAD,
        builder::MeshBuilder,
        scanner::{DAMAGED, Scanner, Storage},
    },
    text::quote,
};

const SIGNATURE: &[u8] = b"# vtk DataFile";

pub(in crate::geometry::mesh) fn is_legacy(bytes: &[u8]) -> bool {
    let start = bytes.trim_ascii_start().get(..SIGNATURE.len());
    start.is_some_and(|start| start.eq_ignore_ascii_case(SIGNATURE))
}

pub(in crate::geometry::mesh) fn is_binary(bytes: &[u8]) -> bool {
    let storage = bytes[..bytes.len().min(HEAD)]
        .split(|&byte| byte == b'\n')
        .nth(2);
    is_legacy(bytes)
        && storage.is_some_and(|line| line.trim_ascii().eq_ignore_ascii_case(b"binary"))
}

pub(in crate::geometry::mesh) fn read(bytes: &[u8], name: &str) -> Result<MeshBuilder> {
    let mut reader = Reader {
        scanner: Scanner::new(bytes, name),
        builder: MeshBuilder::new(name),
    };
    let has_cell_types = reader.header()?;
    if is_binary(bytes) {
        reader.scanner.storage = Storage::Binary { big_endian: true };
    }
    let mut grid = reader.points()?;
    if has_cell_types {
        reader.expect("CELLS")?;
        let cells = reader.cells(&grid)?;
        reader.expect("CELL_TYPES")?;
        let count = reader.count("cells")?;
        let kinds = reader.values("int", count)?;
        reader.add_cells(&mut grid, &kinds, &cells)?;
    }
    reader.sections(&mut grid)?;
    Ok(reader.builder)
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    builder: MeshBuilder,
}

impl<'a> Reader<'a> {
    /// Reads up to the points, and says whether the cells will come with their types.
    fn header(&mut self) -> Result<bool> {
        // The title may hold any word, but not on two lines.
        let is =
            |word: &str, options: &[&str]| options.iter().any(|own| own.eq_ignore_ascii_case(word));
        loop {
            match self.scanner.word() {
                "" => return Err(self.scanner.unexpected("", "ASCII or BINARY, and DATASET")),
                word if is(word, &["ascii", "binary"]) && is(self.scanner.peek(), &["dataset"]) => {
                    break;
                }
                _ => drop(self.scanner.rest_of_line()),
            }
        }
        self.expect("DATASET")?;
        let kind = self.scanner.word();
        if !is(kind, &["unstructured_grid", "polydata"]) {
            return Err(self.scanner.error(
                format!(
                    "this VTK file holds a {}, not an unstructured grid",
                    quote(kind)
                ),
                "convert it with the Python package PyVista: `read(FILE).cast_to_unstructured_grid().save(\"mesh.vtu\")`",
            ));
        }
        Ok(is(kind, &["unstructured_grid"]))
    }

    /// The next word that is no part of a block of metadata. Such a block ends at an empty line.
    fn word(&mut self) -> &'a str {
        while self.scanner.peek().eq_ignore_ascii_case("metadata") {
            self.scanner.word();
            self.scanner.skip_paragraph();
        }
        self.scanner.word()
    }

    fn expect(&mut self, keyword: &str) -> Result<()> {
        match self.word() {
            word if word.eq_ignore_ascii_case(keyword) => Ok(()),
            word => Err(self.scanner.unexpected(word, keyword)),
        }
    }

    fn count(&mut self, what: &str) -> Result<usize> {
        let claimed = self.scanner.written("a count")?;
        self.scanner.possible(claimed, what)
    }

    /// The values that start on the next line. They need not be finite.
    fn values(&mut self, kind: &str, count: usize) -> Result<Vec<f64>> {
        let lowered = kind.to_ascii_lowercase();
        let name = match lowered.as_str() {
            "double" => "float64",
            "float" => "float32",
            "long" | "unsigned_long" => "int64",
            "int" | "vtkidtype" => "int32",
            "unsigned_int" => "uint32",
            "short" => "int16",
            "unsigned_short" => "uint16",
            "char" | "signed_char" => "int8",
            "unsigned_char" => "uint8",
            "bit" if self.scanner.storage == Storage::Text => "uint8",
            other => other.trim_start_matches("vtktype"),
        };
        let Some((size, convert)) = number_type(name) else {
            let cause = format!("an array of type {} is not read", quote(kind));
            return Err(self
                .scanner
                .error(cause, "save the mesh without that array"));
        };
        self.scanner.end_line();
        (0..count)
            .map(|_| self.scanner.value(size, convert))
            .collect()
    }

    fn check_finite(&self, values: &[f64], what: &str) -> Result<()> {
        match values.iter().all(|value| value.is_finite()) {
            true => Ok(()),
            false => Err(self
                .scanner
                .error(format!("a value of {what} is not finite"), DAMAGED)),
        }
    }

    fn points(&mut self) -> Result<Grid> {
        // Data of the whole set, such as its time, come first.
        while self.scanner.peek().eq_ignore_ascii_case("field") {
            self.scanner.word();
            self.field(None)?;
        }
        self.expect("POINTS")?;
        let (count, kind) = (self.count("points")?, self.scanner.word());
        let coordinates = self.values(kind, 3 * count)?;
        self.check_finite(&coordinates, "the points")?;
        Grid::new(&mut self.builder, &coordinates, 3)
    }

    /// The offsets and the connectivity of a list of cells.
    fn cells(&mut self, grid: &Grid) -> Result<[Vec<f64>; 2]> {
        let count = self.count("cells")?;
        // There may be many nodes to each of the most cells.
        let size = usize::try_from(self.scanner.written("a count")?).unwrap_or(usize::MAX);
        let (mut offsets, mut connectivity) = (vec![0.0], Vec::new());
        // Version 5 has two arrays, where the earlier ones put the number of its nodes before each cell.
        if self.scanner.peek().eq_ignore_ascii_case("offsets") {
            for (keyword, array, length) in [
                ("OFFSETS", &mut offsets, count),
                ("CONNECTIVITY", &mut connectivity, size),
            ] {
                self.expect(keyword)?;
                let kind = self.scanner.word();
                *array = self.values(kind, length)?;
            }
        } else {
            let mut values = self.values("int", size)?.into_iter();
            while let Some(nodes) = values.next() {
                connectivity.extend(values.by_ref().take(nodes as usize));
                offsets.push(offsets[offsets.len() - 1] + nodes);
            }
        }
        if grid.check_offsets(&offsets, &|cause, cure| self.scanner.error(cause, cure))?
            != connectivity.len()
        {
            return Err(self
                .scanner
                .error("the last cell does not end with its list", DAMAGED));
        }
        Ok([offsets, connectivity])
    }

    fn add_cells(
        &mut self,
        grid: &mut Grid,
        kinds: &[f64],
        [offsets, connectivity]: &[Vec<f64>; 2],
    ) -> Result<()> {
        let refuse = |cause, cure: &str| self.scanner.error(cause, cure);
        if kinds.len() + 1 != offsets.len() {
            let cause = format!(
                "there are {} cells, but {} types",
                offsets.len() - 1,
                kinds.len()
            );
            return Err(refuse(cause, DAMAGED));
        }
        grid.add_cells(&mut self.builder, [kinds, offsets, connectivity], &refuse)
    }

    /// The cells of polygonal data, and the arrays of either kind of set.
    fn sections(&mut self, grid: &mut Grid) -> Result<()> {
        let mut owner = None;
        loop {
            let word = self.word();
            match (word.to_ascii_uppercase().as_str(), owner) {
                ("", _) => return Ok(()),
                (keyword @ ("VERTICES" | "LINES" | "POLYGONS"), None) => {
                    let kind = match keyword {
                        "VERTICES" => POLY_VERTEX,
                        "LINES" => POLY_LINE,
                        _ => POLYGON,
                    };
                    let cells = self.cells(grid)?;
                    self.add_cells(grid, &vec![kind.into(); cells[0].len() - 1], &cells)?;
                }
                (keyword @ ("POINT_DATA" | "CELL_DATA"), _) => {
                    let own = if keyword == "CELL_DATA" {
                        Owner::Cells
                    } else {
                        Owner::Points
                    };
                    let (claimed, count) = (self.scanner.written("a count")?, grid.count(own));
                    if claimed != count as i64 {
                        let cause = format!("{keyword} claims {claimed} values, not {count}");
                        return Err(self.scanner.error(cause, DAMAGED));
                    }
                    owner = Some(own);
                }
                ("FIELD", _) => self.field(owner.map(|owner| (&*grid, owner)))?,
                (keyword, Some(owner)) => self.attribute(keyword, grid, owner)?,
                _ => {
                    return Err(self
                        .scanner
                        .unexpected(word, "a list of cells or of arrays"));
                }
            }
        }
    }

    fn attribute(&mut self, keyword: &str, grid: &Grid, owner: Owner) -> Result<()> {
        let (name, mut count) = (self.scanner.word(), grid.count(owner));
        let colour = if self.scanner.storage == Storage::Text {
            "float"
        } else {
            "unsigned_char"
        };
        let (components, kind) = match keyword {
            "SCALARS" => {
                let kind = self.scanner.word();
                let is_single = self.scanner.peek().eq_ignore_ascii_case("lookup_table");
                let components = if is_single {
                    1
                } else {
                    self.count("components")?
                };
                self.expect("LOOKUP_TABLE")?;
                self.scanner.word();
                (components, kind)
            }
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => (1, self.scanner.word()),
            "VECTORS" | "NORMALS" => (3, self.scanner.word()),
            "TENSORS6" => (6, self.scanner.word()),
            "TENSORS" => (9, self.scanner.word()),
            "TEXTURE_COORDINATES" => (self.count("components")?, self.scanner.word()),
            "COLOR_SCALARS" => {
                return self
                    .count("components")
                    .and_then(|n| self.values(colour, n * count))
                    .map(drop);
            }
            "LOOKUP_TABLE" => {
                count = self.count("colours")?;
                (4, colour)
            }
            _ => return Err(self.scanner.unexpected(keyword, "an array")),
        };
        self.array(name, kind, [components, count], Some((grid, owner)))
    }

    fn field(&mut self, of: Option<(&Grid, Owner)>) -> Result<()> {
        self.scanner.word();
        for _ in 0..self.count("arrays")? {
            let name = self.word();
            let shape = [self.count("components")?, self.count("values")?];
            let kind = self.scanner.word();
            self.array(name, kind, shape, of)?;
        }
        Ok(())
    }

    fn array(
        &mut self,
        name: &str,
        kind: &str,
        [components, count]: [usize; 2],
        of: Option<(&Grid, Owner)>,
    ) -> Result<()> {
        let values = self.values(kind, components * count)?;
        let is_whole = !["float", "double"]
            .iter()
            .any(|real| kind.to_ascii_lowercase().contains(real));
        // A name cannot hold a space as it is.
        let name = &name.replace("%20", " ");
        if let Some((grid, owner)) = of
            && (components, count) == (1, grid.count(owner))
            && let Some(meaning) = grid.meaning(owner, name, is_whole)
        {
            self.check_finite(&values, &quote(name))?;
            let refuse = |cause, cure: &str| self.scanner.error(cause, cure);
            grid.add_array(&mut self.builder, (meaning, owner, name), &values, &refuse)?;
        }
        Ok(())
    }
}
