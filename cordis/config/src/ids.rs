//! Ids for entries that have none. They are never written to the file.

use std::{
    collections::{HashMap, HashSet, VecDeque},
    hash::{DefaultHasher, Hash, Hasher},
};

use crate::records::{Record, Records};

/// What the entries of one file were given last time.
#[derive(Clone, Default)]
pub struct Generated(Vec<(Likeness, String)>);

/// Hashes of an entry, from the most particular to only its name.
type Likeness = [u64; 3];

impl Generated {
    /// An id for each record. Those whose index is not in `entries` get an empty one.
    ///
    /// Each takes over the id of the likest entry of last time, so an edit elsewhere does not reload it.
    pub fn assign(&mut self, records: &Records, entries: &[usize]) -> Vec<String> {
        let mut ids = vec![String::new(); records.all.len()];
        let mut nameless = Vec::new();
        // Once each, however many children it has.
        let mut parents = HashMap::new();
        for &index in entries {
            let record = &records.all[index];
            if let Some(id) = record.id() {
                ids[index] = id;
                continue;
            }
            let parent = parents
                .entry(record.parent)
                .or_insert_with(|| hash(record.parent.map(|it| records.all[it].id())));
            nameless.push((index, likeness(record, *parent)));
        }
        if nameless.is_empty() {
            self.0.clear();
            return ids;
        }
        let mut taken: HashSet<_> = ids.iter().cloned().collect();
        for level in 0..3 {
            let mut free = HashMap::<_, VecDeque<_>>::new();
            for (likeness, id) in self.0.iter().filter(|(_, id)| !taken.contains(id)) {
                free.entry(likeness[level]).or_default().push_back(id);
            }
            for (index, likeness) in &nameless {
                if ids[*index].is_empty()
                    && let Some(id) = free.get_mut(&likeness[level]).and_then(VecDeque::pop_front)
                {
                    taken.insert(id.clone());
                    ids[*index].clone_from(id);
                }
            }
        }
        // Not one that has just been vacated either, or the newcomer would inherit its fiber.
        taken.extend(self.0.drain(..).map(|(_, id)| id));
        let mut attempts = HashMap::new();
        for (index, likeness) in nameless {
            if ids[index].is_empty() {
                let attempts = attempts.entry(likeness[2]).or_default();
                ids[index] = fresh(likeness[2], attempts, |id| taken.insert(id.to_owned()));
            }
            self.0.push((likeness, ids[index].clone()));
        }
        ids
    }
}

/// Eight hex digits that `claim` accepts.
pub fn fresh(seed: impl Hash, attempts: &mut u64, mut claim: impl FnMut(&str) -> bool) -> String {
    loop {
        *attempts += 1;
        let id = format!("{:08x}", hash((&seed, *attempts)) as u32);
        if claim(&id) {
            return id;
        }
    }
}

fn likeness(record: &Record, parent: u64) -> Likeness {
    // A group is the same group whatever happens to its children.
    let fields = record
        .fields()
        .map(|(field, _)| field)
        .filter(|it| !(record.is_group() && &*it.key == "config"));
    let content =
        hash(Vec::from_iter(fields.map(|it| (&it.key, serde_json::to_string(&it.value).ok()))));
    [hash((content, parent)), content, hash(record.name())]
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
