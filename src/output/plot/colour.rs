//! The colours of curves, sets and fields.

pub(super) type Rgb = [u8; 3];

pub(super) const PAPER: Rgb = [255, 255, 255];
pub(super) const INK: Rgb = [36, 41, 51];
pub(super) const FRAME: Rgb = [128, 136, 148];
pub(super) const GRID: Rgb = [228, 231, 236];
pub(super) const RIGID: Rgb = [72, 80, 96];
/// Material that is in no set, or has no damage.
pub(super) const BODY: Rgb = [214, 222, 232];

/// Colours for things that have no order. The first six are Okabe and Ito's, which the colour
/// blind can tell apart.
const SERIES: [Rgb; 10] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [106, 61, 154],
    [140, 86, 75],
    [153, 170, 40],
    [90, 100, 110],
];

pub(super) fn series(index: usize) -> Rgb {
    SERIES[index % SERIES.len()]
}

/// Even samples of van der Walt and Smith's viridis.
pub(super) const VIRIDIS: [Rgb; 9] = [
    [68, 1, 84],
    [71, 45, 123],
    [59, 82, 139],
    [44, 114, 142],
    [33, 145, 140],
    [40, 174, 128],
    [94, 201, 98],
    [173, 220, 48],
    [253, 231, 37],
];

/// Green to blue, which tells a gas from any level of a solid's damage.
pub(super) const GAS: [Rgb; 4] = [
    [178, 226, 196],
    [84, 186, 204],
    [30, 116, 184],
    [16, 48, 128],
];

/// Darkens early, because the faces of a clean crack have lost under half of their bonds.
pub(super) const DAMAGE: [Rgb; 9] = [
    BODY,
    [253, 204, 110],
    [244, 125, 50],
    [208, 44, 40],
    [150, 16, 50],
    [104, 12, 62],
    [68, 12, 62],
    [40, 10, 46],
    [12, 6, 22],
];

/// A raster's byte is 0 for paper or a level from 1 to this; each further multiple of it that is
/// added gives the same colour in deeper shade.
pub(super) const LEVELS: u8 = 64;

pub(super) fn mix(from: Rgb, to: Rgb, fraction: f64) -> Rgb {
    [0, 1, 2]
        .map(|c| (f64::from(from[c]) * (1.0 - fraction) + f64::from(to[c]) * fraction + 0.5) as u8)
}

/// The colour of each level, from 0, along evenly spaced `stops`.
pub(super) fn ramp(stops: &[Rgb]) -> impl Fn(usize) -> Rgb {
    move |level| {
        let along = level as f64 / f64::from(LEVELS - 1) * (stops.len() - 1) as f64;
        let stop = (along as usize).min(stops.len() - 2);
        mix(stops[stop], stops[stop + 1], along - stop as f64)
    }
}

/// The colour of every byte that a raster may hold.
pub(super) fn palette(colour: impl Fn(usize) -> Rgb) -> Vec<Rgb> {
    let mut palette = vec![PAPER];
    for shade in [0.0, 0.13, 0.28] {
        palette.extend((0..LEVELS).map(|level| mix(colour(level.into()), [0; 3], shade)));
    }
    palette
}
