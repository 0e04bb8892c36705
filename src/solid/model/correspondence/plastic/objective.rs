//! The kinematics of one step, by the midpoint rule of Hughes and Winget.
//!
//! ```text
//! h = (F1 - F0) ((F1 + F0) / 2)^-1,    D = sym h,    W = skew h,    Q = (1 - W/2)^-1 (1 + W/2)
//! ```
//!
//! A rigid rotation R by less than half a turn gives D = 0 and Q = R, exactly.

use nalgebra::Matrix3;

/// The inverse of a deformation gradient is kept to a norm of one over this. That bounds the
/// stiffness of a point that is pressed flat.
const LEAST_STRETCH: f64 = 0.1;

pub(super) fn symmetric(tensor: &Matrix3<f64>) -> Matrix3<f64> {
    (tensor + tensor.transpose()) * 0.5
}

pub(super) fn skew(tensor: &Matrix3<f64>) -> Matrix3<f64> {
    (tensor - tensor.transpose()) * 0.5
}

/// The adjugate of a matrix whose columns are those of `left` and `right` in turn. It is bilinear.
fn adjugate(left: &Matrix3<f64>, right: &Matrix3<f64>) -> Matrix3<f64> {
    let row = |a: usize| {
        let product = left.column((a + 1) % 3).cross(&right.column((a + 2) % 3));
        product.transpose()
    };
    Matrix3::from_rows(&[row(0), row(1), row(2)])
}

/// The inverse of a deformation gradient: its adjugate over the size of its determinant, or over a
/// floor. With that the pressure goes on rising through an inversion, and moments still balance.
pub(super) struct Inverse {
    pub value: Matrix3<f64>,
    of: Matrix3<f64>,
    divisor: f64,
    /// The sign of the determinant, unless the floor is above it.
    sign: Option<f64>,
}

impl Inverse {
    /// That of `1 + gradient`.
    pub(super) fn new(gradient: &Matrix3<f64>) -> Self {
        let of = gradient + Matrix3::identity();
        let adjugate = adjugate(&of, &of);
        let determinant = adjugate.row(0).tr_dot(&of.column(0));
        let floor = LEAST_STRETCH * adjugate.norm() + f64::MIN_POSITIVE;
        let divisor = determinant.abs().max(floor);
        Self {
            value: adjugate * divisor.recip(),
            of,
            divisor,
            sign: (divisor > floor).then(|| determinant.signum()),
        }
    }

    pub(super) fn derivative(&self, change: &Matrix3<f64>) -> Matrix3<f64> {
        if let Some(sign) = self.sign {
            return self.value * change * self.value * -sign;
        }
        let varied = (adjugate(&self.of, change) + adjugate(change, &self.of)) / self.divisor;
        varied - self.value * (LEAST_STRETCH.powi(2) * self.value.dot(&varied))
    }
}

/// The strain D and the rotation Q of a step.
pub(super) struct Increment {
    pub strain: Matrix3<f64>,
    pub rotation: Matrix3<f64>,
    change: Matrix3<f64>,
    middle: Inverse,
    /// The inverse of `1 - W/2`.
    half_turn: Matrix3<f64>,
}

impl Increment {
    /// For the step in which the displacement gradient has risen by `change` to `gradient`.
    pub(super) fn new(gradient: &Matrix3<f64>, change: Matrix3<f64>) -> Self {
        let middle = Inverse::new(&(gradient - change * 0.5));
        let h = change * middle.value;
        let half = skew(&h) * 0.5;
        let turn = (half + half * half) * (1.0 + 0.5 * half.norm_squared()).recip();
        Self {
            strain: symmetric(&h),
            rotation: Matrix3::identity() + turn * 2.0,
            change,
            middle,
            half_turn: Matrix3::identity() + turn,
        }
    }

    /// The changes of D and Q with that of the gradient at the end of the step.
    pub(super) fn derivative(&self, change: &Matrix3<f64>) -> [Matrix3<f64>; 2] {
        let h = change * self.middle.value + self.change * self.middle.derivative(change) * 0.5;
        [symmetric(&h), self.half_turn * skew(&h) * self.half_turn]
    }
}
