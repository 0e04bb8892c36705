//! Small convex polygons: what is left of a triangle inside a triangle, a square or a circle.
//!
//! Written by hand because general clipping crates allocate, and this runs a billion times.

pub(super) type Point = [f64; 2];

#[inline]
pub(super) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline]
pub(super) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline]
pub(super) fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

#[inline]
fn towards(a: Point, b: Point, t: f64) -> Point {
    [a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])]
}

/// Anticlockwise corners. A circle leaves nine at most.
#[derive(Clone, Copy, Default)]
pub(super) struct Polygon {
    corners: [Point; 9],
    count: usize,
}

/// The integrals of 1, of position, and of products of position about the centroid.
pub(super) struct Moments {
    pub(super) area: f64,
    pub(super) centroid: Point,
    pub(super) spread: [[f64; 2]; 2],
}

impl Polygon {
    #[inline]
    pub(super) fn triangle(corners: [Point; 3]) -> Self {
        let mut polygon = Self {
            count: 3,
            ..Self::default()
        };
        polygon.corners[..3].copy_from_slice(&corners);
        polygon
    }

    #[inline]
    fn push(&mut self, corner: Point) {
        // Only rounding on a sliver can make more, and then they add no area.
        if self.count < self.corners.len() {
            self.corners[self.count] = corner;
            self.count += 1;
        }
    }

    /// The part where the affine function `height` is not negative.
    #[inline]
    pub(super) fn above(&self, height: impl Fn(Point) -> f64) -> Self {
        let mut part = Self::default();
        let Some(&last) = self.corners[..self.count].last() else {
            return part;
        };
        let mut from = (last, height(last));
        for &corner in &self.corners[..self.count] {
            let to = (corner, height(corner));
            if (from.1 < 0.0) != (to.1 < 0.0) {
                part.push(towards(from.0, to.0, from.1 / (from.1 - to.1)));
            }
            if to.1 >= 0.0 {
                part.push(corner);
            }
            from = to;
        }
        part
    }

    /// The polygon through the corners of `triangle` inside the circle of `radius` about the
    /// origin and the crossings of its sides; with `caps`, also through the middle of each arc.
    pub(super) fn in_circle(triangle: [Point; 3], radius: f64, caps: bool) -> Self {
        // On a grid the circle passes through corners and touches sides; this keeps it clear.
        let radius = radius * (1.0 - 1e-11);
        let excess = triangle.map(|corner| dot(corner, corner) - radius * radius);
        let (mut chords, mut leaves) = (Self::default(), [false; 9]);
        for (n, next) in [(0, 1), (1, 2), (2, 0)] {
            let (from, to) = (triangle[n], triangle[next]);
            let side = minus(to, from);
            let middle = -dot(from, side) / dot(side, side);
            let half = (middle * middle - excess[n] / dot(side, side))
                .max(0.0)
                .sqrt();
            let (starts_in, ends_in) = (excess[n] < 0.0, excess[next] < 0.0);
            if starts_in || ends_in || half > 0.0 && (0.0..1.0).contains(&middle) {
                chords.push(if starts_in {
                    from
                } else {
                    towards(from, to, middle - half)
                });
                if !ends_in {
                    leaves[chords.count] = true;
                    chords.push(towards(from, to, middle + half));
                }
            }
        }
        let mut polygon = Self::default();
        for n in 0..chords.count {
            polygon.push(chords.corners[n]);
            let chord = minus(chords.corners[(n + 1) % chords.count], chords.corners[n]);
            let length = dot(chord, chord).sqrt();
            if caps && leaves[n] && length > 1e-6 * radius {
                polygon.push([radius * chord[1] / length, -radius * chord[0] / length]);
            }
        }
        polygon
    }

    /// The triangles that fan out from the first corner.
    #[inline]
    pub(super) fn fan(&self) -> impl Iterator<Item = [Point; 3]> {
        (2..self.count).map(|n| [self.corners[0], self.corners[n - 1], self.corners[n]])
    }

    /// None if there is no area.
    #[inline]
    pub(super) fn moments(&self) -> Option<Moments> {
        let (mut area, mut first, mut second) = (0.0, [0.0; 2], [[0.0; 2]; 2]);
        for [origin, b, c] in self.fan() {
            let (b, c) = (minus(b, origin), minus(c, origin));
            let part = 0.5 * cross(b, c);
            area += part;
            for i in 0..2 {
                first[i] += part * (b[i] + c[i]) / 3.0;
                for j in 0..2 {
                    second[i][j] +=
                        part * (b[i] * b[j] + c[i] * c[j] + (b[i] + c[i]) * (b[j] + c[j])) / 12.0;
                }
            }
        }
        (area > 0.0).then(|| Moments {
            area,
            centroid: [0, 1].map(|i| self.corners[0][i] + first[i] / area),
            spread: [0, 1].map(|i| [0, 1].map(|j| second[i][j] - first[i] * first[j] / area)),
        })
    }
}
