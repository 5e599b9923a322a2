use cordis::prelude::*;

#[service]
struct Reader;

#[service]
struct Writer;

#[component]
#[provide(Reader, Writer)]
async fn only_one() -> Reader { //~
    Reader
}

#[component]
#[provide(Reader)]
async fn one_too_many() -> Result<(Reader, Writer)> { //~
    Ok((Reader, Writer))
}

fn main() {}
