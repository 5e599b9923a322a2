use cordis::prelude::*;

#[component]
async fn nested(name: String) {
    [1, 2].iter().for_each(|number| defer!(println!("{number}"))); //~
    async { defer!(println!("{name}")) }.await; //~
    tokio::join!(async { defer!(()) }); //~
    defer!(defer!(())); //~
    defer!(); //~
}

fn main() {}
