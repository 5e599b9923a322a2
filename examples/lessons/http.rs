//! Two components that share a web server.

// ANCHOR: orders
use cordis::{
    http::{
        Http,
        axum::{Router, extract::Path, routing::get},
    },
    prelude::*,
};

#[component]
#[inject(http: Http)]
async fn orders(ctx: &Ctx<Self>) -> Result<()> {
    let show = async |Path(id): Path<u32>| format!("order {id}");
    ctx.http().nest("/orders", Router::new().route("/{id}", get(show)))?;
    Ok(())
}
// ANCHOR_END: orders

// ANCHOR: layer
#[component]
#[inject(http: Http)]
async fn access_log(ctx: &Ctx<Self>) {
    use cordis::http::axum::{
        extract::Request,
        middleware::{Next, from_fn},
    };

    ctx.http().layer(
        10,
        from_fn(async |request: Request, next: Next| {
            let path = request.uri().path().to_owned();
            let response = next.run(request).await;
            println!("{path}: {}", response.status());
            response
        }),
    );
}
// ANCHOR_END: layer

cordis::check_config! { "lessons/http.yml", orders, access_log }

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    root.mount::<cordis::http::server>(cordis::http::Settings::default().port(0))?;
    root.mount::<access_log>(())?;
    let orders = root.mount::<orders>(())?;
    root.ready().await?;

    request(&root, "/orders/7").await?;
    orders.restart();
    request(&root, "/orders/8").await?;
    orders.dispose().await?;
    request(&root, "/orders/9").await?;
    Ok(root.shutdown().await?)
}

async fn request(root: &Root, path: &str) -> Result<()> {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let address = root.get::<Http>().ok_or("no server")?.address();
    let mut stream = tokio::net::TcpStream::connect(address).await?;
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).await?;
    stream.read_to_end(&mut Vec::new()).await?;
    Ok(())
}
