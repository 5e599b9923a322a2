use cordis::prelude::*;

#[service]
pub trait Chat {
    fn say(&self, text: &str);
}

pub struct Message(pub String);
