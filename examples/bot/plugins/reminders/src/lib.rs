//! The commands `remind` and `reminders`.

use std::time::{Duration, SystemTime};

use bot_api::{Announcement, Call, Commands, Spec, Store, first_word};
use cordis::prelude::*;

/// Its keys are the due times, in nanoseconds since 1970 and padded so that they sort.
const TABLE: &str = "reminders";

/// Says something later. Reminders are stored, so one that is not yet said survives a restart.
#[component]
#[inject(commands: Commands, store: dyn Store)]
pub async fn reminders(ctx: &Ctx<Self>) -> Result<()> {
    for (key, text) in ctx.store().entries(TABLE).await? {
        schedule(ctx, key, text);
    }
    ctx.commands().add(Spec::new("remind DELAY TEXT", "say it after 90s, 5m or 2h"), ctx, remind);
    ctx.commands().add(Spec::new("reminders", "list the reminders not yet said"), ctx, list);
    Ok(())
}

fn schedule(ctx: &Ctx<reminders>, key: String, text: String) {
    let task = ctx.clone();
    ctx.spawn(async move {
        task.sleep(time_left(&key)?).await?;
        // With no adapter to show it, it stays for `reminders` to hand over.
        if task.bail(Announcement(format!("reminder: {text}")))?.is_some() {
            task.store().remove(TABLE, &key).await?;
        }
        Ok(())
    });
}

async fn remind(ctx: Ctx<reminders>, call: Call) -> Result<String> {
    let (delay, text) = first_word(&call.text);
    let Some(delay) = parse_delay(delay).filter(|_| !text.is_empty()) else {
        return Err("give a delay and a text, as in `remind 5m stretch`".into());
    };
    let key = format!("{:030}", (SystemTime::UNIX_EPOCH.elapsed()? + delay).as_nanos());
    ctx.store().set(TABLE, &key, text).await?;
    schedule(&ctx, key, text.to_owned());
    Ok(format!("I will remind you in {}s", delay.as_secs()))
}

async fn list(ctx: Ctx<reminders>, _: Call) -> Result<String> {
    let mut lines = Vec::new();
    for (key, text) in ctx.store().entries(TABLE).await? {
        let left = time_left(&key)?;
        if left.is_zero() {
            ctx.store().remove(TABLE, &key).await?;
            lines.push(format!("due: {text}"));
        } else {
            lines.push(format!("in {}s: {text}", left.as_secs_f64().ceil()));
        }
    }
    Ok(if lines.is_empty() { "no reminders".to_owned() } else { lines.join("\n") })
}

fn time_left(key: &str) -> Result<Duration> {
    let nanos = key.parse::<u128>()?.saturating_sub(SystemTime::UNIX_EPOCH.elapsed()?.as_nanos());
    Ok(Duration::from_nanos_u128(nanos.min(Duration::MAX.as_nanos())))
}

/// A number of seconds, or a number followed by `s`, `m` or `h`.
fn parse_delay(text: &str) -> Option<Duration> {
    let units = [("h", 3600), ("m", 60), ("s", 1), ("", 1)];
    let (number, unit) =
        units.iter().find_map(|(suffix, unit)| Some((text.strip_suffix(suffix)?, unit)))?;
    Some(Duration::from_secs(u64::from(number.parse::<u32>().ok()?) * unit))
}
