//! The command `roll`, and a provider for it that can run in another process.

use bot_api::{Call, Commands, Spec};
use cordis::prelude::*;

#[service(broker, remote)]
trait Dice {
    async fn roll(&self, sides: u32) -> Result<u32>;
}

/// Rolls dice.
#[component(name = "dice_cup")]
#[provide(dyn Dice)]
struct Cup;

#[service]
impl Dice for Cup {
    async fn roll(&self, sides: u32) -> Result<u32> {
        tracing::info!("rolling a d{sides}");
        if sides == 0 { Err("a die needs sides".into()) } else { Ok(fastrand::u32(1..=sides)) }
    }
}

/// The command. It neither knows nor cares where the dice are.
#[component]
#[inject(commands: Commands, dice: dyn Dice)]
pub async fn roll(ctx: &Ctx<Self>) {
    ctx.commands().add(Spec::new("roll [SIDES]", "roll a die"), ctx.dice(), reply);
}

async fn reply(dice: Service<dyn Dice>, call: Call) -> Result<String> {
    let sides = if call.text.is_empty() { Ok(6) } else { call.text.parse() };
    let sides = sides.map_err(|_| "give a number of sides, as in `roll 20`")?;
    Ok(format!("rolled {}", dice.roll(sides).await?))
}
