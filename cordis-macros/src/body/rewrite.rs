//! Finds the `defer!`s of a body, and the statements in which it may wait.

use std::mem;

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{
    Arm, Attribute, Block, Expr, FieldValue, Item, Macro, Stmt,
    parse::Parser,
    spanned::Spanned,
    visit_mut::{self, VisitMut},
};

use super::{calls::Calls, context::ContextNames, defer, sites::Shape, statements};
use crate::support::{
    attrs,
    errors::Errors,
    function::NO_INSTRUMENT,
    paths::{Cordis, local},
    types::mentions,
};

/// Macros that await with no `await` among their arguments.
const WAITING_MACROS: [&str; 4] = ["select", "select_biased", "join", "try_join"];

pub(super) struct Rewriter<'a> {
    cordis: &'a Cordis,
    shape: Shape,
    errors: &'a mut Errors,
    /// For each `defer!`, the `cfg` predicates around it.
    pub(super) sites: Vec<Vec<TokenStream>>,
    /// Items that warn of the body's statements.
    pub(super) warnings: TokenStream,
    cfgs: Vec<TokenStream>,
    /// An `#[instrument]` above our attribute has wrapped the body in an async block.
    instrumented: bool,
    /// What the visit is inside of, if that code runs apart from the body.
    enclosure: Option<&'static str>,
    /// The first wait of the statement being visited, not counting statements inside it.
    wait: Option<Span>,
}

impl<'a> Rewriter<'a> {
    pub(super) fn new(cordis: &'a Cordis, shape: Shape, errors: &'a mut Errors) -> Self {
        Self {
            cordis,
            shape,
            errors,
            sites: Vec::new(),
            warnings: quote!(),
            cfgs: Vec::new(),
            instrumented: false,
            enclosure: None,
            wait: None,
        }
    }

    pub(super) fn rewrite(&mut self, body: &Group, names: &ContextNames) -> Group {
        self.instrumented = mentions(body, &|word| word == "__tracing_instrument_future");
        let statements = match Block::parse_within.parse2(body.stream()) {
            Ok(stmts) => {
                let mut block = Block { brace_token: <_>::default(), stmts };
                self.warnings = statements::warnings(&block);
                Calls { cordis: self.cordis, names, probes: quote!() }.visit_block_mut(&mut block);
                self.visit_block_mut(&mut block);
                block.stmts.into_iter().map(ToTokens::into_token_stream).collect()
            }
            // The compiler will report the syntax error better than we could.
            Err(_) => self.rewrite_tokens(body.stream()),
        };
        regroup(body, statements)
    }

    /// The new arguments of a `defer!` whose name is at `at`.
    fn lower(&mut self, at: Span, inverse: TokenStream) -> TokenStream {
        let inverse = self.within("another `defer!`", |this| this.rewrite_tokens(inverse));
        let code = match self.enclosure {
            None if inverse.is_empty() => {
                let help = "say how to undo the step before it, as in `defer!(file.close())`";
                self.errors
                    .push(syn::Error::new(at, format!("this `defer!` is empty\nhelp: {help}")));
                quote!(())
            }
            None if let Some(error) = defer::unrun_code(&inverse) => {
                defer::reject(error, &quote!(_ = #inverse))
            }
            None => {
                self.sites.push(self.cfgs.clone());
                defer::lower(self.cordis, self.shape, self.sites.len() - 1, at, &inverse)
            }
            Some(_) if self.instrumented => {
                let message =
                    format!("`defer!` does not work under `#[instrument]`\nhelp: {NO_INSTRUMENT}");
                defer::reject(syn::Error::new(at, message), &inverse)
            }
            Some(enclosure) => {
                let message = format!(
                    "`defer!` cannot be used inside {enclosure}, which runs apart from the body\n\
                     help: move it out to the body, or move this code to an `#[effect] async fn` and call that"
                );
                defer::reject(syn::Error::new(at, message), &inverse)
            }
        };
        defer::marked_as_lowered(&code)
    }

    /// For the arguments of other macros, and for bodies that do not parse.
    fn rewrite_tokens(&mut self, tokens: TokenStream) -> TokenStream {
        let mut out: Vec<TokenTree> = Vec::new();
        for token in tokens {
            let TokenTree::Group(group) = &token else {
                if matches!(&token, TokenTree::Ident(word) if word == "await") {
                    self.note_wait(token.span());
                }
                out.push(token);
                continue;
            };
            let back = |steps: usize| out.len().checked_sub(steps).map(|at| out[at].to_string());
            let is = |steps, text: &str| back(steps).is_some_and(|token| token == text);
            let is_async_block = group.delimiter() == Delimiter::Brace
                && (is(1, "async") || (is(1, "move") && is(2, "async")));
            let stream = if is(1, "!") && is(2, "defer") {
                self.lower(out[out.len() - 2].span(), group.stream())
            } else if is_async_block {
                self.within("an async block", |this| this.rewrite_tokens(group.stream()))
            } else {
                self.rewrite_tokens(group.stream())
            };
            out.push(regroup(group, stream).into());
        }
        out.into_iter().collect()
    }

    fn note_wait(&mut self, at: Span) {
        if self.enclosure.is_none() {
            self.wait.get_or_insert(at);
        }
    }

    fn within<T>(&mut self, enclosure: &'static str, visit: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.enclosure.replace(enclosure);
        let result = visit(self);
        self.enclosure = outer;
        result
    }

    /// Visits a node. The `cfg`s found on it hold until it ends.
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.cfgs.len();
        visit(self);
        self.cfgs.truncate(outer);
    }
}

impl VisitMut for Rewriter<'_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        let outer = self.wait.take();
        for mut statement in mem::take(&mut block.stmts) {
            self.scoped(|this| this.visit_stmt_mut(&mut statement));
            if let Some(at) = self.wait.take() {
                let (inverses, call) = (local("inverses"), quote_spanned!(at=> .waiting_here()));
                let marker = Expr::Verbatim(quote!(#inverses #call));
                block.stmts.push(Stmt::Expr(marker, Some(<_>::default())));
            }
            block.stmts.push(statement);
        }
        self.wait = outer;
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let enclosure = match expr {
            Expr::Closure(_) => Some("a closure"),
            Expr::Async(_) => Some("an async block"),
            Expr::Const(_) => Some("a constant"),
            Expr::Await(wait) => {
                self.note_wait(wait.await_token.span);
                None
            }
            _ => None,
        };
        let visit = |this: &mut Self| this.scoped(|this| visit_mut::visit_expr_mut(this, expr));
        match enclosure {
            Some(enclosure) => self.within(enclosure, visit),
            None => self.scoped(visit),
        }
    }

    fn visit_arm_mut(&mut self, arm: &mut Arm) {
        self.scoped(|this| visit_mut::visit_arm_mut(this, arm));
    }

    fn visit_field_value_mut(&mut self, field: &mut FieldValue) {
        self.scoped(|this| visit_mut::visit_field_value_mut(this, field));
    }

    fn visit_attribute_mut(&mut self, attr: &mut Attribute) {
        self.cfgs.extend(attrs::cfgs(std::slice::from_ref(attr)));
    }

    /// An item has a body of its own, and perhaps an attribute that lowers it.
    fn visit_item_mut(&mut self, _: &mut Item) {}

    fn visit_macro_mut(&mut self, invocation: &mut Macro) {
        let (at, tokens) = (invocation.path.span(), mem::take(&mut invocation.tokens));
        let name = invocation.path.segments.last().map(|segment| segment.ident.to_string());
        if name.is_some_and(|name| WAITING_MACROS.contains(&name.as_str())) {
            self.note_wait(at);
        }
        invocation.tokens = match self.cordis.names(&invocation.path, "defer") {
            true => self.lower(at, tokens),
            false => self.rewrite_tokens(tokens),
        };
    }
}

fn regroup(like: &Group, stream: TokenStream) -> Group {
    let mut group = Group::new(like.delimiter(), stream);
    group.set_span(like.span());
    group
}
