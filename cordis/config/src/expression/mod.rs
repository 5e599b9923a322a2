//! `!!js`: a small subset of JavaScript expressions, with JavaScript's results and no side effects.
//!
//! No error here quotes a value, since any of them may be a secret.
//!
//! `lex` and `parse` make a `tree` of the code, which [`Evaluator`] walks. `js` has the values,
//! `operators` what the signs do with them, and `library` the functions, methods and members.

mod js;
mod lex;
mod library;
mod operators;
mod parse;
mod tree;

use std::{collections::HashMap, sync::Arc};

use serde_json::Value;

use self::{
    js::Js,
    operators::Operator,
    parse::parse,
    tree::{Expression, Link, ServiceField, Step},
};
use crate::{
    Diagnostic,
    document::{Field, Kind, Node},
};

/// Its error is the text to show.
pub type Function = Arc<dyn Fn(&[Value]) -> Result<Value, String> + Send + Sync>;

/// What the host lets expressions see.
#[derive(Clone, Default)]
pub struct Globals {
    pub functions: HashMap<String, Function>,
    /// In place of the process's environment.
    pub env: Option<HashMap<String, String>>,
    /// From env files, for the names that the environment lacks.
    pub env_defaults: HashMap<String, String>,
}

/// Reads `ctx.service.field`. `None` if the service is optional, and is not there.
pub type Services<'a> = &'a dyn Fn(&str, &str) -> Result<Option<Value>, Diagnostic>;

pub struct Evaluator<'a> {
    globals: &'a Globals,
    services: Option<Services<'a>>,
    /// The text that expressions have taken from outside the file, and that they made of it.
    pub secrets: Vec<String>,
}

impl<'a> Evaluator<'a> {
    pub fn new(globals: &'a Globals, services: Option<Services<'a>>) -> Self {
        Self { globals, services, secrets: Vec::new() }
    }

    /// `node` with each expression replaced by its value. `undefined` is `None`, and leaves its key out.
    pub fn resolve(&mut self, node: &Node) -> Result<Option<Node>, Diagnostic> {
        let kind = match &node.kind {
            Kind::Expression(_) => {
                let value = self.value_of(node)?;
                return Ok(match value {
                    Js::Undefined => None,
                    value => Some(value.into_node(&node.place)),
                });
            }
            Kind::List(items) => {
                let item = |item| {
                    Ok(self
                        .resolve(item)?
                        .unwrap_or_else(|| Node::new(Kind::Null, item.place.clone())))
                };
                Kind::List(items.iter().map(item).collect::<Result<_, Diagnostic>>()?)
            }
            Kind::Map(fields) => {
                let field = |field: &Field| {
                    Ok(self.resolve(&field.value)?.map(|value| Field { value, ..field.clone() }))
                };
                let defined = fields.iter().map(field).filter_map(Result::transpose);
                Kind::Map(defined.collect::<Result<_, Diagnostic>>()?)
            }
            scalar => scalar.clone(),
        };
        Ok(Some(Node { kind, ..node.clone() }))
    }

    /// Whether JavaScript would take the value as true.
    pub fn is_truthy(&mut self, node: &Node) -> Result<bool, Diagnostic> {
        Ok(match &node.kind {
            Kind::Expression(_) => self.value_of(node)?.is_truthy(),
            Kind::Null => false,
            Kind::Bool(value) => *value,
            Kind::Integer(value) => *value != 0,
            Kind::Float(value) => Js::Number(*value).is_truthy(),
            Kind::Text(text) => !text.is_empty(),
            Kind::List(_) | Kind::Map(_) => true,
        })
    }

    fn value_of(&mut self, node: &Node) -> Result<Js, Diagnostic> {
        let before = self.secrets.len();
        let value = parsed(node)
            .and_then(|it| self.evaluate(&it))
            .map_err(|error| error.or_at(&node.place))?;
        if self.secrets.len() > before {
            value.collect_text(&mut self.secrets);
        }
        Ok(value)
    }

    fn evaluate(&mut self, expression: &Expression) -> Result<Js, Diagnostic> {
        let from_outside = match expression {
            Expression::Literal(value) => return Ok(value.clone()),
            Expression::Choice(parts) => {
                let [condition, then, otherwise] = &**parts;
                let chosen = if self.evaluate(condition)?.is_truthy() { then } else { otherwise };
                return self.evaluate(chosen);
            }
            Expression::Binary(first, rest) => return self.binary(first, rest),
            Expression::Unary(prefixes, operand) => {
                let operand = self.evaluate(operand)?;
                return Ok(prefixes.iter().rfold(operand, |value, prefix| prefix.apply(&value)));
            }
            Expression::Access(object, links) => return self.access(object, links),
            Expression::Template(parts) => {
                return Ok(Js::Text(self.evaluate_all(parts)?.iter().map(Js::to_text).collect()));
            }
            Expression::Array(items) => return self.evaluate_all(items).map(Js::Array),
            Expression::Object(fields) => return self.object(fields),
            Expression::Call(name, arguments)
                if let Some(built_in) = self.globals.built_in(name) =>
            {
                return Ok(built_in(&self.evaluate_all(arguments)?));
            }
            Expression::Platform => return Ok(Js::Text(js::platform().into())),
            Expression::Number(argument) => {
                return Ok(Js::Number(self.evaluate(argument)?.to_number()));
            }
            Expression::JsonParse(argument) => {
                let parsed = serde_json::from_str::<Value>(&self.evaluate(argument)?.to_text());
                return parsed.map(Js::from).map_err(|error| {
                    Diagnostic::error(format!(
                        "`JSON.parse` was not given valid JSON (line {}, column {})",
                        error.line(),
                        error.column()
                    ))
                });
            }
            Expression::Env(name) => self.env(name)?,
            Expression::Cwd => path("process.cwd()", std::env::current_dir())?,
            Expression::ExecPath => path("process.execPath", std::env::current_exe())?,
            Expression::Field(field) => return Ok(self.field(field)?.unwrap_or(Js::Undefined)),
            Expression::Call(name, arguments) => self.call(name, arguments)?,
        };
        from_outside.collect_text(&mut self.secrets);
        Ok(from_outside)
    }

    fn evaluate_all(&mut self, expressions: &[Expression]) -> Result<Vec<Js>, Diagnostic> {
        expressions.iter().map(|it| self.evaluate(it)).collect()
    }

    fn binary(
        &mut self,
        first: &Expression,
        rest: &[(Operator, Expression)],
    ) -> Result<Js, Diagnostic> {
        let mut left = self.evaluate(first)?;
        for (operator, right) in rest {
            if !operator.is_decided_by(&left) {
                left = operator.apply(&left, self.evaluate(right)?)?;
            }
        }
        Ok(left)
    }

    fn access(&mut self, object: &Expression, links: &[Link]) -> Result<Js, Diagnostic> {
        let mut value = match object {
            Expression::Field(field) => match self.field(field)? {
                Some(value) => value,
                None => return Ok(Js::Undefined),
            },
            _ => self.evaluate(object)?,
        };
        for Link { is_optional, step } in links {
            if value.is_nullish() {
                // `?.` skips the rest of the chain too.
                return if *is_optional { Ok(Js::Undefined) } else { Err(no_members()) };
            }
            value = match step {
                Step::Member(key) => library::member(value, &self.evaluate(key)?.to_text())?,
                Step::Call(method, arguments) => {
                    method.call(&value, &self.evaluate_all(arguments)?)?
                }
            };
        }
        Ok(value)
    }

    fn object(&mut self, written: &[(String, Expression)]) -> Result<Js, Diagnostic> {
        let mut fields = Vec::new();
        let mut positions = HashMap::new();
        for (key, value) in written {
            let value = self.evaluate(value)?;
            // A key that comes twice has its first position and its last value.
            let position = *positions.entry(key).or_insert(fields.len());
            match fields.get_mut(position) {
                Some((_, earlier)) => *earlier = value,
                None => fields.push((key.clone(), value)),
            }
        }
        Ok(Js::Object(fields))
    }

    /// `None` if `?.` follows a service that is not there.
    fn field(&mut self, field: &ServiceField) -> Result<Option<Js>, Diagnostic> {
        let ServiceField { service, name, is_optional } = field;
        let services = self.services.ok_or_else(|| {
            Diagnostic::error("`ctx` can only be read in the `config` of a component")
        })?;
        let value = services(service, name)?.map(Js::from);
        match &value {
            Some(value) => value.collect_text(&mut self.secrets),
            None if *is_optional => {}
            None => {
                return Err(Diagnostic::error(format!(
                    "`{service}` is optional, and is not there"
                ))
                .help(format!("`ctx.{service}?.{name}` is `undefined` without it")));
            }
        }
        Ok(value)
    }

    fn env(&self, name: &str) -> Result<Js, Diagnostic> {
        let value = self.globals.variable(name);
        let text = value.map(std::ffi::OsString::into_string).transpose();
        let text = text.map_err(|_| {
            Diagnostic::error(format!("the variable `{name}` is not valid Unicode"))
        })?;
        Ok(text.map_or(Js::Undefined, Js::Text))
    }

    fn call(&mut self, name: &str, arguments: &[Expression]) -> Result<Js, Diagnostic> {
        let function = self.globals.function(name)?;
        let before = self.secrets.len();
        let arguments =
            Vec::from_iter(self.evaluate_all(arguments)?.into_iter().map(Js::into_json));
        function(&arguments).map(Js::from).map_err(|error| {
            Diagnostic::error(if self.secrets.len() > before {
                format!("`{name}` failed; its message is withheld, as it may quote its arguments")
            } else {
                let arguments = Node::from_value(&Value::from(&arguments[..]));
                let error = crate::secrets::without_values(&error.to_string(), &arguments);
                format!("`{name}` failed: {error}")
            })
        })
    }
}

impl Globals {
    /// JavaScript's function of this name, unless the host has one of its own.
    fn built_in(&self, name: &str) -> Option<library::Function> {
        let (_, function) = library::FUNCTIONS.iter().find(|(known, _)| *known == name)?;
        (!self.functions.contains_key(name)).then_some(*function)
    }

    pub(crate) fn variable(&self, name: &str) -> Option<std::ffi::OsString> {
        let value = match &self.env {
            Some(env) => env.get(name).map(Into::into),
            None => std::env::var_os(name),
        };
        value.or_else(|| self.env_defaults.get(name).map(Into::into))
    }

    fn function(&self, name: &str) -> Result<&Function, Diagnostic> {
        self.functions.get(name).ok_or_else(|| {
            let built_in = library::FUNCTIONS.map(|(name, _)| name);
            let known = self.functions.keys().map(String::as_str).chain(built_in).chain(["Number"]);
            Diagnostic::error(format!("this host has no function `{name}` for expressions"))
                .suggest(name, known)
        })
    }
}

fn no_members() -> Diagnostic {
    Diagnostic::error("this expression reads a member of `undefined` or `null`")
        .help("write `?.` in place of `.` after a value that may be missing")
}

fn path(what: &str, path: std::io::Result<std::path::PathBuf>) -> Result<Js, Diagnostic> {
    let text = path.ok().and_then(|path| path.into_os_string().into_string().ok());
    text.map(Js::Text)
        .ok_or_else(|| Diagnostic::error(format!("`{what}` is not available as Unicode text")))
}

fn parsed(node: &Node) -> Result<Expression, Diagnostic> {
    match &node.kind {
        Kind::Expression(code) => parse(code).map_err(|error| error.at(&node.place)),
        _ => Ok(Expression::Literal(Js::Undefined)),
    }
}

/// Checks every expression in `node`, branches not taken included, and lists the services they read.
pub fn services_read<'a>(
    node: &'a Node,
    globals: &Globals,
) -> Result<Vec<(String, &'a Node)>, Diagnostic> {
    let (mut services, mut nodes) = (Vec::new(), vec![node]);
    while let Some(node) = nodes.pop() {
        nodes.extend(node.children());
        let mut parts = vec![parsed(node)?];
        while let Some(part) = parts.pop() {
            match &part {
                Expression::Field(field) => services.push((field.service.clone(), node)),
                Expression::Call(name, _) if globals.built_in(name).is_none() => {
                    globals.function(name).map_err(|error| error.at(&node.place))?;
                }
                _ => {}
            }
            parts.extend(part.into_parts());
        }
    }
    Ok(services)
}
