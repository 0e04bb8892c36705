//! The grammar, by precedence climbing.

use super::{
    graph::{Id, Node},
    lexer::{Token, token},
    operation::{Binary, FUNCTIONS, Function, Unary},
    scope::Compilation,
};
use crate::{Error, Result, deck::suggest};

/// The most characters in one expression.
const MAX_LENGTH: usize = 100_000;
/// How deep brackets, signs and definitions may nest.
const MAX_DEPTH: usize = 400;

/// The largest `n` of `noise(length, n)`, as of any count in a deck.
const MAX_NOISE_NUMBER: f64 = 1e9;

const COMPARISON: u8 = 3;
const POWER: u8 = 6;

fn precedence(operation: Binary) -> u8 {
    match operation {
        Binary::Or => 1,
        Binary::And => 2,
        Binary::Add | Binary::Sub => 4,
        Binary::Mul | Binary::Div => 5,
        Binary::Pow => POWER,
        _ => COMPARISON,
    }
}

/// Adds `text`, which stands at `place` in the deck, to the compilation's graph.
pub(super) fn parse(
    compilation: &mut Compilation,
    text: &str,
    place: &str,
    is_condition: bool,
) -> Result<Id> {
    if text.len() > MAX_LENGTH {
        return Err(Error::input(
            place,
            format!("the expression is longer than the limit of {MAX_LENGTH} characters"),
            "split it into parameters or sets",
        ));
    }
    let mut parser = Parser {
        compilation,
        text,
        place,
        is_condition,
        before: Token::End,
        token: Token::End,
        start: 0,
        end: 0,
    };
    parser.advance();
    let root = parser.expression(0)?;
    parser.expect(Token::End, "an operator")?;
    Ok(root)
}

struct Parser<'a, 's> {
    compilation: &'a mut Compilation<'s>,
    text: &'a str,
    place: &'a str,
    /// Whether the whole is taken as true or false.
    is_condition: bool,
    /// The last token other than an opening bracket; `End` if there has been none.
    before: Token<'a>,
    /// The next token, and the bytes that it covers.
    token: Token<'a>,
    start: usize,
    end: usize,
}

impl Parser<'_, '_> {
    fn advance(&mut self) {
        let rest = self.text[self.end..].trim_start();
        let (token, length) = token(rest);
        if self.token != Token::Open {
            self.before = self.token;
        }
        self.token = token;
        self.start = self.text.len() - rest.len();
        self.end = self.start + length;
    }

    /// Everything up to an operator of precedence below `lowest`.
    fn expression(&mut self, lowest: u8) -> Result<Id> {
        self.compilation.depth += 1;
        if self.compilation.depth > MAX_DEPTH {
            let cause = format!("the expression nests deeper than the limit of {MAX_DEPTH} levels");
            return Err(self.error(self.start, &cause, "write it with fewer levels"));
        }
        let mut left = self.operand()?;
        // The right side of the comparison just read: `0 < x < 1` compares it again.
        let mut compared = None;
        while let Token::Operator(operation) = self.token {
            let level = precedence(operation);
            if level < lowest {
                break;
            }
            self.advance();
            let right = self.expression(level + u8::from(level != POWER))?;
            let graph = &mut self.compilation.graph;
            left = match compared {
                Some(middle) if level == COMPARISON => {
                    let next = graph.binary(operation, middle, right);
                    graph.binary(Binary::And, left, next)
                }
                _ => graph.binary(operation, left, right),
            };
            compared = (level == COMPARISON).then_some(right);
        }
        self.compilation.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Id> {
        let (token, start) = (self.token, self.start);
        match token {
            Token::Number(value) => {
                self.advance();
                Ok(self.compilation.graph.constant(value))
            }
            Token::Name(name) => {
                let is_truth_value = self.is_truth_value();
                self.advance();
                if self.token == Token::Open {
                    return self.call(name, start);
                }
                self.compilation
                    .name(name, self.place, is_truth_value)?
                    .ok_or_else(|| {
                        let cure = self.compilation.cure_for_name(name);
                        self.error(start, &format!("unknown name `{name}`"), &cure)
                    })
            }
            Token::Open => {
                self.advance();
                let inner = self.expression(0)?;
                self.expect(Token::Close, "`)`")?;
                Ok(inner)
            }
            Token::Operator(Binary::Add) => {
                self.advance();
                self.expression(POWER)
            }
            Token::Operator(Binary::Sub) => self.prefixed(Unary::Neg, POWER),
            Token::Not => self.prefixed(Unary::Not, COMPARISON),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    /// Whether the next token stands by itself where only true or false makes sense.
    fn is_truth_value(&self) -> bool {
        let rest =
            self.text[self.end..].trim_start_matches(|c: char| c == ')' || c.is_whitespace());
        let is_logical = |token| {
            matches!(
                token,
                Token::Operator(Binary::And | Binary::Or) | Token::Not
            )
        };
        match (self.before, token(rest).0) {
            (Token::End, Token::End) => self.is_condition,
            (Token::Name(function), Token::Comma) => function.eq_ignore_ascii_case("if"),
            (before, after) => {
                let is_open =
                    |token| is_logical(token) || matches!(token, Token::End | Token::Comma);
                (is_logical(before) || is_logical(after)) && is_open(before) && is_open(after)
            }
        }
    }

    fn prefixed(&mut self, operation: Unary, lowest: u8) -> Result<Id> {
        self.advance();
        let operand = self.expression(lowest)?;
        Ok(self.compilation.graph.unary(operation, operand))
    }

    fn call(&mut self, name: &str, start: usize) -> Result<Id> {
        let mut arguments = Vec::new();
        while arguments.is_empty() || self.token == Token::Comma {
            self.advance();
            arguments.push(self.expression(0)?);
        }
        self.expect(Token::Close, "`,` or `)`")?;
        self.apply(name, start, &arguments)
    }

    fn apply(&mut self, name: &str, start: usize, arguments: &[Id]) -> Result<Id> {
        let known = FUNCTIONS.iter().find(|f| f.0.eq_ignore_ascii_case(name));
        let table = self.compilation.table(name);
        let graph = &mut self.compilation.graph;
        let takes = match (known.map(|f| f.1), table, arguments) {
            (Some(Function::Unary(f)), _, &[a]) => return Ok(graph.unary(f, a)),
            (Some(Function::Binary(f)), _, &[a, b]) => return Ok(graph.binary(f, a, b)),
            (Some(Function::Fold(f)), _, &[a, ref rest @ ..]) if !rest.is_empty() => {
                return Ok(rest.iter().fold(a, |a, &b| graph.binary(f, a, b)));
            }
            (Some(Function::If), _, &[c, a, b]) => return Ok(graph.add(Node::If(c, a, b))),
            // Decks had tables before there was a function `noise`, so one of that name wins.
            (None | Some(Function::Noise), Some(table), &[a]) => {
                return Ok(graph.add(Node::Native(table, [a; 3])));
            }
            (Some(Function::Unary(_)), ..) | (None | Some(Function::Noise), Some(_), _) => {
                "one argument"
            }
            (Some(Function::Noise), None, &[length]) => return self.noise(start, length, None),
            (Some(Function::Noise), None, &[length, n]) => {
                return self.noise(start, length, Some(n));
            }
            (Some(Function::Noise), ..) => "one or two: noise(length) or noise(length, n)",
            (Some(Function::Binary(_)), ..) => "two arguments",
            (Some(Function::Fold(_)), ..) => "two or more arguments",
            (Some(Function::If), ..) => "three arguments: if(condition, then, otherwise)",
            (None, None, _) => {
                let cure = match name {
                    "log" => "write `ln` or `log10`".to_owned(),
                    _ => suggest::one_of(name, &FUNCTIONS.map(|f| f.0)),
                };
                return Err(self.error(start, &format!("unknown function `{name}`"), &cure));
            }
        };
        let cause = format!("`{name}` is given {} arguments", arguments.len());
        Err(self.error(start, &cause, &format!("it takes {takes}")))
    }

    fn noise(&mut self, start: usize, length: Id, n: Option<Id>) -> Result<Id> {
        let graph = &self.compilation.graph;
        let n = n.map_or(Some(0.0), |n| graph.value(n));
        let Some((length, n)) = graph.value(length).zip(n) else {
            let cause = "the arguments of `noise` must be constants";
            let cure = "give a correlation length, as in noise(0.01); the position is implied";
            return Err(self.error(start, cause, cure));
        };
        if !(length > 0.0 && length.is_finite()) {
            let cause = format!("`noise` is given the length {length}");
            return Err(self.error(start, &cause, "give a finite length above zero"));
        }
        if n.fract() != 0.0 || !(0.0..=MAX_NOISE_NUMBER).contains(&n) {
            let cause = format!("`noise` is given {n} as the number of its field");
            return Err(self.error(start, &cause, "give a whole number between 0 and 1e9"));
        }
        self.compilation.noise(length, n as u32, self.place)
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Result<()> {
        if self.token != token {
            return Err(self.unexpected(wanted));
        }
        self.advance();
        Ok(())
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let cause = match self.token {
            Token::End => "the expression ends too early".to_owned(),
            _ => format!("unexpected `{}`", &self.text[self.start..self.end]),
        };
        let cure = match self.token {
            Token::Stray('=') => "compare with `==`".to_owned(),
            Token::Stray('&' | '|') => "join conditions with `&&` or `||`".to_owned(),
            Token::Comma => format!("{wanted} must come here; a decimal mark is a point"),
            Token::Name(_) | Token::Open => {
                format!("{wanted} must come here; products need `*`, and numbers carry no unit")
            }
            _ => format!("{wanted} must come here"),
        };
        self.error(self.start, &cause, &cure)
    }

    fn error(&self, at: usize, cause: &str, cure: &str) -> Error {
        let character = self.text[..at].chars().count() + 1;
        Error::input(
            self.place,
            format!("{cause} at character {character}"),
            cure,
        )
    }
}
