//! Where an expected value comes from, which decides how much a pass shows.

/// The kinds of evidence, from the most independent of this program to the least.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Evidence {
    Experiment,
    ClosedForm,
    PublishedTable,
    AnotherCode,
    UnshippedImplementation,
    SelfConsistency,
}

impl Evidence {
    /// Every kind, with its keyword in a deck.
    pub(crate) const KEYWORDS: [(&str, Self); 6] = [
        ("experiment", Self::Experiment),
        ("closed-form", Self::ClosedForm),
        ("published-table", Self::PublishedTable),
        ("another-code", Self::AnotherCode),
        ("unshipped-implementation", Self::UnshippedImplementation),
        ("self-consistency", Self::SelfConsistency),
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Experiment => "experiment",
            Self::ClosedForm => "closed form",
            Self::PublishedTable => "published table",
            Self::AnotherCode => "another code",
            Self::UnshippedImplementation => "unshipped implementation",
            Self::SelfConsistency => "self-consistency",
        }
    }

    /// What a result of this kind is compared with.
    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Experiment => "A measurement on real specimens.",
            Self::ClosedForm => {
                "An exact solution, a handbook formula, or the order of convergence that theory gives."
            }
            Self::PublishedTable => {
                "What a paper or a book computed: its numbers, or else its plots and statements."
            }
            Self::AnotherCode => {
                "Other people's software, or the finite elements of validation/reference, run on the same problem."
            }
            Self::UnshippedImplementation => {
                "A second implementation by this project, which readers cannot see or run. \
                 It can catch a slip in the code, but not an error that both share."
            }
            Self::SelfConsistency => {
                "Nothing outside the program: conservation, symmetry, residuals, independence of the step."
            }
        }
    }
}
