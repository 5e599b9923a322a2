//! Rule 2: no accepted edit is lost, and no refused one stays.
//!
//! Each field of each entry must hold what some edit set it to that was not refused, and that no
//! accepted edit came wholly after. Of edits that overlap in time, either may win.

use serde_json::{Value, json};

use crate::{
    file::{Entry, Fields, File},
    history::{COMPONENTS, GROUPS, Slot},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Answer {
    Accepted,
    Refused,
    /// Nobody has been told.
    Unknown,
}

#[derive(Debug)]
struct Write {
    slot: Slot,
    fields: Fields,
    answer: Answer,
    began: usize,
    /// The number of writes that had begun when it was over.
    ended: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Ledger {
    writes: Vec<Write>,
}

fn fields_in(file: &File, slot: Slot) -> Fields {
    file.find(slot).map_or_else(|| [("exists".into(), json!(false))].into(), Entry::fields)
}

impl Ledger {
    pub(crate) fn new(file: &File) -> Self {
        let mut ledger = Self::default();
        for slot in COMPONENTS.into_iter().chain(GROUPS) {
            let write = ledger.begin(slot, fields_in(file, slot));
            ledger.end(write, Answer::Accepted);
        }
        ledger
    }

    pub(crate) fn begin(&mut self, slot: Slot, fields: Fields) -> usize {
        let began = self.writes.len();
        self.writes.push(Write { slot, fields, answer: Answer::Unknown, began, ended: None });
        began
    }

    pub(crate) fn end(&mut self, write: usize, answer: Answer) {
        self.writes[write].answer = answer;
        self.writes[write].ended = Some(self.writes.len());
    }

    /// Those with a write that is not over.
    pub(crate) fn open_slots(&self) -> impl Iterator<Item = Slot> {
        self.writes.iter().filter(|write| write.ended.is_none()).map(|write| write.slot)
    }

    pub(crate) fn has_open_own_write(&self) -> bool {
        self.writes.iter().any(|write| write.ended.is_none() && self.is_own(write.began))
    }

    /// Whether it sets only what a component sets itself.
    pub(crate) fn is_own(&self, write: usize) -> bool {
        self.writes[write].fields.keys().all(|key| key == "config.own" || key == "disabled")
    }

    /// Returns the slots that differ.
    pub(crate) fn save_by_hand(&mut self, old: &File, new: &File) -> Vec<Slot> {
        let mut slots = Vec::new();
        for slot in COMPONENTS.into_iter().chain(GROUPS) {
            let old = fields_in(old, slot);
            let mut fields = fields_in(new, slot);
            // Under a new id it is another entry, which the operator has written whole.
            if old.get("id") == fields.get("id") {
                fields.retain(|key, value| old.get(key) != Some(value));
            }
            if !fields.is_empty() {
                slots.push(slot);
            }
            if fields.keys().any(|key| key.starts_with("isolate.")) {
                // It is written whole, so a rollback may or may not reach the key that looks the same.
                let mut isolate = fields_in(new, slot);
                isolate.retain(|key, _| key.starts_with("isolate."));
                let write = self.begin(slot, isolate);
                self.end(write, Answer::Unknown);
            }
            for (key, value) in fields {
                self.set_by_hand(slot, &key, value);
            }
        }
        slots
    }

    fn set_by_hand(&mut self, slot: Slot, key: &str, value: Value) {
        let writes = self.writes.iter().filter(|it| it.slot == slot && it.fields.contains_key(key));
        // It cannot be told from the work of a call that set the same, and may be taken back with it.
        let is_alike = writes.clone().any(|it| it.ended.is_none() && it.fields[key] == value);
        let earlier = Vec::from_iter(writes.filter(|_| is_alike).map(|it| it.fields[key].clone()));
        let write = self.begin(slot, [(key.to_owned(), value)].into());
        self.end(write, Answer::Accepted);
        for value in earlier {
            let write = self.begin(slot, [(key.to_owned(), value)].into());
            self.end(write, Answer::Unknown);
        }
    }

    pub(crate) fn check(&self, file: &File) -> Result<(), String> {
        for slot in COMPONENTS.into_iter().chain(GROUPS) {
            for (key, value) in fields_in(file, slot) {
                let allowed = self.allowed(slot, &key);
                if !allowed.contains(&&value) {
                    let allowed = json!(allowed);
                    return Err(format!(
                        "rule 2: `{key}` of {slot} is {value}, not one of {allowed}"
                    ));
                }
            }
        }
        Ok(())
    }

    /// A creation that is taken back takes with it whatever was done to its entry meanwhile.
    fn is_of_entry_on_trial(&self, write: &Write) -> bool {
        self.writes[..write.began].iter().any(|earlier| {
            earlier.slot == write.slot
                && earlier.fields.get("exists") == Some(&json!(true))
                && earlier.answer != Answer::Accepted
                && earlier.ended.is_none_or(|ended| ended > write.began)
                && !write.fields.contains_key("exists")
        })
    }

    fn allowed(&self, slot: Slot, key: &str) -> Vec<&Value> {
        let writes = self.writes.iter().filter(|it| it.slot == slot && it.fields.contains_key(key));
        let stands = |it: &&Write| it.answer == Answer::Accepted && !self.is_of_entry_on_trial(it);
        let last = writes.clone().rfind(stands).map_or(0, |it| it.began);
        let may_stand =
            |it: &&Write| it.answer != Answer::Refused && it.ended.is_none_or(|ended| ended > last);
        writes.filter(may_stand).map(|it| &it.fields[key]).collect()
    }
}
