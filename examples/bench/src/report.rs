//! Medians, spreads and ratios, as Markdown tables or JSON.

use serde_json::{Value, json};

#[derive(Default)]
pub(crate) struct Samples(Vec<f64>);

impl Samples {
    pub(crate) fn push(&mut self, figure: f64) {
        self.0.insert(self.0.partition_point(|other| *other < figure), figure);
    }

    pub(crate) fn median(&self) -> f64 {
        self.0[self.0.len() / 2].midpoint(self.0[(self.0.len() - 1) / 2])
    }

    /// Half the distance between the quartiles, as a share of the median.
    fn spread(&self) -> f64 {
        let quarter = self.0.len() / 4;
        (self.0[self.0.len() - 1 - quarter] - self.0[quarter]) / 2.0 / self.median()
    }

    /// The median and its spread, with nanoseconds scaled to a unit that reads well.
    pub(crate) fn cell(&self, unit: &str) -> String {
        let scales = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
        let scale = scales.into_iter().find(|(scale, _)| unit == "ns" && self.median() >= *scale);
        let (scale, unit) = scale.unwrap_or((1.0, unit));
        let figure = self.median() / scale;
        let decimals = usize::from(figure < 100.0) + usize::from(figure < 10.0);
        format!("{figure:.decimals$} {unit} ±{:.0}%", self.spread() * 100.0)
    }
}

/// Rows in the order they were first added. The first subject of a row is ours.
#[derive(Default)]
pub(crate) struct Report {
    tables: Vec<Vec<Row>>,
    /// Titles of rows whose figures are also given as a ratio.
    comparisons: Vec<(&'static str, &'static str)>,
}

struct Row {
    table: &'static str,
    title: &'static str,
    unit: &'static str,
    subjects: Vec<(&'static str, Samples)>,
}

impl Row {
    /// How many times better ours is than the best of the others.
    fn lead(&self) -> Option<f64> {
        let ((_, ours), peers) = self.subjects.split_first()?;
        Some(peers.iter().map(|(_, peer)| peer.median()).min_by(f64::total_cmp)? / ours.median())
    }

    fn cell(&self, subject: &str) -> String {
        let Some((_, samples)) = self.subjects.iter().find(|(name, _)| *name == subject) else {
            return String::new();
        };
        samples.cell(self.unit)
    }
}

impl Report {
    pub(crate) fn add(
        &mut self,
        table: &'static str,
        title: &'static str,
        unit: &'static str,
        subject: &'static str,
        figure: f64,
    ) {
        let rows = find_or_push(&mut self.tables, |rows| rows[0].table == table, Vec::new);
        let row = find_or_push(
            rows,
            |row| row.title == title,
            || Row { table, title, unit, subjects: Vec::new() },
        );
        find_or_push(
            &mut row.subjects,
            |(name, _)| *name == subject,
            || (subject, Samples::default()),
        )
        .1
        .push(figure);
    }

    pub(crate) fn compare(
        &mut self,
        pairs: impl IntoIterator<Item = (&'static str, &'static str)>,
    ) {
        self.comparisons.extend(pairs);
    }

    fn ratios(&self, rows: &[Row]) -> Vec<(&'static str, &'static str, f64)> {
        let ours = |title| Some(rows.iter().find(|row| row.title == title)?.subjects[0].1.median());
        self.comparisons
            .iter()
            .filter_map(|&(over, under)| Some((over, under, ours(over)? / ours(under)?)))
            .collect()
    }

    fn by_table(&self) -> impl Iterator<Item = &[Row]> {
        self.tables.iter().map(Vec::as_slice)
    }

    pub(crate) fn tables(&self) -> String {
        Vec::from_iter(self.by_table().map(|rows| self.table(rows))).join("\n\n")
    }

    fn table(&self, rows: &[Row]) -> String {
        let widest = rows.iter().map(|row| &row.subjects).max_by_key(|subjects| subjects.len());
        let subjects = Vec::from_iter(widest.into_iter().flatten().map(|(name, _)| *name));
        let mut heading =
            Vec::from_iter([rows[0].table].iter().chain(&subjects).map(|it| it.to_string()));
        heading.extend((subjects.len() > 1).then(|| "Lead".to_owned()));
        let mut lines = vec![heading];
        lines.extend(rows.iter().map(|row| {
            let cells = subjects.iter().map(|subject| row.cell(subject));
            let lead = (subjects.len() > 1)
                .then(|| row.lead().map(|lead| format!("{lead:.1}x")).unwrap_or_default());
            [row.title.to_owned()].into_iter().chain(cells).chain(lead).collect()
        }));
        let ratios = self.ratios(rows).into_iter();
        let ratios =
            ratios.map(|(over, under, ratio)| format!("\n- \"{over}\" is {ratio:.2}x \"{under}\""));
        let mut text = markdown(lines);
        text.extend(ratios);
        text.trim_end().to_owned()
    }

    pub(crate) fn json(&self) -> String {
        let row = |row: &Row| {
            let subjects = row.subjects.iter().map(|(name, samples)| {
                json!({ "name": name, "median": samples.median(), "spread": samples.spread(), "samples": samples.0 })
            });
            json!({ "workload": row.title, "unit": row.unit, "subjects": Value::from_iter(subjects), "lead": row.lead() })
        };
        let table = |rows: &[Row]| {
            let ratios = self
                .ratios(rows)
                .into_iter()
                .map(|(over, under, ratio)| json!({ "of": over, "to": under, "ratio": ratio }));
            json!({ "table": rows[0].table, "rows": Value::from_iter(rows.iter().map(row)), "ratios": Value::from_iter(ratios) })
        };
        format!("{:#}", Value::from_iter(self.by_table().map(table)))
    }
}

/// Lines up the cells as a table. The first line is its heading.
pub(crate) fn markdown(mut lines: Vec<Vec<String>>) -> String {
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..lines[0].len()).map(width));
    lines.insert(1, widths.iter().map(|width| "-".repeat(*width)).collect());
    let lines = lines.iter().map(|line| {
        let cells = line.iter().zip(&widths).map(|(cell, width)| format!("| {cell:width$} "));
        cells.collect::<String>() + "|\n"
    });
    lines.collect()
}

fn find_or_push<T>(
    list: &mut Vec<T>,
    wanted: impl Fn(&T) -> bool,
    new: impl FnOnce() -> T,
) -> &mut T {
    let index = list.iter().position(wanted).unwrap_or_else(|| {
        list.push(new());
        list.len() - 1
    });
    &mut list[index]
}
