//! A server with components that each run a closure, and a client.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::Request,
    http::header::HOST,
    response::Response,
    routing::get,
};
use cordis::{
    http::{Http, Settings, server},
    prelude::*,
};
use futures_util::{FutureExt, future::BoxFuture};
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    sync::Semaphore,
};

pub(crate) const SHORT: Duration = Duration::from_millis(50);
/// No test waits this long.
pub(crate) const LONG: Duration = Duration::from_secs(600);

pub(crate) type Script = Arc<dyn Fn(Ctx<plugin>) -> BoxFuture<'static, Result<()>> + Send + Sync>;

#[component]
#[inject(http: Http)]
pub(crate) async fn plugin(ctx: &Ctx<Self>, script: Script) -> Result<()> {
    script(ctx.clone()).await
}

pub(crate) fn script<F: Future<Output = Result<()>> + Send + 'static>(
    body: impl Fn(Ctx<plugin>) -> F + Send + Sync + 'static,
) -> Script {
    Arc::new(move |ctx| body(ctx).boxed())
}

pub(crate) fn nesting(prefix: &'static str, router: Router) -> Script {
    script(move |ctx| {
        std::future::ready(ctx.http().nest(prefix, router.clone()).map(drop).map_err(Into::into))
    })
}

pub(crate) fn saying(text: &'static str) -> Router {
    Router::new().route("/", get(async move || text))
}

pub(crate) struct Site {
    pub(crate) root: Root,
    pub(crate) server: Fiber<server>,
    pub(crate) address: SocketAddr,
}

/// With limits that only a test that sets them can reach.
pub(crate) fn patient() -> Settings {
    Settings::default()
        .port(0)
        .grace(LONG)
        .restart_wait(LONG)
        .header_timeout(LONG)
        .body_timeout(LONG)
}

impl Site {
    pub(crate) async fn start(settings: Settings) -> Self {
        let root = Root::new();
        let server = root.mount::<server>(settings).unwrap();
        server.settle().await.unwrap();
        let address = root.get::<Http>().unwrap().address();
        Self { root, server, address }
    }

    pub(crate) async fn load(&self, script: Script) -> Fiber<plugin> {
        let fiber = self.root.mount::<plugin>(script).unwrap();
        fiber.settle().await.unwrap();
        fiber
    }

    /// On a connection of its own, and from now on, whether or not it is awaited.
    pub(crate) fn get(&self, path: &str) -> impl Future<Output = (u16, String)> + use<> {
        tokio::spawn(fetch(self.address, path.to_owned())).map(Result::unwrap)
    }

    pub(crate) async fn raw(&self, bytes: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(bytes.as_bytes()).await.unwrap();
        stream
    }
}

pub(crate) struct Client(SendRequest<Body>);

impl Client {
    pub(crate) async fn connect(address: SocketAddr) -> Self {
        let stream = TcpStream::connect(address).await.unwrap();
        let (sender, connection) = handshake(TokioIo::new(stream)).await.unwrap();
        tokio::spawn(connection);
        Self(sender)
    }

    pub(crate) async fn send(&mut self, mut request: Request) -> Response {
        request.headers_mut().entry(HOST).or_insert("localhost".parse().unwrap());
        self.0.ready().await.unwrap();
        in_time(self.0.send_request(request)).await.unwrap().map(Body::new)
    }

    pub(crate) async fn open(&mut self, path: &str) -> Response {
        self.send(Request::get(path).body(Body::empty()).unwrap()).await
    }
}

pub(crate) async fn fetch(address: SocketAddr, path: String) -> (u16, String) {
    read(Client::connect(address).await.open(&path).await).await
}

pub(crate) async fn read(response: Response) -> (u16, String) {
    let status = response.status().as_u16();
    let body = in_time(to_bytes(response.into_body(), usize::MAX)).await.unwrap();
    (status, String::from_utf8(body.to_vec()).unwrap())
}

pub(crate) fn ok(text: &str) -> (u16, String) {
    (200, text.to_owned())
}

/// All that arrives before the server closes the connection.
pub(crate) async fn rest(stream: &mut TcpStream) -> String {
    let mut bytes = Vec::new();
    // A reset is a way to close too.
    in_time(stream.read_to_end(&mut bytes)).await.ok();
    String::from_utf8_lossy(&bytes).into_owned()
}

pub(crate) async fn head(stream: &mut TcpStream) -> String {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        head.push(in_time(stream.read_u8()).await.unwrap().into());
    }
    head
}

pub(crate) async fn in_time<T>(future: impl IntoFuture<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), future).await.expect("it did not happen")
}

/// Holds up whoever passes it, and tells the test that they have arrived.
#[derive(Clone)]
pub(crate) struct Gate {
    arrivals: Arc<Semaphore>,
    passes: Arc<Semaphore>,
}

impl Gate {
    pub(crate) fn new() -> Self {
        Self { arrivals: Semaphore::new(0).into(), passes: Semaphore::new(0).into() }
    }

    pub(crate) async fn pass(self) {
        self.arrivals.add_permits(1);
        self.passes.acquire().await.unwrap().forget();
    }

    pub(crate) async fn reached(&self) {
        in_time(self.arrivals.acquire()).await.unwrap().forget();
    }

    pub(crate) fn let_one_through(&self) {
        self.passes.add_permits(1);
    }

    /// A router whose only handler passes this gate.
    pub(crate) fn router(&self) -> Router {
        let gate = self.clone();
        Router::new().route("/", get(move || gate.clone().pass().map(|()| "through")))
    }
}

/// What the current thread logs while this lives.
pub(crate) struct Log {
    bytes: Arc<Mutex<Vec<u8>>>,
    _installed: tracing::subscriber::DefaultGuard,
}

struct Writer(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Log {
    pub(crate) fn install() -> Self {
        // With only one subscriber, `tracing` lets a thread that has none turn a call site off.
        static SECOND: std::sync::OnceLock<tracing::Dispatch> = std::sync::OnceLock::new();
        SECOND.get_or_init(|| tracing_subscriber::registry().into());

        let bytes = Arc::<Mutex<_>>::default();
        let shared = Arc::clone(&bytes);
        let format = tracing_subscriber::fmt().with_ansi(false);
        let subscriber = format.with_writer(move || Writer(Arc::clone(&shared))).finish();
        Self { bytes, _installed: tracing::subscriber::set_default(subscriber) }
    }

    pub(crate) fn line_with(&self, text: &str) -> String {
        let all = String::from_utf8(self.bytes.lock().unwrap().clone()).unwrap();
        let line = all.lines().find(|line| line.contains(text));
        line.unwrap_or_else(|| panic!("no {text:?} in:\n{all}")).to_owned()
    }
}
