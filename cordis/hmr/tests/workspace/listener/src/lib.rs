//! Depends on the service of `speaker`, and not on its crate.

use cordis::prelude::*;
use desk::{Desk, Voice, noted};

#[component]
#[inject(desk: Desk, voice: dyn Voice)]
async fn listener(ctx: &Ctx<Self>) -> Result<()> {
    noted(ctx, "listener").await?;
    let (desk, voice) = (ctx.desk(), ctx.voice().clone());
    if voice.say().contains("rude") {
        return Err("that was rude".into());
    }
    let mut keepsakes = desk.keepsakes.lock().unwrap();
    let (first, complaint) = keepsakes.get_or_insert((voice.clone(), voice.complain())).clone();
    desk.offer("keepsakes", move || format!("{}; {complaint}", first.say()));
    desk.offer("voice", move || format!("{} #{}", voice.say(), voice.ticket().number));
    Ok(())
}
