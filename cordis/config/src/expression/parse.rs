//! The subset's grammar. Anything outside it is an error, and never a guess.

use std::{iter::Peekable, vec};

use super::{
    js::Js,
    lex::{Token, tokens},
};
use crate::Diagnostic;

/// Of brackets, calls and chained operators together. It is in the book too.
const MAX_DEPTH: usize = 100;

pub(super) enum Expression {
    Literal(Js),
    Env(String),
    Cwd,
    Platform,
    ExecPath,
    Field { service: String, field: String },
    Number(Box<Self>),
    JsonParse(Box<Self>),
    Call(String, Vec<Self>),
    Binary(Operator, Box<[Self; 2]>),
    Choice(Box<[Self; 3]>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operator {
    Coalesce,
    Or,
    And,
    Same,
    Different,
    Add,
}

pub(super) fn parse(code: &str) -> Result<Expression, Diagnostic> {
    let mut parser = Parser { tokens: tokens(code)?.into_iter().peekable(), depth: 0 };
    let expression = parser.expression()?;
    parser.tokens.next().map_or(Ok(expression), |extra| Err(unexpected(Some(extra))))
}

pub(super) fn unsupported(what: &str) -> Diagnostic {
    Diagnostic::error(format!("`{what}` is not supported in a `!!js` expression")).help(
        "an expression may use literals, `process.env.NAME`, `process.cwd()`, `process.platform`,\n\
         `process.execPath`, `ctx.service.field`, `Number(..)`, `JSON.parse(..)`, the host's\n\
         functions, parentheses, and `?? || && === !== ?: +`",
    )
}

fn unexpected(token: Option<Token<'_>>) -> Diagnostic {
    match token {
        None => Diagnostic::error("this expression ends too early")
            .help("put it in quotes if it has ` #` in it"),
        Some(Token::Word(text) | Token::Sign(text)) if !matches!(text, ")" | "," | ":") => {
            unsupported(text)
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
        let first = self.sum()?;
        self.chain(first, &[("===", Operator::Same), ("!==", Operator::Different)], Self::sum)
    }

    fn sum(&mut self) -> Parsed {
        let first = self.primary()?;
        self.chain(first, &[("+", Operator::Add)], Self::primary)
    }

    /// Operators of one precedence, from the left. Each makes the tree one level deeper.
    fn chain(
        &mut self,
        mut left: Expression,
        operators: &[(&str, Operator)],
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        while let Some((_, operator)) = operators.iter().find(|(sign, _)| self.eat(sign)) {
            self.deeper()?;
            left = Expression::Binary(*operator, Box::new([left, operand(self)?]));
        }
        Ok(left)
    }

    fn primary(&mut self) -> Parsed {
        Ok(Expression::Literal(match self.tokens.next() {
            Some(Token::Number(number)) => Js::Number(number),
            Some(Token::Text(text)) => Js::Text(text),
            Some(Token::Word("true")) => Js::Bool(true),
            Some(Token::Word("false")) => Js::Bool(false),
            Some(Token::Word("null")) => Js::Null,
            Some(Token::Word("undefined")) => Js::Undefined,
            Some(Token::Word(name)) => return self.reference(name),
            Some(Token::Sign("-")) => match self.tokens.next() {
                Some(Token::Number(number)) => Js::Number(-number),
                _ => return Err(unsupported("-")),
            },
            Some(Token::Sign("(")) => {
                let inner = self.expression()?;
                return self.expect(")").map(|()| inner);
            }
            other => return Err(unexpected(other)),
        }))
    }

    /// A name with its members and its arguments.
    fn reference(&mut self, name: &str) -> Parsed {
        let mut path = vec![name.to_owned()];
        while let Some(Token::Sign(open)) =
            self.tokens.next_if(|it| matches!(it, Token::Sign("." | "[")))
        {
            match (open, self.tokens.next()) {
                _ if path.len() > MAX_DEPTH => return Err(too_deep()),
                (".", Some(Token::Word(member))) => path.push(member.to_owned()),
                ("[", Some(Token::Text(member))) if self.eat("]") => path.push(member),
                _ => return Err(unsupported(&format!("{}{open}", path.join(".")))),
            }
        }
        let arguments = self.eat("(").then(|| self.arguments()).transpose()?;
        let only = |arguments: Vec<Expression>| {
            let [argument] = <[_; 1]>::try_from(arguments).map_err(|_| {
                Diagnostic::error(format!("`{}` takes one argument here", path.join(".")))
            })?;
            Ok::<_, Diagnostic>(Box::new(argument))
        };
        Ok(match (&Vec::from_iter(path.iter().map(String::as_str))[..], arguments) {
            (["process", "env", name], None) => Expression::Env((*name).to_owned()),
            (["process", "platform"], None) => Expression::Platform,
            (["process", "execPath"], None) => Expression::ExecPath,
            (["process", "cwd"], Some(none)) if none.is_empty() => Expression::Cwd,
            (["ctx", service, field], None) => {
                Expression::Field { service: (*service).to_owned(), field: (*field).to_owned() }
            }
            (["Number"], Some(arguments)) => Expression::Number(only(arguments)?),
            (["JSON", "parse"], Some(arguments)) => Expression::JsonParse(only(arguments)?),
            ([function], Some(arguments)) => Expression::Call((*function).to_owned(), arguments),
            (_, arguments) => {
                return Err(unsupported(&(path.join(".") + arguments.map_or("", |_| "()"))));
            }
        })
    }

    fn arguments(&mut self) -> Parsed<Vec<Expression>> {
        let mut arguments = Vec::new();
        while !self.eat(")") {
            arguments.push(self.expression()?);
            if !self.eat(",") {
                return self.expect(")").map(|()| arguments);
            }
        }
        Ok(arguments)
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
