//! `!!js`: a small subset of JavaScript expressions, with JavaScript's results and no side effects.
//!
//! No error here quotes a value, since any of them may be a secret.

mod js;
mod lex;
mod parse;

use std::{collections::HashMap, sync::Arc};

use serde_json::Value;

use self::{
    js::Js,
    parse::{Expression, Operator, parse},
};
use crate::{
    Diagnostic,
    document::{Field, Kind, Node, Origin},
};

/// Its error is the text to show.
pub type Function = Arc<dyn Fn(&[Value]) -> Result<Value, String> + Send + Sync>;

/// What the host lets expressions see.
#[derive(Clone, Default)]
pub struct Globals {
    pub functions: HashMap<String, Function>,
    /// In place of the process's environment.
    pub env: Option<HashMap<String, String>>,
}

/// Reads `ctx.service.field`.
pub type Services<'a> = &'a dyn Fn(&str, &str) -> Result<Value, Diagnostic>;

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
                    Js::Number(number) if !number.is_finite() => Some(Node {
                        origin: Origin::Evaluated,
                        ..Node::new(Kind::Float(number), node.place.clone())
                    }),
                    Js::Undefined => None,
                    value => Some(Node::evaluated(&value.into_json(), &node.place)),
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
            Expression::Binary(operator, operands) => return self.binary(*operator, operands),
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
            Expression::Field { service, field } => match self.services {
                Some(services) => services(service, field)?.into(),
                None => {
                    return Err(Diagnostic::error(
                        "`ctx` can only be read in the `config` of a component",
                    ));
                }
            },
            Expression::Call(name, arguments) => self.call(name, arguments)?,
        };
        from_outside.collect_text(&mut self.secrets);
        Ok(from_outside)
    }

    fn binary(
        &mut self,
        operator: Operator,
        [left, right]: &[Expression; 2],
    ) -> Result<Js, Diagnostic> {
        let left = self.evaluate(left)?;
        Ok(match operator {
            Operator::Or if left.is_truthy() => left,
            Operator::And if !left.is_truthy() => left,
            Operator::Coalesce if !matches!(left, Js::Undefined | Js::Null) => left,
            Operator::Or | Operator::And | Operator::Coalesce => self.evaluate(right)?,
            Operator::Add => left.add(&self.evaluate(right)?),
            Operator::Same | Operator::Different => {
                let same = left.is_same(&self.evaluate(right)?);
                let same =
                    same.ok_or_else(|| Diagnostic::error("two objects cannot be compared here"))?;
                Js::Bool(same == (operator == Operator::Same))
            }
        })
    }

    fn env(&self, name: &str) -> Result<Js, Diagnostic> {
        let value = match &self.globals.env {
            Some(env) => env.get(name).map(Into::into),
            None => std::env::var_os(name),
        };
        let text = value.map(std::ffi::OsString::into_string).transpose();
        let text = text.map_err(|_| {
            Diagnostic::error(format!("the variable `{name}` is not valid Unicode"))
        })?;
        Ok(text.map_or(Js::Undefined, Js::Text))
    }

    fn call(&mut self, name: &str, arguments: &[Expression]) -> Result<Js, Diagnostic> {
        let function = self.globals.function(name)?;
        let before = self.secrets.len();
        let arguments: Vec<_> = arguments
            .iter()
            .map(|it| Ok(self.evaluate(it)?.into_json()))
            .collect::<Result<_, Diagnostic>>()?;
        function(&arguments).map(Js::from).map_err(|error| match self.secrets.len() > before {
            true => Diagnostic::error(format!(
                "`{name}` failed; its message is withheld, as it may quote its arguments"
            )),
            false => {
                let arguments = Node::from_value(&Value::from(&arguments[..]));
                let error = crate::secrets::without_values(&error.to_string(), &arguments);
                Diagnostic::error(format!("`{name}` failed: {error}"))
            }
        })
    }
}

impl Globals {
    fn function(&self, name: &str) -> Result<&Function, Diagnostic> {
        self.functions.get(name).ok_or_else(|| {
            let known = self.functions.keys().map(String::as_str).chain(["Number"]);
            Diagnostic::error(format!("this host has no function `{name}` for expressions"))
                .suggest(name, known)
        })
    }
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
            match part {
                Expression::Field { service, .. } => services.push((service, node)),
                Expression::Choice(inner) => parts.extend(*inner),
                Expression::Binary(_, inner) => parts.extend(*inner),
                Expression::Number(inner) | Expression::JsonParse(inner) => parts.push(*inner),
                Expression::Call(name, inner) => {
                    globals.function(&name).map_err(|error| error.at(&node.place))?;
                    parts.extend(inner);
                }
                _ => {}
            }
        }
    }
    Ok(services)
}
