use std::fmt::Write;

use cordis::inspect::Key;
use cordis_config::Report;

use crate::{resolve::catalogue::Catalogue, write::edit::render::indent};

pub(super) fn text(catalogue: &Catalogue, report: &mut Report) -> String {
    let mut out = String::new();
    for (name, namesakes) in &catalogue.components {
        report.ok(catalogue.component(name));
        for info in namesakes {
            let (manifest, service) =
                (info.manifest, |key: &Key| format!("{} ({key})", catalogue.name_of(key)));
            let mut lines = Vec::from_iter(info.description().lines().map(str::to_owned));
            lines.extend(manifest.injects().iter().map(|it| {
                let instance =
                    it.instance().map(|name| format!(" as {name:?}")).unwrap_or_default();
                let optional = if it.is_optional() { ", optional" } else { "" };
                format!("injects:  {}{instance}{optional}", service(it.key()))
            }));
            lines.extend(
                manifest.provides().iter().map(|it| format!("provides: {}", service(it.key()))),
            );
            lines.extend(manifest.members().map(|member| format!("mounts:   {}", member.name())));
            let (config, only_code) = (
                (info.config_type)(),
                if info.reader().is_none() { ", from code only" } else { "" },
            );
            lines.extend((config != "()").then(|| format!("config:   {config}{only_code}")));
            writeln!(out, "{name}\n{}\n", indent(&lines.join("\n"), 4)).ok();
        }
    }
    out
}
