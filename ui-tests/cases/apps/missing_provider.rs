use cordis::prelude::*;

#[service]
trait Mailer {}

#[component]
#[inject(mailer: dyn Mailer)]
async fn greeter() {}

#[component]
struct Newsletter {
    #[inject]
    mailer: Service<dyn Mailer>,
}

app! {
    struct Site {
        greeter, //~
        Newsletter, //~
    }
}

fn main() {}
