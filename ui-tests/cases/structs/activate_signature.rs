use cordis::prelude::*;

#[component]
struct Mutable(u8);

#[component]
impl Mutable {
    async fn activate(&mut self) { //~
        self.0 += 1;
    }
}

#[component]
struct Extra;

#[component]
impl Extra {
    fn activate(&self, _: &Ctx<Self>, port: u16) -> u16 { //~~~
        port
    }
}

#[component]
struct Typo;

#[component]
impl Typo {
    async fn actiavte(&self) { //~
        defer!(println!("bye"));
    }
}

fn main() {}
