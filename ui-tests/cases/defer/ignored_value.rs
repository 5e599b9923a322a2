use cordis::prelude::*;

async fn flush() {}

#[component]
async fn careless(mut names: Vec<String>) {
    defer!(flush()); //~
    defer!(names.pop()); //~
}

fn main() {}
