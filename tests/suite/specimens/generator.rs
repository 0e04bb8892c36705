//! Draws a plate or a block with holes and notches, its material, and a test that takes it beyond failure.
//!
//! Lengths are drawn in cells, as `X`, `Y` and `Z` from the low corner. The deck's parameters are the
//! spacing `h`, the modulus `E`, the strain `e0` at which it starts to fail, and its origin `o` in cells.

use std::fmt::Write;

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

/// From this seed on, rigid parts drive a specimen, and its cracks may close.
pub const FIRST_RIG: u32 = 100_000;
/// From this one on, grips do again. The specimen is also cooled, corroded or pressed in its cracks, and hardens
/// if it is plastic.
pub const FIRST_COUPLED: u32 = 200_000;

/// What drives a specimen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Control {
    Displacement,
    Force,
    ArcLength,
}

pub struct Specimen {
    pub deck: String,
    /// The contents of `points.csv`, if the deck reads that.
    pub points: Option<String>,
    pub control: Control,
    /// How far a point may move under displacement control.
    pub reach: f64,
    /// Whether its kinematics are finite.
    pub can_buckle: bool,
    /// Whether the set `island` has points that nothing joins to the rest.
    pub has_island: bool,
}

struct Dice(TestRng);

impl Dice {
    /// With three decimals, which keeps a deck readable.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        (1e3 * (low + (high - low) * self.0.random::<f64>())).round() / 1e3
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.random::<f64>() < probability
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }
}

/// The size of a specimen, in cells.
struct Shape {
    width: f64,
    height: f64,
    /// That of a block.
    depth: Option<f64>,
    horizon: f64,
    grip: f64,
}

impl Shape {
    fn draw(dice: &mut Dice) -> Self {
        let depth = dice.chance(0.15).then(|| dice.pick(&[4.0, 5.0]));
        let (horizon, [least, most]) = match depth {
            Some(_) => (dice.pick(&[2.015, 2.015, 2.5, 3.015]), [7.0, 11.0]),
            None => (
                dice.pick(&[2.015, 2.5, 3.015, 3.015, 3.015, 4.015, 5.015]),
                [12.0, 28.0],
            ),
        };
        let grip = f64::round(horizon);
        Self {
            width: dice.between(least, most).round(),
            height: dice.between(least, most).round() + 2.0 * grip,
            depth,
            horizon,
            grip,
        }
    }

    /// A point of the deck, from its coordinates in cells.
    fn point(&self, [x, y, z]: [f64; 3]) -> String {
        let axes = &[x, y, z][..2 + usize::from(self.depth.is_some())];
        let axes: Vec<_> = axes.iter().map(|x| format!("'(o + {x:.3}) * h'")).collect();
        format!("[{}]", axes.join(", "))
    }

    /// A file of the cells' centres, each moved by up to a sixth of a cell.
    fn cloud(&self, dice: &mut Dice, h: f64, origin: f64) -> String {
        let counts = [self.width, self.height, self.depth.unwrap_or(1.0)].map(|n| n as usize);
        let axes = 2 + usize::from(self.depth.is_some());
        let mut file = ["x,", "y,", "z,"][..axes].concat() + "volume\n";
        for n in 0..counts.iter().product() {
            for cell in &[
                n % counts[0],
                n / counts[0] % counts[1],
                n / counts[0] / counts[1],
            ][..axes]
            {
                let x = origin + *cell as f64 + 0.5 + dice.between(-0.16, 0.16);
                write!(file, "{},", x * h).unwrap();
            }
            writeln!(file, "{}", h.powi(3)).unwrap();
        }
        file
    }

    /// The condition for where there is material, which leaves out some round holes.
    fn holes(&self, dice: &mut Dice) -> String {
        let mut keep = format!("X < {}", self.width);
        for _ in 0..dice.pick(&[0, 0, 1, 1, 2, 3]) {
            let x = dice.between(0.0, self.width);
            let y = dice.between(self.grip + 3.0, self.height - self.grip - 3.0);
            let radius = dice.between(1.2, 1.2 + 0.1 * self.width);
            write!(keep, " && (X - {x})^2 + (Y - {y})^2 > {radius}^2").unwrap();
        }
        keep
    }

    fn notch(&self, dice: &mut Dice) -> String {
        let x = dice.between(-1.0, 0.5 * self.width);
        let y = dice.between(self.grip + 2.0, self.height - self.grip - 2.0);
        let to_x = x + dice.between(2.0, 0.4 * self.width);
        let to_y = y + dice.between(-1.5, 1.5);
        let [a, b] = [[x, y, -1.0], [to_x, to_y, -1.0]].map(|x| self.point(x));
        let Some(depth) = self.depth else {
            return format!("[[crack]]\nfrom = {a}\nto = {b}\n");
        };
        let [c, d] = [[to_x, to_y, depth + 1.0], [x, y, depth + 1.0]].map(|x| self.point(x));
        format!("[[crack]]\npolygon = [{a}, {b}, {c}, {d}]\n")
    }
}

/// The keys of a material whose modulus is `K * E`, with `K` left for the caller to replace.
fn material(dice: &mut Dice, shape: &Shape) -> String {
    let model = dice.pick(&[
        "bond-based",
        "bond-based",
        "rnp",
        "lps",
        "correspondence",
        "drucker-prager",
    ]);
    let mut keys = format!("model = '{model}'\nyoungs_modulus = 'K * E'\n");
    if !["bond-based", "rnp"].contains(&model) {
        writeln!(
            keys,
            "poisson_ratio = {}",
            dice.pick(&[0.0, 0.15, 0.2, 0.3, 0.3, 0.45])
        )
        .unwrap();
    }
    if model != "rnp" && dice.chance(0.25) {
        keys += "kinematics = 'small'\n";
    }
    if model == "correspondence" && dice.chance(0.25) {
        keys += "stabilization = 'bond-associated'\n";
    }
    let energy = format!(
        "fracture_energy = '{} * K * E * e0^2 * h'",
        dice.between(2.0, 12.0)
    );
    match model {
        "rnp" => keys + &energy + "\n",
        "drucker-prager" => {
            let ratio = dice.pick(&[1, 1, 3, 10]);
            writeln!(
                keys,
                "tensile_strength = 'K * E * e0'\ncompressive_strength = '{ratio} * K * E * e0'"
            )
            .unwrap();
            if ratio > 1 && dice.chance(0.3) {
                keys += "dilatancy = 0.5\n";
            }
            if dice.chance(0.5) {
                keys + &energy + "\n"
            } else {
                keys
            }
        }
        _ => {
            let law = dice.pick(&["brittle", "bilinear", "bilinear", "exponential", "tanh"]);
            let limits = match (law, law != "tanh" && dice.chance(0.5)) {
                ("brittle", true) => energy,
                ("brittle", false) => "critical_stretch = 'e0'".to_owned(),
                (_, true) => format!("strength = 'K * E * e0', {energy}"),
                (_, false) => format!(
                    "onset_stretch = 'e0', critical_stretch = '{} * e0'",
                    dice.pick(&[1.2, 1.5, 2.0, 5.0, 12.0])
                ),
            };
            let margin = if dice.chance(0.6) {
                shape.grip + 1.0
            } else {
                0.0
            };
            let place = format!("{margin} < Y < {}", shape.height - margin);
            keys + &format!("damage = {{ law = '{law}', {limits}, where = '{place}' }}\n")
        }
    }
}

/// The grips and their loads. `U` is the displacement that is reached, and `F` the force that would
/// break the plain section.
fn loads(dice: &mut Dice, shape: &Shape, [x, y]: [&str; 2], control: Control) -> String {
    let still = if shape.depth.is_some() { "z = 0\n" } else { "" };
    let mut loads = format!("[[displacement]]\nwhere = 'held'\nx = 0\ny = 0\n{still}");
    let course = match control {
        Control::ArcLength => "t",
        _ => dice.pick(&[
            "t",
            "t",
            "t",
            "t",
            "1",
            "abs(sin(5 * t))",
            "cycles(t)",
            "hold(t)",
            "sin(5 * t)",
        ]),
    };
    if control == Control::Force || (control == Control::ArcLength && dice.chance(0.6)) {
        let (size, preload) = (dice.between(0.3, 2.0), dice.pick(&[0.0, 0.0, 0.05]));
        let force = format!("F * ({preload} + {size} * {course})");
        write!(
            loads,
            "[[force]]\nwhere = 'moved'\nx = '{x} * {force}'\ny = '{y} * {force}'\n"
        )
        .unwrap();
    } else {
        write!(loads, "[[displacement]]\nwhere = 'moved'\nx = '{x} * U * {course}'\ny = '{y} * U * {course}'\n{still}").unwrap();
    }
    // Under displacement control, a dead load would carry off the pieces that come loose.
    if control != Control::Displacement && dice.chance(0.25) {
        let weight = format!("-0.03 * E * e0 / ({} * h)", shape.height);
        write!(
            loads,
            "[[body_force]]\nwhere = 'X < {}'\ny = '{weight}'\n",
            shape.width
        )
        .unwrap();
    }
    loads
}

/// The same by rigid parts that are moved: grips, or in compression a platen or a roller on a base.
fn rig(dice: &mut Dice, shape: &Shape, [x, y]: [&str; 2]) -> String {
    let Shape {
        width,
        height,
        grip,
        ..
    } = *shape;
    let course = dice.pick(&["t", "t", "abs(sin(5 * t))", "cycles(t)", "hold(t)"]);
    let (mut held, mut moved) = (
        format!("holds = 'Y < {grip}'"),
        format!("holds = 'Y > {}'", height - grip),
    );
    if y == "-1" {
        let friction = dice.pick(&[0.0, 0.2, 0.6]);
        let at = |y: f64| shape.point([0.5 * width, y, 0.5 * shape.depth.unwrap_or(0.0)]);
        let plane = |y: f64, normal: &str| {
            format!("shape = 'plane'\npoint = {}\nnormal = '{normal}'", at(y))
        };
        let roller = format!(
            "shape = 'cylinder'\naxis = 'z'\ncentre = {}\nradius = '{width} * h'",
            at(height + width)
        );
        let upper = if dice.chance(0.6) {
            plane(height, "-y")
        } else {
            roller
        };
        [held, moved] =
            [plane(0.0, "y"), upper].map(|keys| format!("{keys}\nfriction = {friction}"));
    }
    let motion = match y {
        "X / 28" => {
            format!("y = '0.5 * U * {course}'\nrotation = {{ z = 'U / (28 * h) * {course}' }}")
        }
        _ => format!("x = '{x} * U * {course}'\ny = '{y} * U * {course}'"),
    };
    let contact = dice.pick(&["", "[contact]\n", "[contact]\nfriction = 0.4\n"]);
    format!(
        "[[rigid]]\nname = 'held'\n{held}\n[[rigid]]\nname = 'moved'\n{moved}\n{motion}\n{contact}"
    )
}

/// The tables of a temperature, a pressure in a crack of its own or corrosion. It adds to the `keys` of the material.
fn coupling(dice: &mut Dice, shape: &Shape, keys: &mut String) -> String {
    if keys.contains("drucker-prager") {
        writeln!(
            keys,
            "hardening_modulus = '{} * K * E'",
            dice.pick(&[0.005, 0.1])
        )
        .unwrap();
    }
    let (width, middle) = (shape.width, 0.5 * shape.height);
    let cold = dice.between(0.5, 3.0);
    match dice.pick(&["shrinkage", "quench", "pressure", "corrosion"]) {
        "shrinkage" => {
            *keys += "expansion = 'e0'\n";
            format!("[[temperature]]\nvalue = '-{cold} * t * X / {width}'\n")
        }
        "quench" => {
            *keys +=
                "expansion = 'e0'\ndensity = 1\nspecific_heat = 1\nconductivity = '30 * h^2'\n";
            format!(
                "[[convection]]\ncoefficient = '{} * h'\nambient = -{cold}\n",
                dice.pick(&[3, 100])
            )
        }
        "pressure" => {
            shape.notch(dice) + "[[pressure]]\non = 'cracks'\nvalue = '0.02 * E * e0 * t'\n"
        }
        _ => format!(
            "[corrosion]\nliquid = 'X < 2 && abs(Y - {middle}) < 3'\nsolid_concentration = 1\nsaturation = 0.2\n\
             diffusivity = '300 * h^2'\ndissolution = '10 * h^2'\n[[concentration]]\nwhere = 'X < 2'\nvalue = 0\n"
        ),
    }
}

pub fn draw(seed: u32) -> Specimen {
    let dice = &mut Dice(TestRng::from_seed(
        RngAlgorithm::ChaCha,
        &seed.to_le_bytes().repeat(8),
    ));
    let shape = Shape::draw(dice);
    let Shape {
        width,
        height,
        grip,
        horizon,
        ..
    } = shape;
    let (h, modulus) = dice.pick(&[
        (1.0, 1e4),
        (2e-3, 3e10),
        (0.5, 3e9),
        (10.0, 5.0),
        (5e5, 2e5),
        (1e-6, 2e11),
    ]);
    let origin = dice.pick(&[0.0, 0.0, 0.0, 0.0, -1000.3, 1e5, 1e7, 1e8]);
    let strain = 10f64.powf(dice.between(-4.0, -2.3));
    let (direction, factor) = dice.pick(&[
        (["0", "1"], 1.0),
        (["0", "1"], 1.0),
        (["1", "0"], 1.5),
        (["0.7", "0.7"], 1.0),
        (["0", "X / 28"], 1.0),
        (["0", "-1"], 2.0),
        (["0", "-1"], 2.0),
    ]);
    let travel = factor * dice.between(0.5, 4.0) * height * strain * h;
    let (has_rig, is_coupled) = (
        (FIRST_RIG..FIRST_COUPLED).contains(&seed),
        seed >= FIRST_COUPLED,
    );
    let control = match dice.between(0.0, 1.0) {
        _ if has_rig || is_coupled => Control::Displacement,
        ..0.76 => Control::Displacement,
        ..0.88 => Control::Force,
        _ => Control::ArcLength,
    };

    let mut deck = format!(
        "title = 'Specimen {seed}'\nformat = 2\n[parameters]\nh = {h:e}\nE = {modulus:e}\ne0 = {strain:e}\no = {origin:e}\n\
         U = {travel:e}\nF = '{} * E * e0 * h^2'\nX = 'x / h - o'\nY = 'y / h - o'\n\
         [tables]\ncycles = [[0, 0], [0.15, 0.35], [0.3, 0], [0.55, 0.65], [0.75, 0], [1, 1]]\n\
         hold = [[0, 0], [0.1, 0], [0.5, 1], [0.7, 1], [1, 0]]\n\
         [domain]\nhorizon = '{horizon} * h'\n",
        width * shape.depth.unwrap_or(1.0)
    );
    let layout = dice.pick(&["lattice", "lattice", "lattice", "irregular", "cloud"]);
    let points = (layout == "cloud").then(|| shape.cloud(dice, h, origin));
    let has_island = points.is_none() && dice.chance(0.15) && !has_rig && !is_coupled;
    let mut keep = shape.holes(dice);
    let mut sets = match has_rig {
        true => String::new(),
        false => format!("held = 'Y < {grip}'\nmoved = 'Y > {}'\n", height - grip),
    };
    if has_island {
        let island = format!(
            "X > {} && {grip} < Y < {}",
            width + 6.0,
            grip + dice.pick(&[1.0, 2.0])
        );
        keep = format!("({keep}) || ({island})");
        writeln!(sets, "island = '{island}'").unwrap();
    }
    if points.is_some() {
        deck += "file = 'points.csv'\n";
    } else {
        let end = width
            + if has_island {
                dice.pick(&[7.0, 8.0])
            } else {
                0.0
            };
        let [low, high] =
            [[0.0; 3], [end, height, shape.depth.unwrap_or(0.0)]].map(|x| shape.point(x));
        writeln!(
            deck,
            "box = [{low}, {high}]\nspacing = 'h'\npoints = '{layout}'"
        )
        .unwrap();
    }
    if shape.depth.is_none() {
        writeln!(
            deck,
            "thickness = 'h'\nplane = '{}'",
            dice.pick(&["stress", "strain"])
        )
        .unwrap();
    }
    write!(deck, "keep = '{keep}'\n[sets]\n{sets}").unwrap();
    for _ in 0..dice.pick(&[0, 1, 1, 2]) {
        deck += &shape.notch(dice);
    }

    let mut keys = material(dice, &shape);
    if is_coupled {
        deck += &coupling(dice, &shape, &mut keys);
    }
    write!(deck, "[[material]]\n{}", keys.replace('K', "1")).unwrap();
    if dice.chance(0.2) {
        let contrast = dice.pick(&["0.001", "0.03", "30", "1000", "1000"]);
        let (x, y) = (width * dice.between(0.3, 0.7), 0.5 * height);
        let place = format!(
            "(X - {x:.3})^2 + (Y - {y})^2 < {:.3}^2",
            0.22 * width.min(height)
        );
        write!(
            deck,
            "[[material]]\nwhere = '{place}'\n{}",
            keys.replace('K', contrast)
        )
        .unwrap();
    }
    deck += &match has_rig {
        true => rig(dice, &shape, direction),
        false => loads(dice, &shape, direction, control),
    };
    let (method, steps) = match control {
        Control::ArcLength => ("arc-length", dice.pick(&[20, 40, 100])),
        _ => (
            dice.pick(&["adaptive", "adaptive", "implicit"]),
            dice.pick(&[1, 5, 10, 20, 40, 100]),
        ),
    };
    write!(
        deck,
        "[analysis]\nmethod = '{method}'\nsteps = {steps}\n[output]\nframes = 0\n"
    )
    .unwrap();
    // A lever may move beyond the grips. A column that buckles bows out by the square root of its length
    // times its shortening, and a piece on a hinge swings by the length of its bonds whatever the travel.
    let can_buckle = !keys.contains("small") && !keys.contains("rnp");
    let swing = f64::max(3.0 * (travel * height * h).sqrt(), horizon * h);
    let shrinkage = f64::from(is_coupled) * 3.0 * strain * width.hypot(height) * h;
    let reach = 10.0 * (travel + shrinkage) + swing * f64::from(can_buckle);
    // A fluid pushes like any force, on the grips too, and may carry a piece off.
    let is_pressed = deck.contains("[[pressure]]");
    Specimen {
        deck,
        points,
        control: if is_pressed { Control::Force } else { control },
        reach,
        can_buckle,
        has_island,
    }
}
