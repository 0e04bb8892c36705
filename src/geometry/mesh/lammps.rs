//! LAMMPS data files of `atom_style peri`.

use std::collections::HashSet;

use super::{MAX_COUNT, builder::MeshBuilder, groups::Member};
use crate::{
    Error, Result,
    text::{number, quote},
};

/// The other styles of atom. Many have seven columns too, with another meaning.
const OTHER_STYLES: &str = "amoeba angle apip atomic body bond bpm charge dielectric dipole dpd edpd electron \
    ellipsoid full hybrid line mdpd meso molecular oxdna rheo smd sph sphere spin tdpd template tri wavepacket";
/// What a header counts for some of those styles.
const OTHER_COUNTS: [(&str, &str); 4] = [
    ("ellipsoids", "ellipsoid"),
    ("lines", "line"),
    ("triangles", "tri"),
    ("bodies", "body"),
];

/// The lines that hold anything before a `#`, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(
            text.lines()
                .map(|line| line.split('#').next().unwrap_or(line).trim()),
        )
        .filter(|(_, line)| !line.is_empty())
}

/// The first word of a LAMMPS header's line `N atoms`.
fn claimed_atoms(line: &str) -> Option<&str> {
    let (count, rest) = line.split_once([' ', '\t'])?;
    (rest.trim().eq_ignore_ascii_case("atoms") && number(count).is_some()).then_some(count)
}

pub(super) fn is_data_file(head: &str) -> bool {
    lines(head).any(|(_, line)| claimed_atoms(line).is_some())
}

/// The style of the atoms that begin on line `section`, if the file shows it not to be `peri`.
fn other_style(text: &str, section: usize) -> Option<&str> {
    let remark = text
        .lines()
        .nth(section - 1)?
        .split_once('#')
        .map_or("", |parts| parts.1);
    let stated = remark.split([' ', '\t', '/']).find(|word| !word.is_empty());
    let counted = lines(text)
        .take_while(|line| line.0 < section)
        .find_map(|(_, line)| {
            let (count, noun) = line.split_once([' ', '\t'])?;
            let kind = OTHER_COUNTS
                .iter()
                .find(|kind| kind.0.eq_ignore_ascii_case(noun.trim()))?;
            (number(count)? > 0.0).then_some(kind.1)
        });
    let is_other = |word: &&str| {
        OTHER_STYLES
            .split(' ')
            .any(|own| own.eq_ignore_ascii_case(word))
    };
    stated.filter(is_other).or(counted)
}

/// The atoms are `id type volume density x y z`.
pub(super) fn read(text: &str, name: &str) -> Result<MeshBuilder> {
    const CUT: &str = "write the file again; it is damaged or was cut short";
    const STYLE: &str = "write the file with atom_style peri: id type volume density x y z";
    let error = |line: usize, cause: String, cure: &str| {
        Error::input(format!("{name}:{line}"), cause, cure)
    };
    let mut rest = lines(text);
    let (header, claim) = rest
        .find_map(|(line, text)| Some((line, claimed_atoms(text)?)))
        .unwrap_or((1, ""));
    let count = claim
        .parse()
        .ok()
        .filter(|count| (1..=MAX_COUNT).contains(count));
    let count = count.ok_or_else(|| {
        error(
            header,
            format!(
                "{} atoms are claimed, and from 1 to {MAX_COUNT} are read",
                quote(claim)
            ),
            CUT,
        )
    })?;
    let (section, _) =
        (rest.find(|(_, line)| line.eq_ignore_ascii_case("atoms"))).ok_or_else(|| {
            error(
                text.lines().count(),
                "the file ends without an Atoms section".into(),
                CUT,
            )
        })?;
    if let Some(style) = other_style(text, section) {
        return Err(error(
            section,
            format!("the atoms are of style `{style}`, not `peri`"),
            STYLE,
        ));
    }

    let mut builder = MeshBuilder::new(name);
    let (mut volumes, mut ids, mut last) = (Vec::new(), HashSet::new(), section);
    for (line, atom) in rest.take_while(|(_, line)| !line.starts_with(char::is_alphabetic)) {
        let value = |word| {
            number(word).ok_or_else(|| {
                error(
                    line,
                    format!("{} is not a finite number", quote(word)),
                    "mend this line",
                )
            })
        };
        let values: Vec<_> = atom.split_whitespace().map(value).collect::<Result<_>>()?;
        // Three image flags may follow.
        let ([id, kind, volume, _, x, y, z] | [id, kind, volume, _, x, y, z, _, _, _]) = values[..]
        else {
            return Err(error(
                line,
                format!("this atom has {} values, not 7 or 10", values.len()),
                STYLE,
            ));
        };
        if volume <= 0.0 {
            return Err(error(
                line,
                "this atom's volume is not positive".into(),
                STYLE,
            ));
        } else if !ids.insert(id.to_bits()) {
            return Err(error(
                line,
                format!("atom {id} is defined twice"),
                "give each atom its own number",
            ));
        }
        let point = builder.add_node([x, y, z])?;
        builder
            .groups
            .add(&format!("type_{kind}"), [Member::Node(point)])?;
        volumes.push(volume);
        last = line;
    }
    if volumes.len() != count {
        return Err(error(
            last,
            format!(
                "the atoms end here after {}, but line {header} claims {count}",
                volumes.len()
            ),
            CUT,
        ));
    }
    builder.volumes = Some(volumes);
    Ok(builder)
}
