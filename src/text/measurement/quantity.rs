//! What a column holds, by its heading and its unit.

use crate::text::table::words_of;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantity {
    Time,
    /// The number of a row or of a specimen.
    Counter,
    Length,
    Force,
    /// A strain, a stress or a temperature.
    Other,
}

use Quantity::{Counter, Force, Length, Other, Time};

/// A heading that ends in one of these units holds that quantity, whatever it is called.
const UNITS: [(Quantity, &str); 4] = [
    (Time, "s sec secs seconds ms min h"),
    (Length, "m cm mm um µm μm in inch"),
    (Force, "n kn dan mn lb lbf lbs kip kips kgf"),
    (Other, "pa kpa mpa gpa psi ksi mm2 mm²"),
];
/// The stems of names in English, German, French, Spanish and Italian. The first match counts: a
/// load-point displacement is a length.
const STEMS: [(Quantity, &str); 4] = [
    (
        Length,
        "disp extens stroke travel position deflect crosshead elongation opening cmod ctod lvdt weg verformung durchbiegung déplacement deplacement desplazamiento spostamento",
    ),
    (Time, "time zeit temps tiempo elapsed seconds sekunden"),
    (Force, "load force kraft charge fuerza carga forza carico"),
    (Other, "strain stress dehnung spannung temperat"),
];
/// Names too short to be looked for within others.
const WORDS: [(Quantity, &str); 4] = [
    (Time, "t tempo"),
    (
        Counter,
        "i n no nr id index row point points scan sample step cycle count number specimen",
    ),
    (Length, "u ux uy uz d delta"),
    (Force, "f fx fy fz p"),
];

impl Quantity {
    /// Of a measured column, or of one of the history such as `punch.fy`.
    pub(super) fn of(heading: &str) -> Option<Self> {
        let words = words_of(heading);
        let listed = |lists: &[(Self, &str)], test: &dyn Fn(&str) -> bool| {
            let found = lists.iter().find(|list| list.1.split(' ').any(test));
            found.map(|list| list.0)
        };
        let by_stem = listed(&STEMS, &|stem| words.iter().any(|word| word.contains(stem)));
        let by_unit = match &words[..] {
            // Alone, `N` and `mm` are a row of units without names, but `n` counts.
            [_] if heading == "n" => None,
            [.., unit] => listed(&UNITS, &|own| own == unit),
            [] => None,
        };
        let by_word =
            |word: Option<&String>| listed(&WORDS, &|own| Some(own) == word.map(String::as_str));
        // A strain may be in mm/mm.
        let by_unit = by_unit.filter(|_| by_stem != Some(Other));
        let reading = heading
            .contains('.')
            .then(|| by_word(words.last()))
            .flatten();
        by_unit
            .or(reading)
            .or(by_stem)
            .or_else(|| by_word(words.first()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_headings_of_testing_machines_are_understood() {
        for (quantity, headings) in [
            (
                Some(Time),
                "Time (s)|Running Time Sec|Prüfzeit|t/s|t|Clock [ms]",
            ),
            (Some(Counter), "n|No.|Scan|step"),
            (
                Some(Length),
                "Axial Displacement mm|Standardweg|Load point displacement|Ch 2 (µm)|load.uy",
            ),
            (
                Some(Force),
                "Load (kN)|Standardkraft|F / N|N|force -punch.fy|opening.fx",
            ),
            (Some(Other), "Tensile strain (mm/mm)|Stress MPa"),
            (None, "Channel 3|"),
        ] {
            for heading in headings.split('|') {
                assert_eq!(Quantity::of(heading), quantity, "{heading}");
            }
        }
    }
}
