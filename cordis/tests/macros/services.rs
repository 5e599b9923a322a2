use std::sync::Arc;

use cordis::{ServiceKey, prelude::*};

#[service]
trait Text {
    async fn joined(&self, parts: &[&str], out: &mut String, map: &(dyn Fn(&str) -> String + Sync));
    async fn name(&self) -> &str;

    async fn shout(&self, (mark, times): (char, usize)) -> Result<String> {
        let times = u8::try_from(times)?;
        Ok(self.name().await.to_uppercase() + &mark.to_string().repeat(times.into()))
    }
}

struct Plain(String);

#[service]
impl Text for Plain {
    async fn joined(
        &self,
        parts: &[&str],
        out: &mut String,
        map: &(dyn Fn(&str) -> String + Sync),
    ) {
        tokio::task::yield_now().await;
        out.extend(parts.iter().map(|part| map(part)));
    }

    async fn name(&self) -> &str {
        &self.0
    }
}

#[tokio::test]
async fn async_methods_work_behind_dyn() -> Result<()> {
    let text: Arc<dyn Text> = Arc::new(Plain("plain".into()));
    let mut out = String::new();
    text.joined(&["a", "b"], &mut out, &str::to_uppercase).await;
    assert_eq!(out, "AB");
    assert_eq!(tokio::spawn(async move { text.shout(('!', 2)).await }).await??, "PLAIN!!");
    Ok(())
}

#[tokio::test]
async fn the_host_can_provide_a_value_or_an_arc_of_it() -> Result<()> {
    let root = Root::new();
    let mock = Arc::new(Plain("shared".into()));
    root.provide::<dyn Text>(Plain("value".into()))?.dispose().await?;
    root.provide::<dyn Text>(Arc::clone(&mock) as Arc<dyn Text>)?.dispose().await?;
    root.provide::<dyn Text>(mock)?;
    assert_eq!(root.get::<dyn Text>().unwrap().name().await, "shared");
    Ok(())
}

#[tokio::test]
async fn each_instance_of_a_generic_service_is_its_own() -> Result<()> {
    #[service]
    trait Source<In> {
        type Out: Send;
        async fn convert(&self, caller: &Caller, input: In) -> Self::Out;
    }

    struct Widen;

    #[service]
    impl<In: Into<u64> + Send + 'static> Source<In> for Widen {
        type Out = u64;

        async fn convert(&self, _: &Caller, input: In) -> u64 {
            input.into()
        }
    }

    let root = Root::new();
    root.provide::<dyn Source<u8, Out = u64>>(Arc::new(Widen))?;
    assert!(root.get::<dyn Source<u16, Out = u64>>().is_none());
    assert_eq!(root.get::<dyn Source<u8, Out = u64>>().unwrap().convert(7).await, 7);
    Ok(())
}

#[test]
fn a_key_is_its_type_and_has_a_short_and_a_qualified_name() {
    mod other {
        #[cordis::service(name = "words")]
        pub(super) trait Text {}
    }

    #[service]
    enum HTTPServer {}

    let (ours, theirs) = (<dyn Text>::KEY, <dyn other::Text>::KEY);
    assert_ne!(ours, theirs);
    assert_eq!(
        [ours, theirs, HTTPServer::KEY].map(|key| key.short_name()),
        ["text", "words", "http_server"]
    );
    assert_eq!(ours.to_string(), "dyn Text");
    let version = concat!("0.", env!("CARGO_PKG_VERSION_MINOR"));
    assert_eq!(ours.qualified_name(), format!("dyn macros::services::Text@{version}"));
}

#[tokio::test]
async fn a_handle_can_be_held_across_an_await_in_a_task() -> Result<()> {
    #[service]
    trait Echo<T> {
        async fn echo(&self, caller: &Caller, value: T) -> T;
    }

    #[service]
    impl Echo<&'static str> for Plain {
        async fn echo(&self, _: &Caller, value: &'static str) -> &'static str {
            value
        }
    }

    let root = Root::new();
    root.provide::<dyn Text>(Plain("plain".into()))?;
    root.provide::<dyn Echo<&str>>(Plain(String::new()))?;
    let (text, echo) = (root.get::<dyn Text>(), root.get::<dyn Echo<&str>>().unwrap());
    let task = tokio::spawn(async move {
        let text = text.unwrap();
        format!("{} {}", text.name().await, echo.echo("echo").await)
    });
    assert_eq!(task.await?, "plain echo");
    Ok(())
}
