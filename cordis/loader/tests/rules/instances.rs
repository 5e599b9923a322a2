//! Named instances and generic items in a file.

use std::{fs, marker::PhantomData};

use cordis::{
    loader::{Expose, Loader, Options, Value, json},
    prelude::*,
};

#[service]
struct Shard<T>(String, PhantomData<fn() -> T>);

impl<T> Expose for Shard<T> {
    fn field(&self, _: &str) -> Option<Value> {
        Some(self.0.clone().into())
    }
}

#[component]
#[provide(Shard<T>)]
async fn shard<T>(url: String) -> Shard<T> {
    Shard(url, PhantomData)
}

#[component]
type ByteShard = shard<u8>;

#[service]
type Bytes = Shard<u8>;

#[service]
struct Seen(String);

#[component]
#[inject(read: Bytes as "replica", write: Shard<u8>)]
#[provide(Seen)]
async fn mirror(ctx: &Ctx<Self>, config: String) -> Seen {
    Seen(format!("{} {} {config}", ctx.write().0, ctx.read().0))
}

async fn start(text: &str) -> (Root, Loader, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("cordis.yml");
    fs::write(&file, text).unwrap();
    let root = Root::new();
    let loader = Loader::start(&root, Options::default().file(file)).await.unwrap();
    root.settle().await;
    (root, loader, folder)
}

const FILE: &str = "\
- { id: a, name: byte-shard, config: one }
- { id: b, name: byte-shard, config: two, instance: { bytes: replica } }
- { name: mirror, config: !!js ctx.bytes.url }
";

#[tokio::test]
async fn an_entry_provides_the_instance_that_it_names_and_can_be_renamed() -> Result<()> {
    let (root, loader, _folder) = start(FILE).await;
    assert_eq!(root.get::<Seen>().unwrap().0, "one two one");

    loader.update("b", json!({ "instance": { "bytes": "spare" } })).await?;
    root.settle().await;
    assert!(root.get::<Seen>().is_none());
    loader.update("a", json!({ "instance": { "bytes": "replica" } })).await?;
    loader.update("b", json!({ "instance": null })).await?;
    root.settle().await;
    assert_eq!(root.get::<Seen>().unwrap().0, "two one two");
    Ok(())
}

#[tokio::test]
async fn an_instance_that_cannot_be_applied_is_reported() {
    for (instance, problem) in [
        ("{ byts: replica }", "did you mean `bytes`?"),
        ("{ shard: replica }", "the service `shard` is generic"),
        ("{ bytes: true }", "expected the name of an instance"),
        ("replica", "write it as `instance: { db: replica }`"),
    ] {
        let (root, loader, _folder) = start(&FILE.replace("{ bytes: replica }", instance)).await;
        assert!(loader.report().to_string().contains(problem), "{}", loader.report());
        assert!(root.get::<Seen>().is_none());
    }
}
