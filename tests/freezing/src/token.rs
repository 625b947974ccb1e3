//! A token that owns memory, and is counted.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

/// Relaxed, so that it hides no race from ThreadSanitizer.
static LIVE: AtomicI64 = AtomicI64::new(0);

/// A boxed number.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
#[serde(from = "Box<i64>")]
#[serde(into = "Box<i64>")]
pub struct Token(Box<i64>);

impl Token {
    /// Counts as live until it is dropped.
    pub fn new(value: i64) -> Self {
        LIVE.fetch_add(1, Relaxed);
        Token(Box::new(value))
    }

    /// The number.
    pub fn get(&self) -> i64 {
        *self.0
    }

    /// The tokens made, less those dropped.
    pub fn live() -> i64 {
        LIVE.load(Relaxed)
    }
}

impl From<Box<i64>> for Token {
    fn from(value: Box<i64>) -> Self {
        Token::new(*value)
    }
}

impl From<Token> for Box<i64> {
    fn from(token: Token) -> Self {
        token.0.clone()
    }
}

impl Clone for Token {
    fn clone(&self) -> Self {
        Token::new(self.get())
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        LIVE.fetch_sub(1, Relaxed);
    }
}
