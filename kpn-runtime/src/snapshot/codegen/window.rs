//! The buffer of a loop over `windows` or `chunks`, as a snapshot stores it: its sizes and the
//! tokens that have been received, without any that it has only copied ahead.

use crate::codegen::Window;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Window")]
struct SavedWindow<Tokens> {
    slides: bool,
    length: usize,
    step: usize,
    /// The number of slices before the current one.
    number: usize,
    /// Those of the current slice that have been received.
    tokens: Tokens,
    missing: usize,
}

impl<T: Serialize> Serialize for Window<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Window { slides, length, step, number, missing, .. } = *self;
        SavedWindow { slides, length, step, number, tokens: self.view(), missing }
            .serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Window<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedWindow { slides, length, step, number, tokens, missing } =
            SavedWindow::<Vec<T>>::deserialize(deserializer)?;
        let is_short_chunk = !slides && missing == 0 && tokens.len() > length.saturating_sub(step);
        let fits = tokens.len() == length.saturating_sub(missing) || is_short_chunk;
        if length == 0 || step == 0 || tokens.len() > length || !fits {
            return Err(de::Error::custom("its sizes do not fit together"));
        }
        let mut window = Window::new(length, step, slides);
        (window.end, window.missing, window.number) = (tokens.len(), missing, number);
        window.tokens.extend(tokens);
        Ok(window)
    }
}
