//! Keeps a frame at the bottom of a terminal, while the program's own output scrolls above it.
//!
//! Nothing tells us when the program prints, so moving up over the last frame could erase its
//! lines. The terminal is instead told to scroll only the rows above the frame, and the cursor is
//! always put back. Each frame is one write that assumes nothing of the last, so the terminal may
//! be resized.
//!
//! Those rows must be given back however the program ends, even by `kill -9`. So a shell waits on a
//! pipe, and does that when the pipe closes. The program's own signal handlers are left alone.

use super::layout::{self, Section};
use crate::inspect::picture::LINE_WIDTH;
use crate::inspect::policy;
use std::io::{self, IsTerminal, Write};
use std::process::{ChildStdin, Command, Stdio};

const SAVE_CURSOR: &str = "\x1b7";
const RESTORE_CURSOR: &str = "\x1b8";
/// Setting the rows that scroll also moves the cursor.
const SCROLL_ALL_ROWS: &str = "\x1b7\x1b[r\x1b8";
/// Keeps the column, and scrolls at the bottom.
const LINE_DOWN: &str = "\x1bD";
const ERASE_BELOW: &str = "\x1b[J";

/// Prints its argument when its input ends, and on Ctrl-Z. It runs in the background of a shell
/// that leaves at once, so that the program has no child that it does not know of.
const RESTORER: &str = r#"exec 3<&0; trap '' HUP INT QUIT TERM; (
    trap 'printf %s "$0" >&2; paused=yes' TSTP
    while paused=; read -r line <&3; [ "$paused" ]; do :; done
    printf %s "$0" >&2
) &"#;

/// The standard error stream, if that is a terminal which can be steered.
pub(super) struct Terminal {
    /// Present while a frame is shown. Dropping it removes the frame.
    restorer: Option<ChildStdin>,
}

impl Terminal {
    pub(super) fn open() -> Option<Self> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        (io::stderr().is_terminal() && !is_dumb).then_some(Terminal { restorer: None })
    }

    /// Fails if the terminal cannot be written, or could not be restored afterwards.
    pub(super) fn show(&mut self, sections: &[Section]) -> io::Result<()> {
        let (rows, columns) = size();
        let height = policy::most_frame_lines(rows);
        let lines = layout::lines(sections, columns.min(LINE_WIDTH), Some(height));
        // A terminal refuses to scroll fewer than two rows.
        if lines.is_empty() || rows - lines.len() < 2 {
            self.restorer = None;
            return Ok(());
        } else if self.restorer.is_none() {
            self.restorer = Some(start_restorer()?);
        }
        let (count, last_scrolled) = (lines.len(), rows - lines.len());
        // Moving down and back up scrolls the program's last lines clear of the frame. Then the old
        // frame is erased, and the rows above the new one are made the only ones that scroll.
        let make_room = format!("{SCROLL_ALL_ROWS}{}\x1b[{count}A", LINE_DOWN.repeat(count));
        let erase = format!("{SAVE_CURSOR}{LINE_DOWN}\r{ERASE_BELOW}");
        let mut text = format!("{make_room}{erase}\x1b[1;{last_scrolled}r");
        for (row, line) in (last_scrolled + 1..).zip(lines) {
            // Restoring the cursor also restores the program's colours.
            text += &format!("\x1b[{row};1H\x1b[m{line}");
        }
        io::stderr().write_all((text + RESTORE_CURSOR).as_bytes())
    }
}

fn start_restorer() -> io::Result<ChildStdin> {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", RESTORER, &format!("{SCROLL_ALL_ROWS}{ERASE_BELOW}")]).env_clear();
    let mut child = shell.stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
    let pipe = child.stdin.take().expect("its input is a pipe");
    // This fails only if the program has collected the child itself.
    let _ = child.wait();
    Ok(pipe)
}

/// The rows and the columns; the usual ones if the terminal does not say.
fn size() -> (usize, usize) {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the call only writes to `size`.
    unsafe { libc::ioctl(libc::STDERR_FILENO, libc::TIOCGWINSZ, &raw mut size) };
    match (size.ws_row, size.ws_col) {
        (0, _) | (_, 0) => (24, LINE_WIDTH),
        (rows, columns) => (rows.into(), columns.into()),
    }
}
