//! Splits an expression into numbers, names and symbols.

use super::operation::Binary;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Operator(Binary),
    Not,
    Open,
    Close,
    Comma,
    End,
    /// A character that starts no token.
    Stray(char),
}

/// Longer symbols come before those that they start with.
const SYMBOLS: [(&str, Token); 19] = [
    ("<=", Token::Operator(Binary::LessOrEqual)),
    (">=", Token::Operator(Binary::GreaterOrEqual)),
    ("==", Token::Operator(Binary::Equal)),
    ("!=", Token::Operator(Binary::NotEqual)),
    ("&&", Token::Operator(Binary::And)),
    ("||", Token::Operator(Binary::Or)),
    ("**", Token::Operator(Binary::Pow)),
    ("+", Token::Operator(Binary::Add)),
    ("-", Token::Operator(Binary::Sub)),
    ("\u{2212}", Token::Operator(Binary::Sub)),
    ("*", Token::Operator(Binary::Mul)),
    ("/", Token::Operator(Binary::Div)),
    ("^", Token::Operator(Binary::Pow)),
    ("<", Token::Operator(Binary::Less)),
    (">", Token::Operator(Binary::Greater)),
    ("!", Token::Not),
    ("(", Token::Open),
    (")", Token::Close),
    (",", Token::Comma),
];

/// The token that `text` starts with, and its length in bytes.
pub(super) fn token(text: &str) -> (Token<'_>, usize) {
    let Some(first) = text.chars().next() else {
        return (Token::End, 0);
    };
    if let Some((symbol, token)) = SYMBOLS.iter().find(|(s, _)| text.starts_with(s)) {
        return (*token, symbol.len());
    }
    if first.is_alphabetic() || first == '_' {
        // Columns of the history, such as `punch.fy`, have a dot.
        let length = text
            .find(|c: char| !c.is_alphanumeric() && c != '_' && c != '.')
            .unwrap_or(text.len());
        let token = match text[..length].to_ascii_lowercase().as_str() {
            "and" => Token::Operator(Binary::And),
            "or" => Token::Operator(Binary::Or),
            "not" => Token::Not,
            _ => Token::Name(&text[..length]),
        };
        return (token, length);
    }
    number(text).unwrap_or((Token::Stray(first), first.len_utf8()))
}

/// A number, with `e` or Fortran's `d` before its exponent.
fn number(text: &str) -> Option<(Token<'_>, usize)> {
    let bytes = text.as_bytes();
    let digits = |from: usize| {
        from + bytes[from..]
            .iter()
            .take_while(|b| b.is_ascii_digit())
            .count()
    };
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E' | b'd' | b'D')) {
        let start = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digits(start) > start {
            end = digits(start);
        }
    }
    let value = text[..end].replace(['d', 'D'], "e").parse().ok()?;
    Some((Token::Number(value), end))
}
