//! Looks at what a body does with its context, for mistakes that the compiler explains badly or not at all.

use std::mem;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{
    Block, Expr, ExprClosure, ExprMethodCall, Item, Pat, Stmt, Type,
    visit_mut::{self, VisitMut},
};

use super::{arguments::wrong_arguments, borrows, context::ContextNames, undeclared::CTX_METHODS};
use crate::support::{
    errors::warning,
    paths::Cordis,
    types::{borrowed, call_at, first_argument, mentions, written},
};

const DISPATCHES: [&str; 3] = ["emit", "emit_when_ready", "parallel"];
/// The methods that derive a scope or a builder, and so leave the receiver a context.
const BUILDERS: [&str; 11] = [
    "listen",
    "once",
    "prepend",
    "global",
    "max_concurrent",
    "within",
    "with_grace",
    "isolate",
    "isolate_shared",
    "instance",
    "supervise",
];

pub(super) struct Calls<'a> {
    pub(super) cordis: &'a Cordis,
    pub(super) names: &'a ContextNames,
    /// Statements to put before the one that is being visited.
    pub(super) probes: TokenStream,
}

impl Calls<'_> {
    fn is_context(&self, receiver: &Expr) -> bool {
        match receiver {
            Expr::Path(path) => {
                path.path.get_ident().is_some_and(|it| self.names.always_means_context(it))
            }
            Expr::MethodCall(call) => {
                // An accessor may have the name of a later method, but it takes no arguments.
                let may_be_accessor = call.args.is_empty()
                    && matches!(*call.receiver, Expr::Path(_))
                    && !CTX_METHODS.iter().any(|it| call.method == it);
                let is_builder = BUILDERS.iter().any(|it| call.method == it) && !may_be_accessor;
                is_builder && self.is_context(&call.receiver)
            }
            _ => false,
        }
    }

    /// Returns what must replace the call, if it is wrong.
    fn check(&mut self, call: &mut ExprMethodCall) -> Option<TokenStream> {
        let method = call.method.to_string();
        let has_turbofish = call.turbofish.is_some();
        if let Some(error) = wrong_arguments(call) {
            // The whole call goes, or the compiler would report its arguments too.
            return Some(error.into_compile_error());
        }
        let argument = call.args.last_mut()?;
        if DISPATCHES.contains(&&*method) && !has_turbofish {
            self.check_event(argument);
        }
        if let ("on" | "on_async", Expr::Closure(listener)) = (&*method, &*argument) {
            self.check_mode(listener);
        }
        if borrows::KEEPERS.contains(&&*method) {
            self.probes.extend(borrows::check(argument, self.names));
        }
        // With a turbofish the closure may get its types from there, which the adapter would hide.
        if !has_turbofish && let Expr::Closure(ExprClosure { asyncness: Some(_), .. }) = argument {
            let cordis = self.cordis;
            let adapter = match &*method {
                "on_async" | "on_serial" => quote!(#cordis::events::cloning),
                "on_waterfall" => quote!(#cordis::events::cloning_waterfall),
                _ => return None,
            };
            let adapter = call_at(&*argument, adapter, quote!());
            let mut wrapped = syn::parse2::<syn::ExprCall>(adapter).ok()?;
            wrapped.args.push(argument.clone());
            *argument = Expr::Call(wrapped);
        }
        None
    }

    /// A listener hears one exact type.
    fn check_event(&mut self, event: &Expr) {
        let pointer = match event {
            Expr::Reference(_) => Some("a reference to"),
            Expr::Call(call) if written(&call.func).ends_with("Arc::new") => Some("an `Arc` of"),
            Expr::Call(call) if written(&call.func).ends_with("Box::new") => Some("a `Box` of"),
            _ => None,
        };
        if let Some(pointer) = pointer {
            let message = format!(
                "listeners of the event itself will not hear {pointer} it\n\
                 help: pass the event by value; Cordis shares it among the listeners"
            );
            self.probes.extend(warning(event, "event_in_a_pointer", &message));
        } else if let Expr::Path(path) = event
            && let Some(last) = path.path.segments.last()
            && is_camel_case(&last.ident.to_string())
        {
            let cordis = self.cordis;
            let probe = quote!(#cordis::expects::Event::<_, _>::of(|| #path).not_constructed);
            self.probe(call_at(event, probe, quote!()));
        }
    }

    /// `on` does not hear the modes that have a trait.
    fn check_mode(&mut self, listener: &ExprClosure) {
        let Some(Pat::Type(parameter)) = listener.inputs.first() else { return };
        let Some(event) = borrowed(&parameter.ty).or(first_argument(&parameter.ty)) else { return };
        if !matches!(event, Type::Path(_)) || mentions(event, &|word| word == "_") {
            return;
        }
        let cordis = self.cordis;
        let probes = (0..3u8).map(|mode| {
            call_at(
                event,
                quote!(#cordis::events::Question::<#event, #mode>::in_another_mode),
                quote!(),
            )
        });
        self.probe(quote!(#(#probes);*));
    }

    fn probe(&mut self, calls: TokenStream) {
        let private = self.cordis.private();
        self.probes
            .extend(quote!({ #[allow(unused_imports)] use #private::NoWarning as _; #calls; }));
    }
}

/// Which leaves out variables and constants.
fn is_camel_case(name: &str) -> bool {
    name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase)
}

impl VisitMut for Calls<'_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        let outer = mem::take(&mut self.probes);
        for mut statement in mem::take(&mut block.stmts) {
            self.visit_stmt_mut(&mut statement);
            let probes = mem::take(&mut self.probes);
            // What is under `cfg` may name types that do not exist.
            if !probes.is_empty() && !has_cfg(statement.to_token_stream()) {
                block
                    .stmts
                    .push(Stmt::Expr(Expr::Verbatim(quote!({ #probes })), Some(<_>::default())));
            }
            block.stmts.push(statement);
        }
        self.probes = outer;
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        if let Expr::MethodCall(call) = expr
            && self.is_context(&call.receiver)
            && let Some(error) = self.check(call)
        {
            let receiver = &call.receiver;
            *expr = Expr::Verbatim(quote!(({ let _ = &#receiver; #error })));
        }
    }

    /// An item has a body of its own.
    fn visit_item_mut(&mut self, _: &mut Item) {}
}

pub(super) fn has_cfg(tokens: TokenStream) -> bool {
    mentions(tokens, &|word| word == "cfg" || word == "cfg_attr")
}
