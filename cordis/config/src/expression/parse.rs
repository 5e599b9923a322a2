//! The subset's grammar. Anything outside it is an error, and never a guess.

use std::{iter::Peekable, vec};

use super::{
    js::Js,
    lex::{Token, tokens},
    library::Method,
    operators::{Operator, Prefix},
    tree::{Expression, Link, ServiceField, Step},
};
use crate::Diagnostic;

/// Of brackets, calls and chained operators together. It is in the book too.
const MAX_DEPTH: usize = 100;

/// The operators that bind tighter than `&&`, loosest first.
const LEVELS: [&[(&str, Operator)]; 4] = [
    &[
        ("===", Operator::Same),
        ("!==", Operator::Different),
        ("==", Operator::Equal),
        ("!=", Operator::Unequal),
    ],
    &[
        ("<", Operator::Less),
        ("<=", Operator::AtMost),
        (">", Operator::Greater),
        (">=", Operator::AtLeast),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)],
];

const PREFIXES: [(&str, Prefix); 3] =
    [("!", Prefix::Not), ("-", Prefix::Minus), ("+", Prefix::Plus)];

/// A link before it is known whether it belongs to a global's name, as in `process.cwd()`.
struct Suffix {
    is_optional: bool,
    key: Expression,
    arguments: Option<Vec<Expression>>,
}

impl Suffix {
    fn name(&self) -> Option<&str> {
        if let Expression::Literal(Js::Text(name)) = &self.key { Some(name) } else { None }
    }

    fn into_link(self) -> Parsed<Link> {
        let step = match (self.arguments, self.key) {
            (None, key) => Step::Member(key),
            (Some(arguments), Expression::Literal(Js::Text(name))) => {
                Step::Call(Method::find(&name, arguments.len())?, arguments)
            }
            (Some(_), _) => return Err(unsupported("[..]()")),
        };
        Ok(Link { is_optional: self.is_optional, step })
    }
}

pub(super) fn parse(code: &str) -> Result<Expression, Diagnostic> {
    let mut parser = Parser { tokens: tokens(code)?.into_iter().peekable(), depth: 0 };
    let expression = parser.expression()?;
    parser.tokens.next().map_or(Ok(expression), |extra| Err(unexpected(Some(extra))))
}

pub(super) fn unsupported(what: &str) -> Diagnostic {
    Diagnostic::error(format!("`{what}` is not supported in a `!!js` expression")).help(
        "an expression may use literals, `process.env.NAME`, `process.cwd()`, `process.platform`,\n\
         `process.execPath`, `ctx.service.field`, `Number`, `String`, `Boolean`, `parseInt`,\n\
         `parseFloat`, `JSON.parse`, the host's functions, members, parentheses, comparisons,\n\
         and `?? || && ! ?: + - * / %`",
    )
}

fn unexpected(token: Option<Token<'_>>) -> Diagnostic {
    match token {
        None => Diagnostic::error("this expression ends too early")
            .help("put it in quotes if it has ` #` in it"),
        Some(Token::Word(text)) => unsupported(text),
        Some(Token::Sign(sign)) if !matches!(sign, ")" | "]" | "}" | "," | ":") => {
            unsupported(sign)
        }
        Some(_) => Diagnostic::error("this expression is not valid JavaScript"),
    }
}

fn too_deep() -> Diagnostic {
    Diagnostic::error(format!("this expression is more than {MAX_DEPTH} levels deep"))
}

struct Parser<'a> {
    tokens: Peekable<vec::IntoIter<Token<'a>>>,
    depth: usize,
}

type Parsed<T = Expression> = Result<T, Diagnostic>;

impl Parser<'_> {
    fn expression(&mut self) -> Parsed {
        let outer = self.deeper()?;
        let first = self.equality()?;
        let mut expression = if self.tokens.peek() == Some(&Token::Sign("??")) {
            self.chain(first, &[("??", Operator::Coalesce)], Self::equality)?
        } else {
            let first = self.chain(first, &[("&&", Operator::And)], Self::equality)?;
            self.chain(first, &[("||", Operator::Or)], Self::conjunction)?
        };
        if matches!(self.tokens.peek(), Some(Token::Sign("??" | "||" | "&&"))) {
            return Err(
                Diagnostic::error("`??` cannot be mixed with `||` or `&&`").help("add parentheses")
            );
        }
        if self.eat("?") {
            let then = self.expression()?;
            self.expect(":")?;
            expression = Expression::Choice(Box::new([expression, then, self.expression()?]));
        }
        self.depth = outer;
        Ok(expression)
    }

    fn conjunction(&mut self) -> Parsed {
        let first = self.equality()?;
        self.chain(first, &[("&&", Operator::And)], Self::equality)
    }

    fn equality(&mut self) -> Parsed {
        self.level(0)
    }

    fn level(&mut self, level: usize) -> Parsed {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let first = self.level(level + 1)?;
        self.chain(first, operators, |parser| parser.level(level + 1))
    }

    /// Operators of one precedence, from the left. Each counts as one level.
    fn chain(
        &mut self,
        first: Expression,
        operators: &[(&str, Operator)],
        operand: impl Fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let mut rest = Vec::new();
        while let Some((_, operator)) = operators.iter().find(|(sign, _)| self.eat(sign)) {
            self.deeper()?;
            rest.push((*operator, operand(self)?));
        }
        Ok(if rest.is_empty() { first } else { Expression::Binary(Box::new(first), rest) })
    }

    fn unary(&mut self) -> Parsed {
        let mut prefixes = Vec::new();
        while let Some((_, prefix)) = PREFIXES.iter().find(|(sign, _)| self.eat(sign)) {
            prefixes.push(*prefix);
        }
        if prefixes.len() > MAX_DEPTH {
            return Err(too_deep());
        }
        let operand = self.operand()?;
        Ok(if prefixes.is_empty() {
            operand
        } else {
            Expression::Unary(prefixes, Box::new(operand))
        })
    }

    fn operand(&mut self) -> Parsed {
        let object = match self.tokens.next() {
            Some(Token::Number(number)) => Expression::Literal(Js::Number(number)),
            Some(Token::Text(text)) => Expression::Literal(Js::Text(text)),
            Some(Token::Word("true")) => Expression::Literal(Js::Bool(true)),
            Some(Token::Word("false")) => Expression::Literal(Js::Bool(false)),
            Some(Token::Word("null")) => Expression::Literal(Js::Null),
            Some(Token::Word("undefined")) => Expression::Literal(Js::Undefined),
            Some(Token::Word(name)) => return self.reference(name),
            Some(Token::Template { text, is_first: true, is_last }) => {
                self.template(text, is_last)?
            }
            Some(Token::Sign("[")) => Expression::Array(self.list("]", Self::expression)?),
            Some(Token::Sign("{")) => Expression::Object(self.list("}", Self::field)?),
            // Parentheses end a chain, so a `?.` inside them skips nothing outside.
            Some(Token::Sign("(")) => Expression::Access(Box::new(self.enclosed(")")?), Vec::new()),
            other => return Err(unexpected(other)),
        };
        access(object, self.suffixes()?)
    }

    fn enclosed(&mut self, close: &str) -> Parsed {
        let inner = self.expression()?;
        self.expect(close)?;
        Ok(inner)
    }

    fn template(&mut self, first: String, mut is_done: bool) -> Parsed {
        let mut parts = vec![Expression::Literal(Js::Text(first))];
        while !is_done {
            parts.push(self.expression()?);
            match self.tokens.next() {
                Some(Token::Template { text, is_first: false, is_last }) => {
                    parts.push(Expression::Literal(Js::Text(text)));
                    is_done = is_last;
                }
                other => return Err(unexpected(other)),
            }
        }
        Ok(Expression::Template(parts))
    }

    fn field(&mut self) -> Parsed<(String, Expression)> {
        let key = match self.tokens.next() {
            Some(Token::Word(word)) => word.to_owned(),
            Some(Token::Text(text)) => text,
            Some(Token::Number(number)) => Js::Number(number).to_text(),
            other => return Err(unexpected(other)),
        };
        // In JavaScript it sets the prototype, and makes no field.
        if key == "__proto__" {
            return Err(unsupported(&key));
        }
        self.expect(":")?;
        Ok((key, self.expression()?))
    }

    /// A name with its arguments and its members.
    fn reference(&mut self, name: &str) -> Parsed {
        let arguments = self.arguments()?;
        let mut suffixes = self.suffixes()?;
        let object = match (name, arguments) {
            ("Number", Some(arguments)) => Expression::Number(only(name, arguments)?),
            (_, Some(arguments)) => Expression::Call(name.to_owned(), arguments),
            (_, None) => global(name, &mut suffixes)?,
        };
        access(object, suffixes)
    }

    fn suffixes(&mut self) -> Parsed<Vec<Suffix>> {
        let mut suffixes = Vec::new();
        while suffixes.len() <= MAX_DEPTH {
            let is_optional = self.eat("?.");
            let key = if self.eat("[") {
                self.enclosed("]")?
            } else if is_optional || self.eat(".") {
                match self.tokens.next() {
                    Some(Token::Word(name)) => Expression::Literal(Js::Text(name.to_owned())),
                    other => return Err(unexpected(other)),
                }
            } else {
                return Ok(suffixes);
            };
            suffixes.push(Suffix { is_optional, key, arguments: self.arguments()? });
        }
        Err(too_deep())
    }

    fn arguments(&mut self) -> Parsed<Option<Vec<Expression>>> {
        self.eat("(").then(|| self.list(")", Self::expression)).transpose()
    }

    /// Items with commas between, and perhaps one after.
    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(",") {
                self.expect(close)?;
                break;
            }
        }
        Ok(items)
    }

    /// Returns the depth before.
    fn deeper(&mut self) -> Parsed<usize> {
        self.depth += 1;
        if self.depth > MAX_DEPTH { Err(too_deep()) } else { Ok(self.depth - 1) }
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.tokens.next_if(|token| matches!(token, Token::Sign(found) if *found == sign)).is_some()
    }

    fn expect(&mut self, sign: &str) -> Parsed<()> {
        if self.eat(sign) { Ok(()) } else { Err(unexpected(self.tokens.next())) }
    }
}

/// What `name` stands for together with its first suffixes, which are taken out.
fn global(name: &str, suffixes: &mut Vec<Suffix>) -> Parsed {
    // The names up to the first call, or to the first key that is computed.
    let mut path = vec![name.to_owned()];
    let mut called = None;
    for (index, suffix) in suffixes.iter().enumerate() {
        let Some(name) = suffix.name() else { break };
        path.push(name.to_owned());
        if suffix.arguments.is_some() {
            called = Some(index);
            break;
        }
    }
    let path = Vec::from_iter(path.iter().map(String::as_str));
    let (expression, used) = match (&path[..], called) {
        (["NaN", ..], _) => (Expression::Literal(Js::Number(f64::NAN)), 0),
        (["Infinity", ..], _) => (Expression::Literal(Js::Number(f64::INFINITY)), 0),
        (["process", "env", name, ..], None | Some(2..)) => {
            (Expression::Env((*name).to_owned()), 2)
        }
        (["process", "platform", ..], None | Some(1..)) => (Expression::Platform, 1),
        (["process", "execPath", ..], None | Some(1..)) => (Expression::ExecPath, 1),
        (["process", "cwd"], Some(0))
            if suffixes[0].arguments.as_ref().is_some_and(Vec::is_empty) =>
        {
            (Expression::Cwd, 1)
        }
        (["ctx", service, field, ..], None | Some(2..)) => {
            let field = ServiceField {
                service: (*service).to_owned(),
                name: (*field).to_owned(),
                is_optional: suffixes[1].is_optional,
            };
            (Expression::Field(field), 2)
        }
        (["JSON", "parse"], Some(0)) => {
            let arguments = suffixes[0].arguments.take().unwrap_or_default();
            (Expression::JsonParse(only("JSON.parse", arguments)?), 1)
        }
        (_, Some(_)) => return Err(unsupported(&format!("{}()", path.join(".")))),
        (_, None) if suffixes.len() >= path.len() => {
            return Err(unsupported(&format!("{}[..]", path.join("."))));
        }
        (_, None) => return Err(unsupported(&path.join("."))),
    };
    suffixes.drain(..used);
    Ok(expression)
}

fn access(object: Expression, suffixes: Vec<Suffix>) -> Parsed {
    if suffixes.is_empty() {
        return Ok(object);
    }
    let links = suffixes.into_iter().map(Suffix::into_link).collect::<Parsed<_>>()?;
    Ok(Expression::Access(Box::new(object), links))
}

fn only(function: &str, arguments: Vec<Expression>) -> Parsed<Box<Expression>> {
    let [argument] = <[_; 1]>::try_from(arguments)
        .map_err(|_| Diagnostic::error(format!("`{function}` takes one argument here")))?;
    Ok(Box::new(argument))
}
