//! A link between two machines that a test can slow down, silence or cut.

use crate::machines::own_port;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

#[derive(Default)]
pub struct Link {
    /// The most bytes that pass in one piece, and the pause after each.
    pace: Option<(usize, Duration)>,
    /// Once set, whatever is sent is lost.
    pub is_silent: AtomicBool,
    /// The bytes after which the link is closed, wherever in a message that is.
    bytes_left: AtomicUsize,
}

impl Link {
    pub fn sound() -> Link {
        Link::cut_after(usize::MAX)
    }

    pub fn slow(piece: usize, pause: Duration) -> Link {
        Link { pace: Some((piece, pause)), ..Link::sound() }
    }

    pub fn cut_after(bytes: usize) -> Link {
        Link { bytes_left: bytes.into(), ..Link::default() }
    }

    /// Gives an address at which the first connection is passed on to `target`.
    pub fn to(self, target: &str) -> (Arc<Link>, String) {
        let ((listener, address), link, target) = (own_port(), Arc::new(self), target.to_owned());
        let own = link.clone();
        thread::spawn(move || {
            let mut callers = listener.incoming().flatten();
            let joined = callers.find_map(|near| Some((near, TcpStream::connect(&target).ok()?)));
            let (near, far) = joined.unwrap();
            thread::scope(|scope| {
                scope.spawn(|| own.pass(&near, &far));
                own.pass(&far, &near);
            });
        });
        (link, address)
    }

    fn pass(&self, mut from: &TcpStream, mut to: &TcpStream) {
        to.set_nodelay(true).unwrap();
        let (piece, pause) = self.pace.unwrap_or((1 << 16, Duration::ZERO));
        let mut buffer = vec![0; piece];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            if self.is_silent.load(SeqCst) {
                continue;
            }
            let spend = |left: usize| Some(left.saturating_sub(count));
            let allowed = count.min(self.bytes_left.fetch_update(SeqCst, SeqCst, spend).unwrap());
            if to.write_all(&buffer[..allowed]).is_err() || allowed < count {
                let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
            }
            thread::sleep(pause);
        }
        if !self.is_silent.load(SeqCst) {
            let _ = to.shutdown(Shutdown::Write);
        }
    }
}
