//! What can be reached, and by whom.

use cordis::remote::{Connection, Export, Tls, export};
use data_encoding::BASE64URL_NOPAD;
use lab::{Abacus, Lab};
use nkeys::KeyPair;
use serde_json::{Value, json};

use crate::{consumer::*, processes::*};

const EXPORT: &str = "name: lab-export";

/// Connects a worker that logs everything, and calls it through `connection`.
async fn works_and_shows_no(secret: &str, server: &Server, nats: &str, connection: Connection) {
    assert!(!format!("{connection:?}").contains(secret));
    let mut worker = server.spawn("a", nats, EXPORT, true);
    let consumer: Consumer = Consumer::through(connection, quick());
    assert_eq!(consumer.service().await.who().await.unwrap(), "a");
    worker.signal("TERM").await;
    assert!(worker.exit().await);
    assert!(worker.log().contains("CONNECT") && !worker.log().contains(secret));
}

async fn refusal(server: &Server, nats: &str, export: &str) -> String {
    let mut worker = server.spawn("refused", nats, export, true);
    assert!(!worker.exit().await);
    worker.log()
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_service_that_is_provided_but_not_exported_cannot_be_called() {
    let server = Server::start().await;
    let _worker = server.worker("a").await;
    let lab: Consumer = Consumer::of(&server, quick());
    lab.service().await;
    Consumer::<dyn Abacus>::of(&server, quick()).until("no process exports `abacus`").await;
    Consumer::<dyn Abacus>::of(&server, quick().name("lab")).until("another interface").await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_name_cannot_become_a_wildcard() {
    let server = Server::start().await;
    let _worker = server.worker("a").await;
    let consumer: Consumer = Consumer::of(&server, quick());
    consumer.service().await;
    for name in ["*", ">", "lab.*", "a b", "a\r\nb", "", "$SRV", &"x".repeat(65)] {
        let in_file = format!("{EXPORT}, config: {{ name: {} }}", json!(name));
        let log = refusal(&server, &format!("url: '{}'", server.url()), &in_file).await;
        assert!(log.contains("expected 1 to 64 letters, digits, `-` and `_`"), "{log}");

        let exported =
            consumer.root.mount::<export<dyn Lab>>(Export::default().name(name)).unwrap();
        assert!(exported.settle().await.unwrap_err().to_string().contains("1 to 64 letters"));
        Consumer::<dyn Lab>::of(&server, quick().name(name)).until("1 to 64 letters").await;
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_password_works_and_is_never_logged() {
    let server = Server::with("authorization { user: me, password: \"hunter2@/\" }", &[]).await;
    let (url, port) = (server.url(), server.port);
    let connection = Connection::new(&url).user("me", "hunter2@/");
    let in_fields = format!("url: '{url}', user: me, password: hunter2@/");
    works_and_shows_no("hunter2", &server, &in_fields, connection.clone()).await;
    let in_url = format!("url: 'nats://me:hunter2%40%2F@127.0.0.1:{port}'");
    works_and_shows_no("hunter2", &server, &in_url, connection).await;

    for (fields, problem) in [
        ("user: me, password: hunter2", "authorization violation"),
        ("password: hunter2", "both `user` and `password`"),
        ("user: me, pasword: hunter2", "did you mean `password`?"),
        ("user: me, password: 90210090210", "authorization violation"),
    ] {
        let log = refusal(&server, &format!("url: '{url}', {fields}"), EXPORT).await;
        assert!(
            log.contains(problem) && !log.contains("hunter2") && !log.contains("90210090210"),
            "{log}"
        );
    }
    let log = refusal(&server, &format!("url: 'http://me:hunter2@127.0.0.1:{port}'"), EXPORT).await;
    assert!(log.contains("must be like `nats://") && !log.contains("hunter2"), "{log}");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_token_works_and_is_never_logged() {
    let server = Server::with("authorization { token: hunter2 }", &[]).await;
    let in_url = Connection::new(format!("hunter2@127.0.0.1:{}", server.port));
    for connection in [in_url, Connection::new(server.url()).token("hunter2")] {
        works_and_shows_no(
            "hunter2",
            &server,
            &format!("url: '{}', token: hunter2", server.url()),
            connection,
        )
        .await;
    }
}

fn jwt(issuer: &KeyPair, subject: &KeyPair, mut claims: Value) -> String {
    claims["version"] = 2.into();
    let body = json!({ "iat": 1, "iss": issuer.public_key(), "sub": subject.public_key(), "nats": claims });
    let parts = [json!({ "typ": "JWT", "alg": "ed25519-nkey" }), body];
    let signed = parts.map(|part| BASE64URL_NOPAD.encode(part.to_string().as_bytes())).join(".");
    format!("{signed}.{}", BASE64URL_NOPAD.encode(&issuer.sign(signed.as_bytes()).unwrap()))
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_credentials_file_works_and_is_never_logged() {
    let (operator, account, user) =
        (KeyPair::new_operator(), KeyPair::new_account(), KeyPair::new_user());
    let limits = json!({ "subs": -1, "data": -1, "payload": -1, "conn": -1, "wildcards": true });
    let config = format!(
        "operator: \"{}\"\nresolver: MEMORY\nresolver_preload: {{ {}: \"{}\" }}",
        jwt(&operator, &operator, json!({ "type": "operator" })),
        account.public_key(),
        jwt(&operator, &account, json!({ "type": "account", "limits": limits })),
    );
    let pass =
        jwt(&account, &user, json!({ "type": "user", "subs": -1, "data": -1, "payload": -1 }));
    let seed = user.seed().unwrap();
    let block = |title, text| format!("-----BEGIN {title}-----\n{text}\n------END {title}------\n");
    let file = block("NATS USER JWT", &pass) + &block("USER NKEY SEED", &seed);
    let server = Server::with(&config, &[("me.creds", &file), ("bare.creds", &seed)]).await;

    let connection =
        Connection::new(server.url()).credentials(server.folder.path().join("me.creds"));
    let nats = |file| format!("url: '{}', credentials: {file}", server.url());
    for secret in [&seed, &pass] {
        works_and_shows_no(secret, &server, &nats("me.creds"), connection.clone()).await;
    }
    let log = refusal(&server, &nats("bare.creds"), EXPORT).await;
    assert!(log.contains("cannot read its `credentials` file") && !log.contains(&seed), "{log}");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn tls_checks_both_ends() {
    use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa};

    let authority = || {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, "test authority");
        CertifiedIssuer::self_signed(params, rcgen::KeyPair::generate().unwrap()).unwrap()
    };
    let (ours, key) = (authority(), rcgen::KeyPair::generate().unwrap());
    let cert =
        CertificateParams::new(["127.0.0.1".into()]).unwrap().signed_by(&key, &ours).unwrap();
    let (ca, other, cert, key) = (ours.pem(), authority().pem(), cert.pem(), key.serialize_pem());
    let config = "tls { cert_file: cert.pem, key_file: key.pem, ca_file: ca.pem, verify: true }";
    let files = [("ca.pem", &*ca), ("other.pem", &other), ("cert.pem", &cert), ("key.pem", &key)];
    let server = Server::with(config, &files).await;

    let nats = |server: &Server, tls| format!("url: '{}', tls: {{ {tls} }}", server.url());
    let path = |name| server.folder.path().join(name);
    let tls = Tls::default().ca(path("ca.pem")).client(path("cert.pem"), path("key.pem"));
    let both = nats(&server, "ca: ca.pem, cert: cert.pem, key: key.pem");
    works_and_shows_no(
        key.lines().nth(1).unwrap(),
        &server,
        &both,
        Connection::new(server.url()).tls(tls),
    )
    .await;

    let plain = Server::with("", &files).await;
    for (server, tls, problem) in [
        (&server, "ca: other.pem, cert: cert.pem, key: key.pem", "invalid peer certificate"),
        (&server, "ca: ca.pem", "cannot connect to the NATS server"),
        (&server, "ca: missing.pem", "cannot read its `tls.ca` file"),
        (&server, "ca: ca.pem, cert: cert.pem", "both `tls.cert` and `tls.key`"),
        (&plain, "ca: ca.pem", "does not offer it"),
    ] {
        let log = refusal(server, &nats(server, tls), EXPORT).await;
        assert!(log.contains(problem), "{log}");
    }
    for (field, problem) in [("tls: null", "does not offer it"), ("tsl: {}", "unknown field")] {
        let log = refusal(&plain, &format!("url: '{}', {field}", plain.url()), EXPORT).await;
        assert!(log.contains(problem), "{log}");
    }
}
