use super::{js, parse::unsupported};
use crate::Diagnostic;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    Number(f64),
    Text(String),
    Sign(&'a str),
    /// The text of a template, from a backtick or `}` to a backtick or `${`.
    Template {
        text: String,
        is_first: bool,
        is_last: bool,
    },
}

/// Longest first. Those that the parser has no use for are here so that its error quotes them whole.
const SIGNS: [&str; 20] = [
    "===", "!==", "??=", "||=", "&&=", "...", "==", "!=", "<=", ">=", "=>", "??", "||", "&&", "++",
    "--", "+=", "**", "<<", ">>",
];

pub(super) fn tokens(code: &str) -> Result<Vec<Token<'_>>, Diagnostic> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let is_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    let mut tokens = Vec::new();
    let mut rest = code.trim_start_matches(js::is_space);
    // For each brace that is open, whether it is the `${` of a template.
    let mut braces = Vec::new();
    while let Some(first) = rest.chars().next() {
        let resumes_template = first == '}' && braces.pop() == Some(true);
        let (token, length) = if first == '"' || first == '\'' {
            let (text, after) = text(&rest[1..], first)?;
            (Token::Text(text), rest.len() - after.len() + 1)
        } else if first == '`' || resumes_template {
            let (text, after) = text(&rest[1..], '`')?;
            let is_last = after.starts_with('`');
            let end = if is_last { "`" } else { "${" };
            let token = Token::Template { text, is_first: !resumes_template, is_last };
            (token, rest.len() - after.len() + end.len())
        } else if is_digit(rest.strip_prefix('.').unwrap_or(rest)) {
            number(rest)?
        } else if is_word(first) {
            let length = rest.find(|c| !is_word(c)).unwrap_or(rest.len());
            (Token::Word(&rest[..length]), length)
        } else {
            // `a?.5:b` is a choice, and not optional chaining.
            let chains = rest.strip_prefix("?.").is_some_and(|after| !is_digit(after));
            let long = SIGNS.iter().find(|sign| rest.starts_with(**sign)).map(|sign| sign.len());
            let length = long.unwrap_or(if chains { 2 } else { first.len_utf8() });
            (Token::Sign(&rest[..length]), length)
        };
        match token {
            Token::Sign("{") => braces.push(false),
            Token::Template { is_last: false, .. } => braces.push(true),
            _ => {}
        }
        tokens.push(token);
        rest = rest[length..].trim_start_matches(js::is_space);
    }
    Ok(tokens)
}

fn number(code: &str) -> Result<(Token<'_>, usize), Diagnostic> {
    let is_hex = code.starts_with("0x") || code.starts_with("0X");
    let continues = |(at, c): &(usize, char)| {
        c.is_alphanumeric()
            || "._".contains(*c)
            || ("+-".contains(*c) && !is_hex && code[..*at].ends_with(['e', 'E']))
    };
    let literal =
        &code[..code.char_indices().find(|it| !continues(it)).map_or(code.len(), |(at, _)| at)];
    // With a leading zero it is octal in some modes of JavaScript, and an error in others.
    let is_legacy = matches!(literal.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let value = js::number(literal).filter(|_| !is_legacy).ok_or_else(|| unsupported(literal))?;
    Ok((Token::Number(value), literal.len()))
}

/// The text that `rest` starts with, and the code from its closing quote or a template's `${` on.
fn text(mut rest: &str, quote: char) -> Result<(String, &str), Diagnostic> {
    let unclosed = || Diagnostic::error("a string in this expression is not closed");
    let is_template = quote == '`';
    // In UTF-16, because two escapes may make one character.
    let mut units = Vec::new();
    while !(rest.starts_with(quote) || (is_template && rest.starts_with("${"))) {
        let mut chars = rest.chars();
        let c = chars.next().ok_or_else(unclosed)?;
        rest = chars.as_str();
        let point = match c {
            '\n' | '\r' if !is_template => return Err(unclosed()),
            // Every kind of line break is `\n` in a template.
            '\r' if rest.starts_with('\n') => continue,
            '\r' => '\n'.into(),
            '\\' => escape(&mut rest).ok_or_else(|| {
                Diagnostic::error(
                    "a string in this expression has an escape that is invalid or not supported",
                )
            })?,
            _ => c.into(),
        };
        match char::from_u32(point) {
            Some(c) => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
            None => units.push(point as u16),
        }
    }
    let text = String::from_utf16(&units).map_err(|_| {
        Diagnostic::error("a string in this expression has half of a surrogate pair")
    })?;
    Ok((text, rest))
}

/// The code point of the escape that `rest` starts with, after its backslash.
fn escape(rest: &mut &str) -> Option<u32> {
    let mut chars = rest.chars();
    let (c, after) = (chars.next()?, chars.as_str());
    let hex = |(digits, after)| {
        let is_hex = str::chars(digits).all(|c| c.is_ascii_hexdigit());
        Some((
            u32::from_str_radix(digits, 16).ok().filter(|point| is_hex && *point <= 0x10ffff)?,
            after,
        ))
    };
    let point;
    (point, *rest) = match c {
        'x' => hex(after.split_at_checked(2)?)?,
        'u' => hex(after
            .strip_prefix('{')
            .map_or(after.split_at_checked(4), |it| it.split_once('}'))?)?,
        '0' if !after.starts_with(|c: char| c.is_ascii_digit()) => (0, after),
        '0'..='9' | '\n' | '\r' | '\u{2028}' | '\u{2029}' => return None,
        _ => ("btnvfr".find(c).map_or(c.into(), |index| 8 + index as u32), after),
    };
    Some(point)
}
