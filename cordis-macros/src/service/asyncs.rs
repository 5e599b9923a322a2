//! Turns `async fn` into a method that returns a boxed future, which `dyn` can call.

use proc_macro2::{Delimiter, Group, Span};
use quote::{ToTokens, quote_spanned};
use syn::{
    Block, Expr, FnArg, GenericParam, Lifetime, ParenthesizedGenericArguments, ReceiverKind,
    Signature, Stmt, TypeFnPtr, TypeReference, parse_quote, parse_quote_spanned,
    visit_mut::{self, VisitMut},
};

use crate::support::{
    function::{bind, name_params, return_type, typed_block},
    paths::Cordis,
    types::ends,
};

/// Does nothing to a method that is not async.
pub(super) fn box_future(cordis: &Cordis, sig: &mut Signature, body: Option<&mut Block>) {
    if sig.asyncness.take().is_none() {
        return;
    }
    let mut output = return_type(sig);
    if let Some(body) = body {
        let bindings = name_params(sig).into_iter().map(|(pattern, name)| bind(&pattern, &name));
        let statements = body.stmts.iter().map(ToTokens::to_token_stream).collect();
        let mut block = Group::new(Delimiter::Brace, statements);
        block.set_span(body.brace_token.span.join());
        let block = typed_block(cordis, &output, bindings.collect(), &block);
        let boxed = quote_spanned!(block.span()=> ::std::boxed::Box::pin(async move #block));
        body.stmts = vec![Stmt::Expr(Expr::Verbatim(boxed), None)];
    }

    // The future may hold every argument, so it lives no longer than any of them.
    let call = Lifetime::new("'call", Span::call_site());
    let mut elided = NameElided { named: Vec::new(), all_as: None };
    for param in &mut sig.inputs {
        match param {
            FnArg::Typed(param) => elided.visit_type_mut(&mut param.ty),
            FnArg::Receiver(receiver) => match &mut receiver.kind {
                ReceiverKind::Reference(_, lifetime, _) => elided.name(lifetime),
                ReceiverKind::Typed(_, ty) => elided.visit_type_mut(ty),
                _ => {}
            },
        }
    }
    // An elided lifetime in the output is that of `&self`.
    if let Some(ReceiverKind::Reference(_, all_as, _)) = sig.receiver().map(|it| it.kind.clone()) {
        NameElided { named: Vec::new(), all_as }.visit_type_mut(&mut output);
    }
    let generics = &mut sig.generics;
    let declared = generics.lifetimes().count();
    for lifetime in elided.named.iter().chain([&call]).rev() {
        generics.params.insert(declared, parse_quote!(#lifetime));
    }
    let outliving = generics.params.iter().filter_map(|param| match param {
        GenericParam::Lifetime(param) if param.lifetime != call => {
            Some(param.lifetime.to_token_stream())
        }
        GenericParam::Type(param) => Some(param.ident.to_token_stream()),
        _ => None,
    });
    for name in outliving.collect::<Vec<_>>() {
        generics.make_where_clause().predicates.push(parse_quote!(#name: #call));
    }
    // On the user's tokens, so that an impl that does not match is pointed at this method.
    generics.lt_token.get_or_insert(syn::Token![<](sig.ident.span()));
    generics.gt_token.get_or_insert(syn::Token![>](sig.ident.span()));
    let (first, last) = ends(&output);
    let (private, close) = (cordis.private_at(first), syn::Token![>](last));
    sig.output = parse_quote_spanned!(first=> -> #private::BoxFuture<#call, #output #close);
}

struct NameElided {
    named: Vec<Lifetime>,
    /// The name for all of them, in place of a new one each.
    all_as: Option<Lifetime>,
}

impl NameElided {
    fn name(&mut self, lifetime: &mut Option<Lifetime>) {
        self.visit_lifetime_mut(lifetime.get_or_insert_with(|| parse_quote!('_)));
    }
}

impl VisitMut for NameElided {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        if lifetime.ident == "_" {
            let new = || Lifetime::new(&format!("'arg{}", self.named.len()), Span::call_site());
            *lifetime = self.all_as.clone().unwrap_or_else(new);
            self.named.push(lifetime.clone());
        }
    }

    fn visit_type_reference_mut(&mut self, reference: &mut TypeReference) {
        self.name(&mut reference.lifetime);
        visit_mut::visit_type_mut(self, &mut reference.elem);
    }

    // In `fn(&T)` and `Fn(&T)` an elided lifetime belongs to that signature.
    fn visit_type_fn_ptr_mut(&mut self, _: &mut TypeFnPtr) {}

    fn visit_parenthesized_generic_arguments_mut(&mut self, _: &mut ParenthesizedGenericArguments) {
    }
}
