//! Ways to spoil a file, for the tests of its reader.

use proptest::{prelude::*, sample::Index};

/// A few patches, which overwrite what was there or take the place of some bytes.
#[derive(Debug)]
pub(crate) struct Damage {
    patches: Vec<(Index, usize, Vec<u8>)>,
    overwrites: bool,
}

pub(crate) fn damage() -> impl Strategy<Value = Damage> {
    let words = [
        "",
        "-1",
        "0",
        "1e308",
        "nan",
        "99999999",
        "18446744073709551615",
        "\n",
        ",",
        "*",
        "\"",
        "<",
        "é",
    ];
    let patch = prop_oneof![
        prop::sample::select(words.to_vec()).prop_map(Vec::from),
        prop::collection::vec(any::<u8>(), 1..9),
        (b'0'..=b'9').prop_map(|digit| vec![digit]),
    ];
    let removed = prop_oneof![4 => 0..3usize, 1 => 0..200usize];
    let patches = prop::collection::vec((any::<Index>(), removed, patch), 1..4);
    (patches, any::<bool>()).prop_map(|(patches, overwrites)| Damage {
        patches,
        overwrites,
    })
}

impl Damage {
    pub(crate) fn apply(&self, file: &mut Vec<u8>) {
        for (place, removed, patch) in &self.patches {
            let at = place.index(file.len() + 1);
            let end = file.len().min(
                at + if self.overwrites {
                    patch.len()
                } else {
                    *removed
                },
            );
            file.splice(at..end, patch.iter().copied());
        }
    }
}
