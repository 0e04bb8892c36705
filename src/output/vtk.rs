//! Frames for ParaView and meshio: a VTU file each, listed with their times in `results.pvd`.
//! Several ranks write a piece each, under a PVTU file.
//!
//! Written by hand because vtkio takes its own copy of every array and encodes it as base64,
//! where this hands the arrays to the system as they lie in memory.

use std::{
    fs::File,
    io::{self, Seek, SeekFrom, Write},
};

use bytemuck::cast_slice;

use super::{Folder, PointField, escape, folder::failed};
use crate::{Result, geometry::Points, parallel::Communicator};

const COLLECTION: &str = "results.pvd";
const OPENING: &str =
    "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
const CLOSING: &str = "</Collection>\n</VTKFile>\n";
const BYTE_ORDER: &str = if cfg!(target_endian = "big") {
    "BigEndian"
} else {
    "LittleEndian"
};
const VTK_VERTEX: u8 = 1;

/// The frames of one run.
#[derive(Debug)]
pub(crate) struct Frames {
    folder: Folder,
    list: Vec<(f64, String)>,
}

impl Frames {
    /// No file is written before the first frame.
    pub(crate) fn new(folder: &Folder) -> Self {
        Self {
            folder: folder.clone(),
            list: Vec::new(),
        }
    }

    /// Goes on after the frames of `list`, and removes any that came later.
    pub(crate) fn resume(folder: &Folder, list: Vec<(f64, String)>) -> Result<Self> {
        Communicator::current().on_root(|| {
            if list.is_empty() {
                folder.remove(COLLECTION)?;
            } else {
                let entries: String = list.iter().map(entry).collect();
                folder.write(COLLECTION, [OPENING, &entries, CLOSING].concat())?;
            }
            folder.remove_where(|name| frame_number(name).is_some_and(|n| n >= list.len()))
        })?;
        Ok(Self {
            folder: folder.clone(),
            list,
        })
    }

    /// The time and the file of each frame so far: what a checkpoint must keep for [`Frames::resume`].
    pub(crate) fn list(&self) -> &[(f64, String)] {
        &self.list
    }

    pub(crate) fn write(&mut self, t: f64, points: &Points, fields: &[PointField]) -> Result<()> {
        let (comm, number) = (Communicator::current(), self.list.len());
        let piece = piece_name(number, (!comm.is_alone()).then_some(comm.rank));
        comm.agree(
            self.folder
                .write_with(&piece, |file| write_piece(file, points, fields)),
        )?;
        let frame = (
            t,
            if comm.is_alone() {
                piece
            } else {
                index_name(number)
            },
        );
        comm.on_root(|| {
            if !comm.is_alone() {
                self.folder
                    .write(&frame.1, index(number, comm.size, fields))?;
            }
            match number {
                0 => self
                    .folder
                    .write(COLLECTION, [OPENING, &entry(&frame), CLOSING].concat()),
                _ => self.append(&entry(&frame)),
            }
        })?;
        self.list.push(frame);
        Ok(())
    }

    /// Lists a frame in place: replacing the file each time would cost more than a small frame.
    fn append(&self, entry: &str) -> Result<()> {
        let path = self.folder.path().join(COLLECTION);
        let append = || {
            let mut file = File::options().write(true).open(&path)?;
            let end = file.seek(SeekFrom::End(-(CLOSING.len() as i64)))?;
            file.write_all([entry, CLOSING].concat().as_bytes())
                .or_else(|error| {
                    file.seek(SeekFrom::Start(end))?;
                    file.write_all(CLOSING.as_bytes())?;
                    file.set_len(end + CLOSING.len() as u64)?;
                    Err(error)
                })
        };
        append().map_err(failed(&path))
    }
}

/// The VTU file of a whole frame, or of one rank's piece of it.
fn piece_name(number: usize, rank: Option<usize>) -> String {
    match rank {
        None => format!("frame-{number:05}.vtu"),
        Some(rank) => format!("frame-{number:05}-{rank:04}.vtu"),
    }
}

fn index_name(number: usize) -> String {
    format!("frame-{number:05}.pvtu")
}

/// The number of the frame that has a file of this name, if any has.
pub(super) fn frame_number(name: &str) -> Option<usize> {
    let mut numbers = name
        .strip_prefix("frame-")?
        .split(['-', '.'])
        .map(|part| part.parse().ok());
    let number = numbers.next()??;
    (name == piece_name(number, numbers.next()?) || name == index_name(number)).then_some(number)
}

fn entry((t, file): &(f64, String)) -> String {
    format!("<DataSet timestep=\"{t:?}\" part=\"0\" file=\"{file}\"/>\n")
}

/// The PVTU file that makes one frame of the pieces of all `ranks`.
fn index(number: usize, ranks: usize, fields: &[PointField]) -> String {
    let array = |name: &str, components: usize| {
        format!(
            "<PDataArray Name=\"{}\" type=\"Float64\" NumberOfComponents=\"{components}\"/>\n",
            escape(name)
        )
    };
    let piece = |rank| format!("<Piece Source=\"{}\"/>\n", piece_name(number, Some(rank)));
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">\n\
         <PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n{}</PPoints>\n<PPointData>\n{}</PPointData>\n\
         {}</PUnstructuredGrid>\n</VTKFile>\n",
        array("Points", 3),
        fields
            .iter()
            .map(|field| array(field.name, field.components))
            .collect::<String>(),
        (0..ranks).map(piece).collect::<String>(),
    )
}

/// Writes points as vertices, with their fields, as a VTU file of one piece.
fn write_piece(file: &mut impl Write, points: &Points, fields: &[PointField]) -> io::Result<()> {
    let count = points.len();
    let indices: Vec<i32> = (0..=i32::try_from(count).map_err(io::Error::other)?).collect();
    let types = vec![VTK_VERTEX; count];
    let mut arrays: Vec<(&str, &str, usize, &[u8])> = vec![
        ("Points", "Float64", 3, cast_slice(points.positions())),
        ("connectivity", "Int32", 1, cast_slice(&indices[..count])),
        ("offsets", "Int32", 1, cast_slice(&indices[1..])),
        ("types", "UInt8", 1, &types),
    ];
    arrays.extend(
        fields
            .iter()
            .map(|f| (f.name, "Float64", f.components, cast_slice(f.values))),
    );

    // The data go in the reverse order of their tags. meshio renumbers the offsets as it reads,
    // and would otherwise mistake an array that it has read for one that is still to come.
    let mut offset: usize = arrays
        .iter()
        .map(|array| size_of::<u64>() + array.3.len())
        .sum();
    let mut tags = Vec::new();
    for &(name, kind, components, bytes) in &arrays {
        offset -= size_of::<u64>() + bytes.len();
        let shape = match components {
            1 => String::new(),
            _ => format!(" NumberOfComponents=\"{components}\""),
        };
        tags.push(format!(
            "<DataArray Name=\"{}\" type=\"{kind}\"{shape} format=\"appended\" offset=\"{offset}\"/>\n",
            escape(name)
        ));
    }
    write!(
        file,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" \
         byte_order=\"{BYTE_ORDER}\" header_type=\"UInt64\">\n<UnstructuredGrid>\n\
         <Piece NumberOfPoints=\"{count}\" NumberOfCells=\"{count}\">\n\
         <Points>\n{}</Points>\n<Cells>\n{}</Cells>\n<PointData>\n{}</PointData>\n\
         </Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_",
        tags[0],
        tags[1..4].concat(),
        tags[4..].concat(),
    )?;
    for (.., bytes) in arrays.iter().rev() {
        file.write_all(&(bytes.len() as u64).to_ne_bytes())?;
        file.write_all(bytes)?;
    }
    file.write_all(b"\n</AppendedData>\n</VTKFile>\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resumed_frames_are_listed_once_each() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::open(scratch.path()).unwrap();
        let points = Points {
            dimension: 1,
            positions: vec![[0.0; 3]],
            volumes: vec![1.0],
        };
        let mut frames = Frames::new(&folder);
        for t in [0.0, 0.25, 0.5, 0.75] {
            frames.write(t, &points, &[]).unwrap();
        }
        let mut frames = Frames::resume(&folder, frames.list()[..2].to_vec()).unwrap();
        frames.write(1.0, &points, &[]).unwrap();

        let text = std::fs::read_to_string(scratch.path().join(COLLECTION)).unwrap();
        let document = roxmltree::Document::parse(&text).unwrap();
        let times: Vec<_> = document
            .descendants()
            .filter_map(|n| n.attribute("timestep"))
            .collect();
        assert_eq!(times, ["0.0", "0.25", "1.0"]);
        assert!(scratch.path().join(piece_name(2, None)).exists());
        assert!(!scratch.path().join(piece_name(3, None)).exists());
    }
}
