//! `app!`. It is validated by constant evaluation: see `cordis_runtime::check`.

mod expand;
pub(crate) mod parse;

use proc_macro2::TokenStream;

use crate::support::{errors::Errors, paths::Cordis};

pub(crate) fn expand(input: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let app = parse::app(input, &mut errors);
    let complete = errors.is_empty();
    errors.with(app.map(|app| expand::app(&Cordis::find(), &app, complete)))
}
