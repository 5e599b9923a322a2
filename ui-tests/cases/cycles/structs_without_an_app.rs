use cordis::prelude::*;

mod http {
    use cordis::prelude::*;

    #[component]
    #[provide(Self)]
    pub struct Server {
        #[inject]
        access: Service<crate::Access>,
    }
}

type Web = http::Server;

#[component]
#[provide(Self)]
struct Access {
    #[inject]
    web: Option<Service<Web>>, //~
}

// It depends on the cycle without being on it.
#[component]
#[provide(Self)]
struct Admin {
    #[inject]
    access: Service<Access>,
}

fn main() {}
