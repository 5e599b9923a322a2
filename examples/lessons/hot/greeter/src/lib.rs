// ANCHOR: plugin
use chat::{Chat, Message};
use cordis::prelude::*;

#[derive(Clone, serde::Deserialize)]
pub struct Settings {
    name: String,
}

/// Answers `hi`.
#[component]
#[inject(chat: dyn Chat)]
pub async fn greeter(ctx: &Ctx<Self>, Settings { name }: Settings) {
    let chat = ctx.chat().clone();
    ctx.on(move |Message(text): &Message| {
        if text == "hi" {
            chat.say(&format!("hello, {name}"));
        }
    });
    ctx.chat().say("the greeter is here");
    defer!(ctx.chat().say("the greeter is off"));
}
// ANCHOR_END: plugin

// ANCHOR: test
#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use super::*;

    #[derive(Default)]
    struct Transcript(Mutex<Vec<String>>);

    impl Chat for Transcript {
        fn say(&self, text: &str) {
            self.0.lock().unwrap().push(text.to_owned());
        }
    }

    #[tokio::test]
    async fn it_answers_hi_until_it_leaves() -> Result<()> {
        let (root, transcript) = (Root::new(), Arc::new(Transcript::default()));
        root.provide::<dyn Chat>(Arc::clone(&transcript))?;
        let fiber = root.mount::<greeter>(Settings { name: "world".into() })?;
        root.ready().await?;

        root.emit(Message("hi".into()))?;
        fiber.dispose().await?;
        root.emit(Message("hi".into()))?;

        let said = transcript.0.lock().unwrap().clone();
        assert_eq!(said, ["the greeter is here", "hello, world", "the greeter is off"]);
        Ok(root.shutdown().await?)
    }
}
// ANCHOR_END: test
