//! Collections, locks and registration. Nothing here knows of Cordis.

pub(crate) mod on_drop;
pub(crate) mod ordered_list;
mod submit;
pub(crate) mod sync;
pub(crate) mod table;
pub(crate) mod time;
