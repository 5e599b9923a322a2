//! The loads and unloads of one episode, and the chain of them that decided how long it took.

mod episodes;

use std::{
    cmp::Reverse,
    collections::{BTreeMap, HashSet},
    time::Duration,
};

use cordis::{FiberId, State};
use serde::{Deserialize, Serialize};

use self::episodes::{Episode, Track};
use super::{Partial, millis};
use crate::{
    model::{Link, Model},
    problem::Problem,
    state::Console,
};

const MOST_EPISODES: usize = 50;
const MOST_ROWS: usize = 100;
const MOST_SPANS: usize = 60;
const MOST_STEPS: usize = 8;

#[derive(Deserialize)]
pub(crate) struct Query {
    /// The `number` of one. The default is the latest.
    episode: Option<u64>,
}

#[derive(Serialize)]
pub(crate) struct Timeline {
    /// The latest first, and always the oldest that is kept.
    episodes: Vec<EpisodeView>,
    shown: Option<EpisodeView>,
    /// The longest loads of the chain that ended last, in which each waited for the one before.
    slowest_chain: Vec<Step>,
    rows: Partial<Row>,
}

#[derive(Serialize)]
struct EpisodeView {
    /// 0 is the start.
    number: u64,
    ago_ms: f64,
    length_ms: f64,
    loads: usize,
    unloads: usize,
    failures: usize,
}

#[derive(Serialize)]
struct Step {
    name: String,
    link: Option<Link>,
    load_ms: f64,
}

#[derive(Serialize)]
struct Row {
    name: String,
    /// `None` once it has been disposed.
    link: Option<Link>,
    spans: Vec<SpanView>,
    last_state: State,
    waited_for: Option<Link>,
    is_on_chain: bool,
}

/// Its times count from the start of the episode.
#[derive(Serialize)]
struct SpanView {
    state: State,
    start_ms: f64,
    end_ms: f64,
}

type Tracks = BTreeMap<FiberId, Track>;

pub(crate) fn view(console: &Console, model: &Model, query: Query) -> Result<Timeline, Problem> {
    let history = console.system.history();
    let episodes = episodes::of(&history);
    let describe = |episode: &Episode<'_>| EpisodeView {
        number: episode.number,
        ago_ms: millis(history.now.saturating_sub(episode.start)),
        length_ms: millis(episode.end.saturating_sub(episode.start)),
        loads: episode.count(State::Loading),
        unloads: episode.count(State::Unloading),
        failures: episode.count(State::Failed),
    };
    let latest = episodes.iter().skip(1).rev().take(MOST_EPISODES - 1);
    let asked_for = query.episode.and_then(|number| episodes.iter().find(|it| it.number >= number));
    let shown = asked_for.or(episodes.last());

    let tracks = shown.map(Episode::tracks).unwrap_or_default();
    let chain = slowest_chain(model, &tracks);
    Ok(Timeline {
        episodes: latest.chain(episodes.first()).map(describe).collect(),
        shown: shown.map(describe),
        slowest_chain: longest_steps(model, &chain),
        rows: rows(model, &tracks, &chain, shown.map_or(Duration::ZERO, |it| it.start)),
    })
}

/// The provider whose load ended last before this one's began.
fn waited_for<'a>(model: &Model, tracks: &'a Tracks, track: &Track) -> Option<&'a Track> {
    let began = track.load()?.start;
    let index = model.of_fiber(track.fiber.id)?;
    let providers = model.providers(index).filter_map(|it| tracks.get(&model.nodes[it].fiber?));
    let ends = providers.filter_map(|provider| Some((provider, provider.load()?.end)));
    let in_time = ends.filter(|(_, end)| *end <= began);
    in_time.max_by_key(|(_, end)| *end).map(|(provider, _)| provider)
}

/// From the last to load back to the first.
fn slowest_chain<'a>(model: &Model, tracks: &'a Tracks) -> Vec<&'a Track> {
    let loaded = tracks.values().filter(|track| track.load().is_some());
    let last = loaded.max_by_key(|track| track.load().map(|load| load.end));
    let mut seen = HashSet::new();
    let chain = std::iter::successors(last, |track| waited_for(model, tracks, track));
    chain.take_while(|track| seen.insert(track.fiber.id)).collect()
}

fn longest_steps(model: &Model, chain: &[&Track]) -> Vec<Step> {
    let mut steps = Vec::from_iter(chain.iter().rev().enumerate());
    steps.sort_by_key(|(_, track)| Reverse(track.time_busy()));
    steps.truncate(MOST_STEPS);
    steps.sort_by_key(|(position, _)| *position);
    let steps = steps.into_iter().map(|(_, track)| Step {
        name: track.fiber.to_string(),
        link: link(model, track),
        load_ms: track.load().map_or(0.0, |load| millis(load.end.saturating_sub(load.start))),
    });
    steps.collect()
}

fn rows(model: &Model, tracks: &Tracks, chain: &[&Track], start: Duration) -> Partial<Row> {
    let on_chain = HashSet::<_>::from_iter(chain.iter().map(|track| track.fiber.id));
    // Those that are left out are the quickest.
    let mut ranked = Vec::from_iter(tracks.values());
    ranked.sort_by_cached_key(|track| {
        (track.last_state != State::Failed, Reverse(track.time_busy()))
    });
    let shown = ranked.len().min(MOST_ROWS);
    ranked[..shown]
        .sort_by_key(|track| (track.first_busy().unwrap_or(Duration::MAX), track.fiber.id));

    Partial::of(ranked, MOST_ROWS, |track| {
        let latest = &track.spans[track.spans.len().saturating_sub(MOST_SPANS)..];
        let spans = latest.iter().map(|span| SpanView {
            state: span.state,
            start_ms: millis(span.start.saturating_sub(start)),
            end_ms: millis(span.end.saturating_sub(start)),
        });
        Row {
            name: track.fiber.to_string(),
            link: link(model, track),
            spans: spans.collect(),
            last_state: track.last_state,
            waited_for: waited_for(model, tracks, track).and_then(|provider| link(model, provider)),
            is_on_chain: on_chain.contains(&track.fiber.id),
        }
    })
}

fn link(model: &Model, track: &Track) -> Option<Link> {
    model.of_fiber(track.fiber.id).map(|index| model.link(index))
}
