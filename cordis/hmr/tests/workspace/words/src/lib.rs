//! A helper of `speaker` and `square`.

pub fn polite(text: &str) -> String {
    format!("{text}, please")
}
