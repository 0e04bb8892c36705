//! Which columns are taken from what testing machines export.

use proptest::{prelude::*, sample::Index, test_runner::RngSeed};

use super::*;

const WORKBOOK: &[u8] = include_bytes!("../../../tests/cases/workbook.xlsx");
const LOAD_CURVE: [&str; 2] = ["displacement -top.uy", "force -top.fy"];

fn request(columns: [&[&str]; 2]) -> Request {
    let choice = |axis: usize| Choice {
        place: ["--x-column", "--y-column"][axis].into(),
        columns: columns[axis].iter().copied().map(String::from).collect(),
        scale: 1.0,
    };
    Request {
        file: "data".into(),
        sheet: None,
        axes: [0, 1].map(choice),
    }
}

fn read(request: &Request, bytes: impl Into<Vec<u8>>, labels: [&str; 2]) -> Result<Measurement> {
    request.parse(bytes.into(), &labels.map(String::from))
}

/// The columns, from 1, that are taken from under `headings`, and whether with a warning.
fn taken(headings: &str, columns: [&[&str]; 2], labels: [&str; 2]) -> ([f64; 2], bool) {
    let width = headings
        .lines()
        .next()
        .map_or(3, |line| line.split(',').count());
    let row: Vec<_> = (1..=width).map(|n| n.to_string()).collect();
    let found = read(
        &request(columns),
        format!("{headings}\n{}\n", row.join(",")),
        labels,
    )
    .unwrap();
    ([found.x[0], found.y[0][0]], !found.warnings.is_empty())
}

#[test]
fn columns_are_chosen_by_what_they_hold() {
    for (headings, columns, warns) in [
        ("Time,Force,Stroke\nsec,N,mm", [3.0, 2.0], false),
        ("Time,Ch 1,Ch 2\n(s),(kN),(mm)", [3.0, 2.0], false),
        ("No.,Prüfzeit,Standardweg,Standardkraft", [3.0, 4.0], false),
        ("Strain (%),Load,Extension", [3.0, 2.0], false),
        ("Load,Deflection", [2.0, 1.0], false),
        ("step,t,left.uy,left.fy,top.uy,top.fy", [5.0, 6.0], false),
        ("X_Value,Load,LVDT", [3.0, 2.0], false),
        ("a,b", [1.0, 2.0], false),
        ("Time,a,b", [2.0, 3.0], false),
        ("a,b,c", [1.0, 2.0], true),
        ("", [1.0, 2.0], true),
    ] {
        assert_eq!(
            taken(headings, [&[], &[]], LOAD_CURVE),
            (columns, warns),
            "{headings}"
        );
    }
    let headings = "Time,Crosshead,Axial Load,CMOD\ns,mm,N,mm";
    assert_eq!(taken(headings, [&[], &[]], ["t", "top.fy"]).0, [1.0, 3.0]);
    assert_eq!(
        taken(headings, [&[], &[]], ["cmod", "-top.fy"]).0,
        [4.0, 3.0]
    );
    assert_eq!(
        taken(headings, [&["CMOD (mm)"], &["load"]], LOAD_CURVE).0,
        [4.0, 3.0]
    );
    assert_eq!(taken(headings, [&["1"], &[]], LOAD_CURVE).0, [1.0, 3.0]);
}

#[test]
fn blocks_are_joined_whatever_stands_above_their_headings() {
    let head = [
        "Time (s) Axial Force (N) Axial Disp (mm)",
        "Time  Axial Force  Axial Disp",
        "\tTime\tAxial Force\tAxial Disp",
    ];
    for head in head {
        let text = format!("Block a of\n{head}\n0 2 3\nBlock b of\n{head}\n1 4 6\n");
        let found = read(&request([&[], &[]]), text, LOAD_CURVE).unwrap();
        assert_eq!(
            (found.x, found.warnings),
            (vec![3.0, 6.0], vec![]),
            "{head}"
        );
    }
    let rivals = "No,Peak,At\n1,9,1\n2,9,1\n3,9,1\nTime,Load,Travel\n0,0,0\n1,1,1\n2,2,2\n";
    let warnings = read(&request([&[], &[]]), rivals, LOAD_CURVE)
        .unwrap()
        .warnings;
    assert_eq!(warnings[0].place, "data:2");
}

#[test]
fn a_time_is_no_displacement_unless_a_rate_is_given() {
    let (mut request, text) = (request([&[], &[]]), "Time,Load\n1,2\n3,4\n");
    let error = read(&request, text, LOAD_CURVE).unwrap_err().to_string();
    assert!(error.starts_with("--x-column: `Time` is a time"), "{error}");
    request.axes[0].scale = 0.5;
    let found = read(&request, text, LOAD_CURVE).unwrap();
    assert_eq!((found.x, found.warnings.len()), (vec![0.5, 1.5], 1));
}

#[test]
fn a_workbook_gives_its_fullest_sheet_or_the_one_that_is_named() {
    let mut request = request([&[], &[]]);
    let found = read(&request, WORKBOOK, LOAD_CURVE).unwrap();
    assert_eq!(
        (found.x, found.y),
        (vec![0.0, 0.125, 0.25], vec![vec![0.0, 1250.5, 2501.0]])
    );
    let told = "data, sheet `Beam 1`: x is `Extension mm` (column 4), y is `Load  cell 2 N` (column 3); 3 rows";
    assert_eq!(found.description, told);
    request.sheet = Some("results".into());
    assert_eq!(read(&request, WORKBOOK, LOAD_CURVE).unwrap().x, [30.0]);
    request.sheet = Some("Beam 2".into());
    let error = read(&request, WORKBOOK, LOAD_CURVE)
        .unwrap_err()
        .to_string();
    assert!(
        error.ends_with("choose among `Results`, `Beam 1`"),
        "{error}"
    );
}

/// The workbook, with its `part`th file changed. Damage to the archive itself would only trip its checksums.
fn repacked(part: Index, change: impl Fn(&mut Vec<u8>)) -> Vec<u8> {
    use std::io::{Cursor, Read, Write};
    let mut archive = zip::ZipArchive::new(Cursor::new(WORKBOOK)).unwrap();
    let mut packed = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let (count, options) = (archive.len(), zip::write::SimpleFileOptions::default());
    for index in 0..count {
        let (mut file, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        if index == part.index(count) {
            change(&mut bytes);
        }
        let name = String::from_utf8_lossy(file.name_raw());
        packed
            .start_file(
                name,
                options.compression_method(zip::CompressionMethod::Stored),
            )
            .unwrap();
        packed.write_all(&bytes).unwrap();
    }
    packed.finish().unwrap().into_inner()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6_000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_gives_a_sound_curve_or_a_message(kind in 0..3, part: Index, damage in crate::text::damage::damage()) {
        let blocks = "Results\nNo;Peak\n1;1.250,5\n\nt;u;F\ns;mm;N\n0;0;0\n1;0,5;1.250,5\n\nt;u;F\ns;mm;N\n2;1;900\n";
        let mut file = Vec::from(if kind == 0 { blocks.as_bytes() } else { WORKBOOK });
        match kind {
            2 => file = repacked(part, |bytes| damage.apply(bytes)),
            _ => damage.apply(&mut file),
        }
        match read(&request([&[], &[]]), file, LOAD_CURVE) {
            Ok(Measurement { x, y, .. }) => {
                prop_assert!(x.len() == y[0].len() && x.iter().chain(&y[0]).all(|value| value.is_finite()));
            }
            Err(error) => prop_assert!(["data", "--"].iter().any(|place| error.to_string().starts_with(place))),
        }
    }
}
