//! The examples, run as a user runs them.

mod command_line;
mod equalizer;
mod matrices;
mod numbers;
mod program;
mod signals;
mod wordcount;
