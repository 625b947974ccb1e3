//! A progress bar on standard error. indicatif draws it only if that is a terminal.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::ops::Deref;
use std::thread;
use std::time::Duration;

/// A bar appears after this long, so that it does not mix with the output of a short run.
const DELAY: Duration = Duration::from_secs(1);
const REDRAW_EVERY: Duration = Duration::from_millis(200);

/// A bar that is erased when this is dropped, even if a process still holds a clone of the bar.
pub struct Progress(ProgressBar);

impl Progress {
    /// Shows the time spent on `what`.
    pub fn clock(what: &str) -> Progress {
        Progress::start(None, &format!("{what} ({{elapsed}})"))
    }

    /// Shows how many `units` are done, and of how many if that is known.
    pub fn count(units: &str, total: Option<u64>) -> Progress {
        let done = match total {
            Some(_) => "{bar:30} {human_pos} of {human_len}",
            None => "{human_pos}",
        };
        Progress::start(total, &format!("{done} {units} ({{elapsed}})"))
    }

    /// Shows nothing.
    pub fn hidden() -> Progress {
        Progress(ProgressBar::hidden())
    }

    fn start(total: Option<u64>, template: &str) -> Progress {
        let style = ProgressStyle::with_template(template).expect("the templates above are valid");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
        bar.set_style(style);
        let later = bar.clone();
        thread::spawn(move || {
            thread::sleep(DELAY);
            if !later.is_finished() {
                later.set_draw_target(ProgressDrawTarget::stderr());
                later.enable_steady_tick(REDRAW_EVERY);
            }
        });
        Progress(bar)
    }
}

impl Deref for Progress {
    type Target = ProgressBar;

    fn deref(&self) -> &ProgressBar {
        &self.0
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
