//! What the freezing, signal and stress tests share. Run them with `.ci/freezing` and
//! `.ci/sanitize`.

mod case;
mod dice;
pub mod programs;
mod saved;
mod stage;
mod token;

pub use case::{Case, wait_until, workers};
pub use dice::Dice;
pub use stage::Stage;
pub use token::Token;
