//! A [`Snapshot`] as text, Mermaid and DOT.

use std::fmt::{self, Write};

use rustc_hash::FxHashMap;

use crate::{
    extensions::inspect::snapshot::{Edge, EffectSnapshot, FiberSnapshot, Snapshot},
    model::{key::Key, overrides::Realm, state::FiberId},
};

#[derive(Clone, Copy)]
enum Row<'a> {
    Fiber(&'a FiberSnapshot),
    Effect(&'a EffectSnapshot),
}

impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut children = FxHashMap::<_, Vec<_>>::default();
        for fiber in &self.fibers {
            children.entry(fiber.parent).or_default().push(Row::Fiber(fiber));
        }
        let mut rows_under = |id: Option<FiberId>, effects| {
            let fibers = children.remove(&id).unwrap_or_default();
            effect_rows(effects).into_iter().chain(fibers).collect::<Vec<_>>()
        };

        f.write_str("root")?;
        let mut levels = vec![rows_under(None, &self.effects).into_iter()];
        while let Some((level, outer)) = levels.split_last_mut() {
            let Some(row) = level.next() else {
                levels.pop();
                continue;
            };
            f.write_char('\n')?;
            for outer in outer {
                f.write_str(if outer.len() == 0 { "   " } else { "│  " })?;
            }
            f.write_str(if level.len() == 0 { "└─ " } else { "├─ " })?;
            let inner = match row {
                Row::Fiber(fiber) => {
                    self.write_fiber(f, fiber)?;
                    rows_under(Some(fiber.id), &fiber.effects)
                }
                Row::Effect(EffectSnapshot { label, key, location, effects }) => {
                    f.write_str(label)?;
                    if let Some(key) = key {
                        write!(f, " under {key:?}")?;
                    }
                    write!(f, " at {}:{}", location.file(), location.line())?;
                    effect_rows(effects)
                }
            };
            levels.push(inner.into_iter());
        }
        Ok(())
    }
}

fn effect_rows(effects: &[EffectSnapshot]) -> Vec<Row<'_>> {
    effects.iter().map(Row::Effect).collect()
}

impl Snapshot {
    fn write_fiber(&self, f: &mut fmt::Formatter<'_>, fiber: &FiberSnapshot) -> fmt::Result {
        f.write_str(&title(fiber))?;
        for (key, realm) in &fiber.provides {
            write!(f, ", provides {}", in_realm(key, realm))?;
        }
        for edge in &fiber.injects {
            write!(f, ", injects {}", edge_label(edge))?;
            match edge.provider.and_then(|id| self.fiber(id)) {
                Some(provider) => write!(f, " from {}#{}", provider.manifest.name, provider.id)?,
                None => f.write_str(" (missing)")?,
            }
        }
        Ok(())
    }

    /// The graph as a Mermaid flowchart. Solid arrows lead from consumers to providers, and dotted
    /// ones from parents to children.
    pub fn mermaid(&self) -> String {
        let quote = |lines: &[String]| {
            let escape = |line: &String| {
                let escapes = [('#', "#35;"), ('"', "#34;"), ('<', "#60;"), ('>', "#62;")];
                escapes.iter().fold(line.clone(), |line, (from, to)| line.replace(*from, to))
            };
            format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("<br>"))
        };
        let lines = self.shapes().map(|shape| match shape {
            Shape::Node { id, lines } => format!("    {id}[{}]\n", quote(&lines)),
            Shape::Uses { from, to, label } => {
                format!("    {from} -->|{}| {to}\n", quote(&[label]))
            }
            Shape::Mounts { from, to } => format!("    {from} -.-> {to}\n"),
        });
        format!("flowchart TD\n{}", lines.collect::<String>())
    }

    /// The graph in Graphviz's DOT language, with the arrows of [`mermaid`](Self::mermaid).
    pub fn dot(&self) -> String {
        let quote = |lines: &[String]| {
            let escape = |line: &String| line.replace('\\', "\\\\").replace('"', "\\\"");
            format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("\\n"))
        };
        let lines = self.shapes().map(|shape| match shape {
            Shape::Node { id, lines } => format!("    {id} [label={}];\n", quote(&lines)),
            Shape::Uses { from, to, label } => {
                format!("    {from} -> {to} [label={}];\n", quote(&[label]))
            }
            Shape::Mounts { from, to } => format!("    {from} -> {to} [style=dotted];\n"),
        });
        format!("digraph cordis {{\n    node [shape=box];\n{}}}\n", lines.collect::<String>())
    }

    fn shapes(&self) -> impl Iterator<Item = Shape> {
        let node = |id: FiberId| format!("f{id}");
        self.fibers.iter().flat_map(move |fiber| {
            let id = node(fiber.id);
            let effects = fiber.effects.iter().map(|effect| effect.label.clone());
            let lines = std::iter::once(title(fiber)).chain(effects).collect();
            let mut shapes = vec![Shape::Node { id: id.clone(), lines }];
            shapes.extend(fiber.parent.map(|up| Shape::Mounts { from: node(up), to: id.clone() }));
            for (index, edge) in fiber.injects.iter().enumerate() {
                let to = edge.provider.map_or_else(|| format!("{id}_missing{index}"), node);
                if edge.provider.is_none() {
                    shapes.push(Shape::Node { id: to.clone(), lines: vec!["missing".to_owned()] });
                }
                shapes.push(Shape::Uses { from: id.clone(), to, label: edge_label(edge) });
            }
            shapes
        })
    }
}

/// What both graph languages draw.
enum Shape {
    Node { id: String, lines: Vec<String> },
    Uses { from: String, to: String, label: String },
    Mounts { from: String, to: String },
}

fn title(fiber: &FiberSnapshot) -> String {
    format!("{}#{} {}", fiber.manifest.name, fiber.id, fiber.state)
}

fn edge_label(Edge { injection, realm, .. }: &Edge) -> String {
    let optional = if injection.optional { "optional " } else { "" };
    format!("{optional}{}", in_realm(injection.key, realm))
}

fn in_realm(key: &Key, realm: &Realm) -> String {
    match realm {
        Realm::Default => key.to_string(),
        Realm::Instance { realm, name } if **realm == Realm::Default => {
            format!("{key} as \"{}\"", name.escape_debug())
        }
        realm => format!("{key} {}", realm.phrase()),
    }
}
