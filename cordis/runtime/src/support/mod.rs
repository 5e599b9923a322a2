//! Collections and locks. Nothing here knows of Cordis.

pub(crate) mod ordered_list;
pub(crate) mod sync;
pub(crate) mod table;
