//! The thread that writes a frame once a second.

use super::layout::{self, Section};
use super::listing::{self, WatchedStats};
use crate::inspect::picture::LINE_WIDTH;
use crate::inspect::policy;
use crate::scheduler::{Mailbox, Service, service};
use crate::sync::{clock, warn};
use std::io::Write;
use std::sync::LazyLock;
use std::sync::mpsc::TryRecvError;
use std::time::Duration;

const WATCH: Service<()> = service!("kpn watch", serve, ());

pub(crate) fn is_on() -> bool {
    static IS_ON: LazyLock<bool> = LazyLock::new(|| {
        std::env::var_os("KPN_WATCH").is_some_and(|it| !it.is_empty() && it != "0")
    });
    *IS_ON
}

/// Starts the thread, if it is wanted and has not been started.
pub(crate) fn start() {
    if is_on()
        && let Err(error) = WATCH.send(())
    {
        warn(format_args!("cannot start a thread for KPN_WATCH: {error}; going on without it"));
    }
}

fn serve(starts: &mut Mailbox<()>) {
    let (mut earlier, mut cost) = (Vec::new(), Duration::ZERO);
    #[cfg(unix)]
    let mut terminal = super::terminal::Terminal::open();
    loop {
        std::thread::sleep(policy::pause_after_frame(cost));
        // Two runtimes that are built at once may each start a thread. The one that is not needed
        // finds its mailbox closed.
        loop {
            match starts.try_recv() {
                Ok(()) => {}
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return,
            }
        }
        let (began, all) = (clock::thread_time(), listing::read_all());
        let sections = sections(&all, &earlier);
        // If the terminal fails, this frame and all later ones are plain text.
        #[cfg(unix)]
        terminal.take_if(|terminal| terminal.show(&sections).is_err());
        #[cfg(unix)]
        let is_shown = terminal.is_some();
        #[cfg(not(unix))]
        let is_shown = false;
        if !is_shown && !sections.is_empty() {
            // The program may be in the middle of a line.
            let lines = layout::lines(&sections, LINE_WIDTH, None);
            let _ = std::io::stderr().write_all(format!("\n{}\n", lines.join("\n")).as_bytes());
        }
        earlier = all;
        cost = Duration::from_nanos(clock::thread_time() - began);
    }
}

/// What each network or pipeline has done since the last frame, or since it began if it is new.
fn sections(all: &[WatchedStats], earlier: &[WatchedStats]) -> Vec<Section> {
    let mut sections = Vec::new();
    for WatchedStats { id, title, stats } in all {
        let recent = match earlier.binary_search_by_key(id, |before| before.id) {
            Ok(index) => stats.since(&earlier[index].stats),
            Err(_) => stats.clone(),
        };
        sections.push(Section { title: title.clone(), age: stats.elapsed, stats: recent });
    }
    sections
}
