//! What the names in an expression stand for.

use std::{
    collections::HashMap,
    f64::consts::PI,
    sync::{
        Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use super::{
    COORDINATES, Expr,
    graph::{Graph, Id, Native, Node},
    lexer::{Token, token},
    parser::parse,
};
use crate::{Diagnostic, Error, Result, WarningKind, deck::suggest, geometry::Noise};

const CONSTANTS: [(&str, f64); 3] = [("pi", PI), ("true", 1.0), ("false", 0.0)];
/// The most parameters and sets in one deck.
const MAX_DEFINITIONS: usize = 5_000;
/// The most random fields in one deck. Each takes 20 kB.
const MAX_NOISES: usize = 1_000;

/// Random fields by the bits of their length, and their number.
type Noises = HashMap<(u64, u32), Native>;

/// Parameters differ by letter case, as `H` and `h` do in formulas. Sets are found in any case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Parameter,
    Set,
}

#[derive(Debug)]
struct Definition {
    kind: Kind,
    name: String,
    text: String,
    place: String,
    used: AtomicBool,
}

#[derive(Debug)]
struct Group {
    name: String,
    test: Native,
    /// The warning for whoever uses the name, if the mesh gives it to several things.
    ambiguity: Option<Diagnostic>,
    /// How an expression first wrote the name, and where.
    first_use: OnceLock<(String, String)>,
    /// Where its very name was first read as a coordinate or a constant.
    hidden_at: OnceLock<String>,
}

/// Parameters, sets, tables, mesh groups and masks. A definition is read when it is first needed, so their
/// order does not matter.
#[derive(Debug, Default)]
pub(crate) struct Scope {
    definitions: Vec<Definition>,
    by_name: HashMap<String, usize>,
    tables: Vec<(String, Native)>,
    groups: OnceLock<Vec<Group>>,
    masks: OnceLock<Vec<(String, Native)>>,
    seed: u64,
    /// Those drawn so far. Equal calls share one, which an expression then evaluates once.
    noises: Mutex<Noises>,
}

impl Scope {
    pub(crate) fn define(&mut self, kind: Kind, name: &str, text: &str, place: &str) -> Result<()> {
        let refuse = |cause: String, cure: &str| Err(Error::input(place, cause, cure));
        if COORDINATES.contains(&name) || CONSTANTS.iter().any(|c| c.0 == name) {
            let cause = format!("`{name}` already has a meaning in expressions");
            return refuse(cause, "choose another name");
        }
        if token(name) != (Token::Name(name), name.len()) {
            return refuse(
                format!("`{name}` cannot be used as a name in expressions"),
                "use letters, digits and `_`, start with a letter, and avoid `and`, `or` and `not`",
            );
        }
        if self.definitions.len() == MAX_DEFINITIONS {
            let cause = format!("there are more than {MAX_DEFINITIONS} parameters and sets");
            return refuse(cause, "define fewer");
        }
        let index = self.definitions.len();
        if self.by_name.insert(name.to_owned(), index).is_some() {
            let cause = format!("`{name}` is both a parameter and a set");
            return refuse(cause, "rename one of them");
        }
        self.definitions.push(Definition {
            kind,
            name: name.to_owned(),
            text: text.to_owned(),
            place: place.to_owned(),
            used: AtomicBool::new(false),
        });
        Ok(())
    }

    /// Makes `name(argument)` interpolate in `rows`: see [`Expr::through_table`].
    pub(crate) fn define_table(&mut self, name: &str, rows: Vec<[f64; 2]>) {
        self.tables.push((name.to_owned(), Native::table(rows)));
    }

    /// Says what `noise` is drawn from.
    pub(crate) fn define_seed(&mut self, seed: u64) {
        self.seed = seed;
        self.noises().clear();
    }

    /// Whether any expression so far has called `noise`.
    pub(crate) fn has_noise(&self) -> bool {
        !self.noises().is_empty()
    }

    fn noises(&self) -> MutexGuard<'_, Noises> {
        self.noises.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Names the groups of the deck's mesh, each by a test of position. A deck has one mesh, so only
    /// the first call counts.
    pub(crate) fn define_groups<F>(
        &self,
        groups: impl IntoIterator<Item = (String, Option<Diagnostic>, F)>,
    ) where
        F: Fn([f64; 3]) -> bool + Send + Sync + 'static,
    {
        let named = |(name, ambiguity, holds)| Group {
            name,
            test: Native::indicator(holds),
            ambiguity,
            first_use: OnceLock::new(),
            hidden_at: OnceLock::new(),
        };
        self.groups
            .get_or_init(|| groups.into_iter().map(named).collect());
    }

    /// Names the conditions that a program has given, likewise.
    pub(crate) fn define_masks<F>(&self, masks: impl IntoIterator<Item = (String, F)>)
    where
        F: Fn([f64; 3]) -> bool + Send + Sync + 'static,
    {
        let named = |(name, holds)| (name, Native::indicator(holds));
        self.masks
            .get_or_init(|| masks.into_iter().map(named).collect());
    }

    /// Reads `text`, which stands at `place`. `further` names the variables after `x y z t`.
    pub(crate) fn compile(&self, text: &str, place: &str, further: &[&str]) -> Result<Expr> {
        Compilation::new(self, further).finish(text, place, false)
    }

    /// The same for what is taken as true or false.
    pub(crate) fn compile_condition(&self, text: &str, place: &str) -> Result<Expr> {
        Compilation::new(self, &[]).finish(text, place, true)
    }

    /// Whether `name` is that of a parameter, a set or a mesh group.
    pub(crate) fn defines(&self, name: &str) -> bool {
        let is_named = |group: &Group| group.name.eq_ignore_ascii_case(name);
        self.by_name.contains_key(name) || self.groups().iter().any(is_named)
    }

    /// The names in `text` that are no function, parameter, set, coordinate or constant, each once.
    pub(crate) fn other_names<'t>(&self, text: &'t str) -> Vec<&'t str> {
        let (mut names, mut rest) = (Vec::new(), text.trim_start());
        while !rest.is_empty() && names.len() < MAX_DEFINITIONS {
            let (next, length) = token(rest);
            rest = rest[length..].trim_start();
            if let Token::Name(name) = next
                && !(rest.starts_with('(') || self.has_meaning(name) || names.contains(&name))
            {
                names.push(name);
            }
        }
        names
    }

    /// Whether `name` is a parameter, a set, a coordinate or a constant.
    pub(crate) fn has_meaning(&self, name: &str) -> bool {
        let mut built_in = COORDINATES.into_iter().chain(CONSTANTS.map(|c| c.0));
        self.by_name.contains_key(name) || built_in.any(|other| other.eq_ignore_ascii_case(name))
    }

    pub(crate) fn parameters(&self) -> impl Iterator<Item = &str> {
        let all = self.definitions.iter();
        all.filter(|d| d.kind == Kind::Parameter)
            .map(|d| d.name.as_str())
    }

    /// Checks the definitions that no expression has needed, and names the parameters among them.
    pub(crate) fn unused_parameters(&self) -> Result<Vec<&str>> {
        let unused: Vec<usize> = (0..self.definitions.len())
            .filter(|&i| !self.definitions[i].used.load(Relaxed))
            .collect();
        let mut compilation = Compilation::new(self, &[]);
        for &index in &unused {
            compilation.definition(index)?;
        }
        let mut names = Vec::new();
        for definition in unused.iter().map(|&index| &self.definitions[index]) {
            definition.used.store(false, Relaxed);
            if definition.kind == Kind::Parameter {
                names.push(definition.name.as_str());
            }
        }
        Ok(names)
    }

    /// The groups that occur in `expr`, by their places in the list that defined them.
    pub(crate) fn groups_in(&self, expr: &Expr) -> impl Iterator<Item = usize> {
        let occurs = |group: &Native| {
            let mut nodes = expr.nodes.iter();
            nodes.any(|node| matches!(node, Node::Native(native, _) if native == group))
        };
        (0..self.groups().len()).filter(move |&index| occurs(&self.groups()[index].test))
    }

    /// A group's name in the letter case that the deck has used for it, if it has used it.
    pub(crate) fn spelling(&self, name: &str) -> Option<&str> {
        let group = self.groups().iter().find(|group| group.name == name)?;
        Some(&group.first_use.get()?.0)
    }

    /// Where a name of a group may have been read as something else than was meant.
    pub(crate) fn ambiguities(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for Group {
            name,
            ambiguity,
            first_use,
            hidden_at,
            ..
        } in self.groups()
        {
            if let (Some(warning), Some((_, place))) = (ambiguity, first_use.get()) {
                let place = place.clone();
                warnings.push(Diagnostic {
                    place,
                    ..warning.clone()
                });
            }
            warnings.extend(hidden_at.get().map(|place| {
                let own = name.to_lowercase();
                WarningKind::AmbiguousGroup.at(
                    place,
                    format!("`{name}` is read as `{own}` here, and not as the mesh's group"),
                    format!("write `{own}`, or for the group `if({name}, 1, 0)`"),
                )
            }));
        }
        warnings
    }

    fn groups(&self) -> &[Group] {
        self.groups.get().map_or(&[], Vec::as_slice)
    }
}

/// One expression on its way into a graph, with the definitions that it draws in.
pub(super) struct Compilation<'s> {
    pub(super) graph: Graph,
    pub(super) depth: usize,
    scope: &'s Scope,
    further: &'s [&'s str],
    finished: HashMap<usize, Id>,
    /// The definitions being read, outermost first.
    open: Vec<usize>,
}

impl<'s> Compilation<'s> {
    fn new(scope: &'s Scope, further: &'s [&'s str]) -> Self {
        Self {
            graph: Graph::default(),
            depth: 0,
            scope,
            further,
            finished: HashMap::new(),
            open: Vec::new(),
        }
    }

    fn finish(mut self, text: &str, place: &str, is_condition: bool) -> Result<Expr> {
        let root = parse(&mut self, text, place, is_condition)?;
        Ok(self.graph.finish(root))
    }

    /// What a name at `place` stands for. An exact match wins over one in another letter case. A group
    /// that is called like a coordinate or a constant is meant where the name `is_truth_value`.
    pub(super) fn name(
        &mut self,
        name: &str,
        place: &str,
        is_truth_value: bool,
    ) -> Result<Option<Id>> {
        let same = |other: &str| other.eq_ignore_ascii_case(name);
        let (scope, groups) = (self.scope, self.scope.groups());
        if let Some(k) = self.further.iter().position(|&other| other == name) {
            return Ok(Some(self.graph.add(Node::Variable(COORDINATES.len() + k))));
        }
        if let Some(&index) = scope.by_name.get(name) {
            return self.definition(index).map(Some);
        }
        if let Some((_, test)) = scope
            .masks
            .get()
            .into_iter()
            .flatten()
            .find(|mask| mask.0 == name)
        {
            return Ok(Some(self.graph.at_position(test.clone())));
        }
        let exact = groups.iter().find(|group| group.name == name);
        let group = exact.or_else(|| groups.iter().find(|group| same(&group.name)));
        let coordinate = COORDINATES.iter().position(|other| same(other));
        let constant = CONSTANTS
            .iter()
            .find(|c| same(c.0))
            .map(|c| Node::Constant(c.1.to_bits()));
        match (coordinate.map(Node::Variable).or(constant), group) {
            (built_in, Some(group)) if built_in.is_none() || is_truth_value => {
                group
                    .first_use
                    .get_or_init(|| (name.to_owned(), place.to_owned()));
                return Ok(Some(self.graph.at_position(group.test.clone())));
            }
            (Some(built_in), _) => {
                if let Some(group) = exact.filter(|_| name != name.to_lowercase()) {
                    group.hidden_at.get_or_init(|| place.to_owned());
                }
                return Ok(Some(self.graph.add(built_in)));
            }
            (None, _) => {}
        }
        let is_set = |d: &Definition| d.kind == Kind::Set && same(&d.name);
        let set = scope.definitions.iter().position(is_set);
        set.map(|index| self.definition(index)).transpose()
    }

    pub(super) fn table(&self, name: &str) -> Option<Native> {
        let table = self.scope.tables.iter().find(|table| table.0 == name);
        table.map(|table| table.1.clone())
    }

    /// `noise(length, n)`, which is called at `place`.
    pub(super) fn noise(&mut self, length: f64, n: u32, place: &str) -> Result<Id> {
        let (mut noises, key) = (self.scope.noises(), (length.to_bits(), n));
        let noise = match noises.get(&key) {
            Some(noise) => noise.clone(),
            None if noises.len() == MAX_NOISES => {
                let cause = format!("the deck has more than {MAX_NOISES} random fields");
                return Err(Error::input(place, cause, "use fewer"));
            }
            None => Native::noise(Noise::numbered(length, self.scope.seed, n)?),
        };
        noises.insert(key, noise.clone());
        Ok(self.graph.at_position(noise))
    }

    pub(super) fn cure_for_name(&self, name: &str) -> String {
        if self.table(name).is_some() {
            return format!("give the table its argument: `{name}(t)`");
        }
        if name.eq_ignore_ascii_case("noise") {
            return "give it a correlation length: `noise(0.01)`".to_owned();
        }
        let defined = self.scope.definitions.iter().map(|d| d.name.as_str());
        let groups = self.scope.groups().iter().map(|group| group.name.as_str());
        let names = defined.chain(groups).chain(self.further.iter().copied());
        let names: Vec<&str> = names.collect();
        match suggest::nearest(name, &names) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None if names.is_empty() => "define it under [parameters] or [sets]".to_owned(),
            None => format!(
                "define it under [parameters] or [sets], or use {}",
                suggest::listed(&names)
            ),
        }
    }

    fn definition(&mut self, index: usize) -> Result<Id> {
        if let Some(&id) = self.finished.get(&index) {
            return Ok(id);
        }
        let definitions = &self.scope.definitions;
        let definition = &definitions[index];
        if let Some(first) = self.open.iter().position(|&open| open == index) {
            let cycle = self.open[first..].iter().chain([&index]);
            let names: Vec<&str> = cycle.map(|&i| definitions[i].name.as_str()).collect();
            return Err(Error::input(
                &definition.place,
                format!("the definitions form a cycle: {}", names.join(" -> ")),
                "give one of them a value of its own",
            ));
        }
        definition.used.store(true, Relaxed);
        self.open.push(index);
        let id = parse(
            self,
            &definition.text,
            &definition.place,
            definition.kind == Kind::Set,
        )?;
        self.open.pop();
        if let Some(value) = self.graph.value(id).filter(|value| value.is_nan()) {
            return Err(crate::deck::not_finite(&definition.place, value, ""));
        }
        self.finished.insert(index, id);
        Ok(id)
    }
}
