use cordis::prelude::*;
use desk::noted;
use shapes::{Measured, Shape, Size};

struct Square;

impl Shape for Square {
    fn size(&self) -> Size {
        Size { width: 3, height: 4 }
    }

    fn name(&self) -> String {
        words::polite("square")
    }
}

#[component]
#[provide(dyn Shape)]
async fn square(ctx: &Ctx<Self>) -> Result<Square> {
    noted(ctx, "square").await?;
    ctx.on(|Measured(size): &Measured| tracing::info!("measured {}x{}", size.width, size.height));
    Ok(Square)
}
