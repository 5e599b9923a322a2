//! The variables through which a body reaches its context.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use syn::{
    Block, Expr, Local, Pat, PatIdent,
    parse::Parser,
    visit_mut::{self, VisitMut},
};

use crate::support::function::name_of;

#[derive(Default)]
pub(crate) struct ContextNames {
    /// The parameter, and each variable that is bound to a clone of it.
    all: Vec<Ident>,
    /// The patterns that bind those clones.
    clones: Vec<Ident>,
    /// Every variable that a pattern in the body binds, as often as it does.
    bound: Vec<Ident>,
    /// The parameter, if no pattern in the body takes its name. It is then always a borrow.
    pub(super) borrowed: Option<Ident>,
    /// How `activate` takes `self`, if the body is that.
    pub(super) receiver: Option<Receiver>,
}

#[derive(Clone, Copy)]
pub(crate) enum Receiver {
    /// `&self`
    Plain,
    /// `self: &Arc<Self>`
    Shared,
}

impl ContextNames {
    pub(crate) fn new(parameter: Option<&Ident>, receiver: Option<Receiver>, body: &Group) -> Self {
        let borrowed = parameter.cloned();
        let mut names =
            Self { all: Vec::from_iter(borrowed.clone()), borrowed, receiver, ..Self::default() };
        if parameter.is_some() {
            for mut statement in Block::parse_within.parse2(body.stream()).unwrap_or_default() {
                names.visit_stmt_mut(&mut statement);
            }
        }
        names
    }

    pub(crate) fn contains(&self, name: &Ident) -> bool {
        self.all.contains(name)
    }

    /// Whether it is the context wherever it appears, because no other variable has its name.
    pub(super) fn always_means_context(&self, name: &Ident) -> bool {
        let count = |names: &[Ident]| names.iter().filter(|it| *it == name).count();
        self.contains(name) && count(&self.bound) == count(&self.clones)
    }

    fn bind(&mut self, pattern: &Pat, value: &Expr) {
        match (pattern, value) {
            (Pat::Tuple(patterns), Expr::Tuple(values)) => {
                for (pattern, value) in patterns.elems.iter().zip(&values.elems) {
                    self.bind(pattern, value);
                }
            }
            (Pat::Type(typed), _) => self.bind(&typed.pat, value),
            (_, Expr::MethodCall(call)) if call.method == "clone" => {
                if let Expr::Path(original) = &*call.receiver
                    && original.path.get_ident().is_some_and(|it| self.contains(it))
                {
                    self.all.extend(name_of(pattern).cloned());
                    self.clones.extend(name_of(pattern).cloned());
                }
            }
            _ => {}
        }
    }
}

impl VisitMut for ContextNames {
    fn visit_local_mut(&mut self, local: &mut Local) {
        if let Some(init) = &local.init {
            self.bind(&local.pat, &init.expr);
        }
        visit_mut::visit_local_mut(self, local);
    }

    fn visit_pat_ident_mut(&mut self, pattern: &mut PatIdent) {
        self.borrowed.take_if(|name| *name == pattern.ident);
        self.bound.push(pattern.ident.clone());
        visit_mut::visit_pat_ident_mut(self, pattern);
    }

    /// Any macro that is given the name alone may bind it.
    fn visit_macro_mut(&mut self, invocation: &mut syn::Macro) {
        self.borrowed.take_if(|name| is_named_alone(invocation.tokens.clone(), name));
    }
}

/// Whether `name` is among `tokens` without a `.` after it.
fn is_named_alone(tokens: TokenStream, name: &Ident) -> bool {
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let is_alone = match token {
            TokenTree::Group(group) => is_named_alone(group.stream(), name),
            TokenTree::Ident(word) if word == *name => {
                !matches!(tokens.peek(), Some(TokenTree::Punct(dot)) if dot.as_char() == '.')
            }
            _ => false,
        };
        if is_alone {
            return true;
        }
    }
    false
}
