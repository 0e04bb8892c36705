//! Results as Exodus II: the points as spheres, with their fields and the history at each frame.
//!
//! A NetCDF file is its fixed part followed by a record for each time, which is the values of its
//! variables in turn. netcdf-writer makes whole files only, so it makes the fixed part, and records
//! are appended here. Exodus has one mesh to a file, so new points begin the next file of a series.

use std::{
    fs::File,
    io::{self, BufWriter, Read, Seek, SeekFrom, Write},
    path::Path,
};

use netcdf_reader::NcFile;
use netcdf_writer::{DimensionId, NcAttrValue, NcFileBuilder, NcWriteOptions, NcWriteType};

use super::{Folder, PointField, folder::failed};
use crate::{Result, geometry::Points, parallel::Communicator};

const NAME: &str = "results.e";
/// Begins the title, by which a run tells its own files from another program's.
const MARK: &str = "peristat: ";
/// The title lies within so many bytes of the start.
const HEAD: u64 = 4096;
/// Where the header holds the number of records, as four bytes.
const RECORD_COUNT: usize = 4;
/// The bytes of a title, and of the longest name, that Exodus allows.
const LINE: usize = 80;
const LONGEST_NAME: usize = 255;

/// What one time adds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame<'a> {
    pub(crate) t: f64,
    pub(crate) points: &'a Points,
    /// Among several processes, a rising number for each point that orders those of all.
    pub(crate) numbers: &'a [usize],
    pub(crate) fields: &'a [PointField<'a>],
    /// The numbers of the history's row, with their names.
    pub(crate) globals: &'a [(&'a str, f64)],
}

/// The Exodus files of one run. The root process writes them.
#[derive(Debug)]
pub(crate) struct Exodus {
    folder: Folder,
    /// The files of the series so far.
    files: usize,
    /// The last of them, once this process has written to it.
    open: Option<Open>,
    last_t: Option<f64>,
}

#[derive(Debug)]
struct Open {
    points: usize,
    /// Where the next record goes, and how many there are.
    end: u64,
    records: u32,
}

impl Exodus {
    /// No file is written before the first frame.
    pub(crate) fn new(folder: &Folder) -> Self {
        Self {
            folder: folder.clone(),
            files: 0,
            open: None,
            last_t: None,
        }
    }

    /// Goes on after the frame at `last_t`, and removes any that came later.
    pub(crate) fn resume(folder: &Folder, last_t: Option<f64>) -> Result<Self> {
        let mut exodus = Self::new(folder);
        Communicator::current().on_root(|| {
            let path_of = |file: usize| folder.path().join(file_name(file));
            while let Some(times) = own_times(&path_of(exodus.files)) {
                let kept = times.partition_point(|&t| Some(t) <= last_t);
                if kept == 0 {
                    break;
                }
                let path = path_of(exodus.files);
                let file = File::options().write(true).open(&path);
                (file.and_then(|mut file| set_record_count(&mut file, kept as u32)))
                    .map_err(failed(&path))?;
                (exodus.files, exodus.last_t) = (exodus.files + 1, Some(times[kept - 1]));
            }
            folder.remove_where(|name| {
                file_number(name) >= Some(exodus.files) && is_own(&folder.path().join(name))
            })
        })?;
        Ok(exodus)
    }

    /// Adds a frame, unless its time is there already. Every process must call this.
    pub(crate) fn write(&mut self, title: &str, frame: Frame) -> Result<()> {
        let comm = Communicator::current();
        let geometry = [
            PointField::vector("position", "", frame.points.positions()),
            PointField::scalar("volume", frame.points.volumes()),
        ];
        let numbers: Vec<usize> = comm.in_turn(frame.numbers.to_vec()).flatten().collect();
        let mut order: Vec<usize> = (0..numbers.len()).collect();
        order.sort_by_key(|&point| numbers[point]);
        let gather = |field: &PointField, component: usize| -> Vec<f64> {
            let own = field
                .values
                .iter()
                .skip(component)
                .step_by(field.components);
            let all: Vec<f64> = comm
                .in_turn(own.copied().collect::<Vec<_>>())
                .flatten()
                .collect();
            match comm.is_alone() {
                true => all,
                false => order.iter().map(|&point| all[point]).collect(),
            }
        };
        let columns = |fields: &[PointField]| -> Vec<(String, Vec<f64>)> {
            let components = fields.iter().flat_map(|field| {
                let names = suffixes(field.components).iter().enumerate();
                names.map(move |(component, suffix)| (field, component, suffix))
            });
            components
                .map(|(field, component, suffix)| {
                    (format!("{}{suffix}", field.name), gather(field, component))
                })
                .collect()
        };
        let (geometry, variables) = (columns(&geometry), columns(frame.fields));
        let written = comm.on_root(|| {
            if self.last_t == Some(frame.t) {
                return Ok(());
            }
            let record = [frame.t]
                .into_iter()
                .chain(frame.globals.iter().map(|global| global.1));
            let record = record.chain(variables.iter().flat_map(|variable| &variable.1).copied());
            let points = geometry[0].1.len();
            let mut open = match self.open.take().filter(|open| open.points == points) {
                Some(open) => open,
                None => {
                    let names = [
                        frame.globals.iter().map(|global| global.0).collect(),
                        variables
                            .iter()
                            .map(|variable| variable.0.as_str())
                            .collect(),
                    ];
                    let fixed = fixed_part(title, &geometry, names).map_err(io::Error::other);
                    let length =
                        size_of::<f64>() * (1 + frame.globals.len() + variables.len() * points);
                    self.open_file(
                        &fixed.map_err(failed(self.folder.path()))?,
                        points,
                        length as u64,
                    )?
                }
            };
            let path = self.folder.path().join(file_name(self.files - 1));
            open.append(&path, record).map_err(failed(&path))?;
            (self.open, self.last_t) = (Some(open), Some(frame.t));
            Ok(())
        });
        written.map(drop)
    }

    /// The last file if it has this `fixed` part, as after a resume, and otherwise a new one.
    fn open_file(&mut self, fixed: &[u8], points: usize, record_length: u64) -> Result<Open> {
        let last = self
            .files
            .checked_sub(1)
            .map(|file| self.folder.path().join(file_name(file)));
        let start = last
            .and_then(|path| first_bytes(&path, fixed.len() as u64))
            .unwrap_or_default();
        let rest = RECORD_COUNT + size_of::<u32>();
        let records = match start.get(RECORD_COUNT..rest) {
            Some(&[a, b, c, d]) if start[rest..] == fixed[rest..] => {
                u32::from_be_bytes([a, b, c, d])
            }
            _ => {
                self.folder.write(&file_name(self.files), fixed)?;
                self.files += 1;
                0
            }
        };
        Ok(Open {
            points,
            end: fixed.len() as u64 + u64::from(records) * record_length,
            records,
        })
    }
}

impl Open {
    /// The count is raised last, so that a record which is cut short is none.
    fn append(&mut self, path: &Path, record: impl Iterator<Item = f64>) -> io::Result<()> {
        let mut file = File::options().write(true).open(path)?;
        file.set_len(self.end)?;
        file.seek(SeekFrom::End(0))?;
        let mut writer = BufWriter::new(file);
        record
            .map(f64::to_be_bytes)
            .try_for_each(|bytes| writer.write_all(&bytes))?;
        let mut file = writer.into_inner()?;
        (self.end, self.records) = (file.stream_position()?, self.records + 1);
        set_record_count(&mut file, self.records)
    }
}

fn set_record_count(file: &mut File, records: u32) -> io::Result<()> {
    file.seek(SeekFrom::Start(RECORD_COUNT as u64))?;
    file.write_all(&records.to_be_bytes())
}

/// The names by which readers know the components of a vector or of a symmetric tensor.
fn suffixes(components: usize) -> &'static [&'static str] {
    match components {
        1 => &[""],
        3 => &["_x", "_y", "_z"],
        _ => &["_xx", "_yy", "_zz", "_xy", "_yz", "_zx"],
    }
}

/// The name of the file of a series that has this index, as Sierra gives it and ParaView knows it.
fn file_name(file: usize) -> String {
    match file {
        0 => NAME.to_owned(),
        _ => format!("{NAME}-s{:04}", file + 1),
    }
}

/// The index in the series of the file of this name, if any has it.
pub(super) fn file_number(name: &str) -> Option<usize> {
    let number = match name.strip_prefix(NAME)? {
        "" => 1,
        rest => rest.strip_prefix("-s")?.parse::<usize>().ok()?,
    };
    number
        .checked_sub(1)
        .filter(|&file| name == file_name(file))
}

fn first_bytes(path: &Path, count: u64) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .ok()?
        .take(count)
        .read_to_end(&mut bytes)
        .ok()?;
    Some(bytes)
}

/// Whether a run wrote this file. Other programs use the same name.
pub(super) fn is_own(path: &Path) -> bool {
    let start = first_bytes(path, HEAD).unwrap_or_default();
    start
        .windows(MARK.len())
        .any(|bytes| bytes == MARK.as_bytes())
}

/// The times in a file that a run wrote.
fn own_times(path: &Path) -> Option<Vec<f64>> {
    let file = is_own(path).then(|| NcFile::open(path).ok())??;
    Some(
        file.read_variable_as_f64("time_whole")
            .ok()?
            .into_iter()
            .collect(),
    )
}

/// A file without records. `geometry` is x, y, z and the volume.
fn fixed_part(
    title: &str,
    geometry: &[(String, Vec<f64>)],
    [globals, nodal]: [Vec<&str>; 2],
) -> netcdf_writer::Result<Vec<u8>> {
    let volumes = &geometry[3].1;
    let longest = globals.iter().chain(&nodal).map(|name| name.len()).max();
    let longest = longest.unwrap_or(0).clamp(32, LONGEST_NAME);
    let title = format!("{MARK}{title}");
    let mut file = NcFileBuilder::new();
    for (name, value) in [
        (
            "title",
            NcAttrValue::Chars(title[..title.floor_char_boundary(LINE)].into()),
        ),
        ("api_version", NcAttrValue::Floats(vec![8.03])),
        ("version", NcAttrValue::Floats(vec![8.03])),
        ("floating_point_word_size", NcAttrValue::Ints(vec![8])),
        ("file_size", NcAttrValue::Ints(vec![1])),
        (
            "maximum_name_length",
            NcAttrValue::Ints(vec![longest as i32]),
        ),
        ("int64_status", NcAttrValue::Ints(vec![0])),
    ] {
        file.add_attribute(name, value)?;
    }
    let time = file.add_unlimited_dimension("time_step")?;
    let mut dimension = |name: &str, size: usize| file.add_dimension(name, size as u64);
    let letters = dimension("len_name", longest + 1)?;
    let axes = dimension("num_dim", 3)?;
    let nodes = dimension("num_nodes", volumes.len())?;
    dimension("num_elem", volumes.len())?;
    let blocks = dimension("num_el_blk", 1)?;
    let spheres = dimension("num_el_in_blk1", volumes.len())?;
    let corners = dimension("num_nod_per_el1", 1)?;
    let attributes = dimension("num_att_in_blk1", 2)?;
    let of_history = dimension("num_glo_var", globals.len())?;
    let of_points = dimension("num_nod_var", nodal.len())?;

    for (name, rows, names) in [
        ("coor_names", axes, &["x", "y", "z"][..]),
        ("eb_names", blocks, &["block_1"]),
        ("attrib_name1", attributes, &["radius", "volume"]),
        ("name_glo_var", of_history, &globals),
        ("name_nod_var", of_points, &nodal),
    ] {
        let names: Vec<_> = names
            .iter()
            .map(|name| &name[..name.floor_char_boundary(longest)])
            .collect();
        let variable = file.add_char_variable(name, &[rows, letters])?;
        file.write_char_variable_strings(variable, &names)?;
    }
    for (name, along) in ["coordx", "coordy", "coordz"].into_iter().zip(geometry) {
        add(&mut file, name, &[nodes], &along.1, None)?;
    }
    let radius = |volume: f64| (0.75 * volume / std::f64::consts::PI).cbrt();
    let sizes: Vec<f64> = volumes
        .iter()
        .flat_map(|&volume| [radius(volume), volume])
        .collect();
    let own_nodes: Vec<i32> = (1..).take(volumes.len()).collect();
    add(&mut file, "eb_status", &[blocks], &[1], None)?;
    add(&mut file, "eb_prop1", &[blocks], &[1], Some(["name", "ID"]))?;
    add(
        &mut file,
        "connect1",
        &[spheres, corners],
        &own_nodes,
        Some(["elem_type", "SPHERE"]),
    )?;
    add(&mut file, "attrib1", &[spheres, attributes], &sizes, None)?;

    // A record holds these, in this order.
    add::<f64>(&mut file, "time_whole", &[time], &[], None)?;
    add::<f64>(&mut file, "vals_glo_var", &[time, of_history], &[], None)?;
    for number in 1..=nodal.len() {
        add::<f64>(
            &mut file,
            &format!("vals_nod_var{number}"),
            &[time, nodes],
            &[],
            None,
        )?;
    }
    Ok(file.to_vec(NcWriteOptions::offset64())?.1)
}

/// Adds a variable, with its values and perhaps an attribute.
fn add<T: NcWriteType>(
    file: &mut NcFileBuilder,
    name: &str,
    dimensions: &[DimensionId],
    values: &[T],
    attribute: Option<[&str; 2]>,
) -> netcdf_writer::Result<()> {
    let variable = file.add_variable::<T>(name, dimensions)?;
    if let Some([key, text]) = attribute {
        file.add_variable_attribute(variable, key, NcAttrValue::Chars(text.into()))?;
    }
    file.write_variable(variable, values)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write(exodus: &mut Exodus, t: f64, count: usize) {
        let points = Points {
            dimension: 1,
            positions: (0..count).map(|n| [n as f64, 0.0, 0.0]).collect(),
            volumes: vec![1.0; count],
        };
        let values = vec![10.0 * t; count];
        let frame = Frame {
            t,
            points: &points,
            numbers: &[],
            fields: &[PointField::scalar("u", &values)],
            globals: &[("step", t)],
        };
        exodus.write("bar", frame).unwrap();
    }

    #[test]
    fn a_resumed_series_has_each_frame_once_and_a_file_for_each_mesh() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::open(scratch.path()).unwrap();
        let mut exodus = Exodus::new(&folder);
        for (t, points) in [(1.0, 2), (2.0, 3), (3.0, 3), (4.0, 5)] {
            write(&mut exodus, t, points);
        }
        let mut exodus = Exodus::resume(&folder, Some(2.0)).unwrap();
        for t in [2.0, 2.5] {
            write(&mut exodus, t, 3);
        }
        let times = [0, 1, 2].map(|file| own_times(&scratch.path().join(file_name(file))));
        assert_eq!(times, [Some(vec![1.0]), Some(vec![2.0, 2.5]), None]);
        let second = NcFile::open(scratch.path().join("results.e-s0002")).unwrap();
        let values = second.read_variable_as_f64("vals_nod_var1").unwrap();
        assert_eq!(Vec::from_iter(values), [20.0, 20.0, 20.0, 25.0, 25.0, 25.0]);
    }

    #[test]
    fn a_new_run_leaves_another_program_s_file_of_the_same_name() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::open(scratch.path()).unwrap();
        write(&mut Exodus::new(&folder), 1.0, 2);
        folder.write("results.e-s0002", "CDF").unwrap();
        folder.clear_run().unwrap();
        let exists = [0, 1].map(|file| scratch.path().join(file_name(file)).exists());
        assert_eq!(exists, [false, true]);
    }
}
