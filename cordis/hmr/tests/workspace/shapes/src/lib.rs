//! An interface that only plugins share.

use cordis::prelude::*;

#[service]
pub trait Shape {
    fn size(&self) -> Size;
    fn name(&self) -> String;
}

pub struct Size {
    pub width: u64,
    pub height: u64,
}

/// `ruler` emits it in its inverse, which a `square` of another version must never see.
pub struct Measured(pub Size);
