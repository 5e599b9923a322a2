//! The commands that start nothing.

use std::{
    io::{self, Write},
    process::ExitCode,
    sync::Arc,
};

use annotate_snippets::Renderer;
use cordis::{Root, Scope, ServiceKey, System, dynamic};
use cordis_config::{Diagnostic, Report};

use super::{
    arguments::GraphFormat,
    components, dump, schema,
    setup::{BoundSetup, provide_system},
    wants_colour,
};
use crate::{
    Loader, Options,
    apply::{controller::Controller, dry_run::dry_run, fibers::Fibers},
    resolve::catalogue::Catalogue,
};

pub(super) async fn check(options: Options, setup: BoundSetup, deny_warnings: bool) -> ExitCode {
    let mut report = Report::default();
    mount_dry(options, setup, &mut report).await;
    let is_denied = deny_warnings && report.diagnostics.iter().any(|it| !it.is_error());
    let code = finish(None, report);
    if is_denied {
        return fail(Diagnostic::error("there are warnings, and `--deny-warnings` is given"));
    }
    code
}

pub(super) fn fail(error: Diagnostic) -> ExitCode {
    finish(None, error.into())
}

pub(super) async fn graph(options: Options, setup: BoundSetup, format: GraphFormat) -> ExitCode {
    let mut report = Report::default();
    let output = mount_dry(options, setup, &mut report).await.map(|stage| {
        let snapshot = stage.snapshot();
        match format {
            GraphFormat::Text => snapshot.to_string(),
            GraphFormat::Mermaid => snapshot.mermaid(),
            GraphFormat::Dot => snapshot.dot(),
        }
    });
    finish(output, report)
}

pub(super) fn dump(options: Options, json: bool, show_values: bool) -> ExitCode {
    let mut report = Report::default();
    let composition = controller(options, &dynamic::dry_run()).compose(false, &mut report);
    let output =
        composition.map(|it| if json { dump::json(&it) } else { dump::text(&it, show_values) });
    finish(output, report)
}

pub(super) async fn components() -> ExitCode {
    let mut report = Report::default();
    let catalogue = report.ok(Catalogue::with_plugins().await);
    let output = catalogue.map(|all| components::text(&all, &mut report));
    finish(output, report)
}

pub(super) async fn schema() -> ExitCode {
    let mut report = Report::default();
    let catalogue = report.ok(Catalogue::with_plugins().await);
    finish(catalogue.map(|all| format!("{:#}", schema::of(&all))), report)
}

fn controller(options: Options, stage: &Scope) -> Controller {
    Controller::new(options, Fibers::new(stage.clone(), None))
}

async fn mount_dry(options: Options, setup: BoundSetup, report: &mut Report) -> Option<Arc<Root>> {
    let stage = Arc::new(dynamic::dry_run());
    let mut controller = report.ok(controller(options, &stage).with_plugins().await)?;
    let set_up = setup(&stage).and_then(|()| Loader::stand_in(&stage));
    report.ok(set_up.map_err(|error| Diagnostic::error(format!("{error:#}"))))?;
    let composition = controller.compose(false, report)?;
    let plan = controller.plan(&composition, report);
    dry_run(&stage, &plan, true, || provide_system_if_injected(&stage), report);
    Some(stage)
}

/// The graph of a program that has no use for it does not show it.
fn provide_system_if_injected(stage: &Root) {
    let snapshot = stage.snapshot();
    let mut edges = snapshot.fibers.iter().flat_map(|fiber| &fiber.injects);
    if edges.any(|edge| edge.injection.key() == System::KEY) {
        // If this fails, the service is reported as missing.
        provide_system(stage).ok();
    }
}

fn finish(output: Option<String>, mut report: Report) -> ExitCode {
    report.sort();
    let renderer = if wants_colour() { Renderer::styled() } else { Renderer::plain() };
    for diagnostic in &report.diagnostics {
        writeln!(io::stderr(), "{}\n", diagnostic.render(&renderer)).ok();
    }
    let printed = output.map_or(Ok(()), |output| writeln!(io::stdout(), "{}", output.trim_end()));
    // A reader such as `head` may have had enough.
    let is_printed = printed.err().is_none_or(|error| error.kind() == io::ErrorKind::BrokenPipe);
    if is_printed && report.errors().next().is_none() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
