use cordis::prelude::*;

mod mail {
    use cordis::prelude::*;

    #[service]
    pub trait Mailer {}

    pub fn notify(_: &Ctx<impl Injects<dyn Mailer>>) {}

    #[effect]
    pub async fn subscribe(_: &Ctx<impl Injects<dyn Mailer>>) {}
}

#[component]
#[inject(store: dyn storage::Store)]
async fn greeter(ctx: &Ctx<Self>) {
    mail::notify(ctx); //~
    mail::subscribe(ctx); //~
}

fn main() {}
