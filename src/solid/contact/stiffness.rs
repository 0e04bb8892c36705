//! The stiffness of the contacts, as solvers need it. It is that of the trial state unless said otherwise.

use super::{ContactLine, ContactSprings, Contacts, TrialContacts};
use crate::geometry::Body;
use crate::linear::{BlockMatrix, vector};

impl Contacts {
    /// Adds the product of their tangent and `direction` to the owned entries of `product`. That includes
    /// how the normal force changes friction if `is_coupled`, and is otherwise symmetric.
    pub(in crate::solid) fn add_tangent_product(
        &self,
        body: &Body,
        is_coupled: bool,
        direction: &[f64],
        product: &mut [f64],
    ) {
        let TrialContacts {
            linearisation,
            values,
            ..
        } = &self.trial;
        let each = linearisation
            .elements
            .iter()
            .zip(values)
            .zip(linearisation.rates(body, direction));
        let forces = each.map(|((element, &values), rates)| {
            element
                .tangent(values, is_coupled)
                .map(|row| vector::dot(&row, &rates))
        });
        linearisation.add_forces(forces, product);
    }

    /// `matrix` with that tangent added.
    pub(in crate::solid) fn add_tangent(
        &self,
        is_coupled: bool,
        matrix: BlockMatrix,
    ) -> BlockMatrix {
        let TrialContacts {
            linearisation,
            values,
            ..
        } = &self.trial;
        match values.is_empty() {
            true => matrix,
            false => matrix.plus(&linearisation.tangent_matrix(values, matrix.nodes(), is_coupled)),
        }
    }

    pub(crate) fn springs(&self) -> ContactSprings {
        self.trial.linearisation.springs(&self.trial.values)
    }

    /// See [`Linearisation::joints`].
    pub(in crate::solid) fn joints(&self) -> Vec<(usize, Option<usize>)> {
        self.trial.linearisation.joints(&self.trial.values)
    }

    /// Both at `displacement`. They depend on nothing else but the accepted state.
    pub(crate) fn springs_at(
        &mut self,
        body: &Body,
        displacement: &[f64],
    ) -> (ContactSprings, Vec<(usize, Option<usize>)>) {
        let (linearisation, values) = self.afresh(body, displacement);
        (
            linearisation.springs(&values),
            linearisation.joints(&values),
        )
    }

    /// See [`Linearisation::row_sums`].
    pub(crate) fn row_sums(&self, body: &Body) -> Vec<f64> {
        self.trial.linearisation.row_sums(body)
    }

    pub(crate) fn line(&self) -> ContactLine<'_> {
        ContactLine::new(&self.trial.linearisation, self.trial.values.clone())
    }
}
