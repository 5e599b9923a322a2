use cordis::prelude::*;
use desk::{Desk, noted};
use shapes::{Measured, Shape};

#[component]
#[inject(desk: Desk, shape: dyn Shape)]
async fn ruler(ctx: &Ctx<Self>) -> Result<()> {
    noted(ctx, "ruler").await?;
    let shape = ctx.shape().clone();
    ctx.desk().offer("shape", move || {
        format!("{} {}x{}", shape.name(), shape.size().width, shape.size().height)
    });
    defer!(ctx.emit(Measured(ctx.shape().size())));
    Ok(())
}
