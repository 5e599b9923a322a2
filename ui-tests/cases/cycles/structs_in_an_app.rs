use cordis::prelude::*;

#[component]
#[provide(Self)]
struct Server {
    #[inject]
    access: Service<Access>,
}

#[component]
#[provide(Self)]
struct Access {
    #[inject]
    server: Service<Server>, //~
}

app! { struct Site { Server, Access } }

fn main() {}
