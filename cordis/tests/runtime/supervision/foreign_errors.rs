//! Errors that pass through `anyhow` and `thiserror`.

use std::io;

use anyhow::Context;
use cordis::{Error, FiberError, NotReady};

use super::*;

type MakeError = fn() -> anyhow::Error;

#[derive(Debug, thiserror::Error)]
enum Own {
    #[error(transparent)]
    Waiting(#[from] NotReady),
    #[error(transparent)]
    Other(#[from] anyhow::Error),
}

fn unplugged() -> NotReady {
    NotReady::new("unplugged")
}

#[component]
async fn with_anyhow(make: fn() -> anyhow::Error) -> anyhow::Result<()> {
    Err(make())
}

#[tokio::test]
async fn not_ready_is_found_inside_other_errors() -> Result<()> {
    #[component]
    async fn with_thiserror() -> Result<(), Own> {
        Err(unplugged().into())
    }

    let root = Root::new();
    let fiber = root.mount::<with_thiserror>(())?;
    assert_eq!(fiber.settle().await?, State::Pending);
    assert_eq!(why(&fiber), "`with_thiserror` is not ready: unplugged");

    let cases: [(MakeError, &str); 4] = [
        (|| unplugged().into(), "unplugged"),
        (|| Own::Other(unplugged().into()).into(), "unplugged"),
        (|| Error::from(unplugged()).into(), "unplugged"),
        (|| Err::<(), _>(unplugged()).context("printing").unwrap_err(), "printing: unplugged"),
    ];
    for (make, reason) in cases {
        let fiber = root.mount::<with_anyhow>(make)?;
        assert_eq!(fiber.settle().await?, State::Pending);
        assert_eq!(why(&fiber), format!("`with_anyhow` is not ready: {reason}"));
    }
    Ok(())
}

#[tokio::test]
async fn an_errors_type_comes_out_of_anyhow() -> Result<()> {
    let root = Root::new();
    let fiber = root.mount::<with_anyhow>(|| io::Error::from(io::ErrorKind::NotFound).into())?;
    let Err(FiberError::Failed { error, .. }) = fiber.settle().await else { panic!("not failed") };
    assert_eq!(error.downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::NotFound);
    Ok(())
}

#[test]
fn an_errors_type_and_context_survive_the_way_there_and_back() {
    fn into_anyhow(result: Result<()>) -> anyhow::Result<()> {
        Ok(result?)
    }

    let ours = || Err(io::Error::other("disk").into());
    assert!(Error::from(into_anyhow(ours()).unwrap_err()).is::<io::Error>());
    assert!(Error::from(ours().unwrap_err().into_std()).is::<io::Error>());
    let with_context = into_anyhow(ours()).context("saving").unwrap_err();
    assert_eq!(format!("{:#}", Error::from(with_context)), "saving: disk");
}

#[tokio::test]
async fn tasks_and_listeners_pass_on_any_error_with_a_question_mark() -> Result<()> {
    async fn serve() -> anyhow::Result<()> {
        Err(io::Error::other("port taken").into())
    }

    let root = Root::new();
    root.on_async(|_: Arc<Ping>| async { Ok(serve().await?) });
    assert!(root.parallel(Ping).await.unwrap_err().to_string().contains("port taken"));

    let (fiber, ctx) = plugin(&root).await?;
    ctx.spawn_critical(serve());
    ctx.leaving().await;
    let Err(FiberError::Failed { error, .. }) = fiber.settle().await else { panic!("not failed") };
    assert!(error.is::<io::Error>());
    Ok(())
}
