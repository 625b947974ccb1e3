//! `ledger`, on a loopback port that the system picks.

use crate::program::{Scratch, in_time, wait};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::Child;
use std::time::Duration;

/// Stops the service even if the test fails.
struct Service(Option<Child>, String);

impl Service {
    fn start(scratch: &Scratch, options: &str) -> Service {
        let child = scratch.command(&format!("ledger --listen 127.0.0.1:0 {options}")).spawn();
        let mut service = Service(Some(child.unwrap()), String::new());
        assert!(in_time(|| scratch.text("stderr").ends_with('\n')));
        service.1 = scratch.text("stderr").trim().strip_prefix("listening on ").unwrap().to_owned();
        service
    }

    /// A connection, as a function from a line to its reply. That is empty once the service has gone.
    fn client(&self) -> impl FnMut(&str) -> String + use<> {
        let socket = TcpStream::connect(&self.1).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let mut socket = BufReader::new(socket);
        move |line| {
            let mut reply = String::new();
            let sent = socket.get_mut().write_all(format!("{line}\n").as_bytes());
            let _ = sent.and_then(|()| socket.read_line(&mut reply));
            reply
        }
    }

    fn interrupt(mut self) {
        let child = self.0.take().unwrap();
        // SAFETY: the call touches no memory, and the child has not been waited for.
        unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) };
        assert!(wait(child).success());
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.0.take().map(|mut child| child.kill().and_then(|()| child.wait()));
    }
}

#[test]
fn all_that_was_accepted_before_ctrl_c_is_booked_and_a_replay_prints_the_same() {
    let scratch = Scratch::new();
    let service = Service::start(&scratch, "--batch 7 --wait 3 --record day");
    let clients = ["alice 5 EUR", "alice -7 EUR", "bob 100 usd\r"].map(|line| {
        let mut ask = service.client();
        std::thread::spawn(move || (0..).take_while(|_| ask(line) == "ok\n").count())
    });
    assert!(in_time(|| scratch.text("stdout").contains("batch 20\n")));
    service.interrupt();
    let ledger = scratch.text("stdout");
    for (client, entry) in clients.into_iter().zip(["alice +5 ", "alice -7 ", "bob +90 "]) {
        assert_eq!(ledger.matches(entry).count(), client.join().unwrap());
    }
    assert!(ledger.split("batch").all(|batch| batch.lines().count() <= 1 + 7));
    assert_eq!(scratch.succeeds("ledger --replay day --workers 1"), ledger);

    scratch.refuses("ledger --listen 127.0.0.1:0 --record day", "day: ");
    scratch.write("torn", "[[\"eve\",3]]\n[[\"eve\"");
    scratch.refuses("ledger --replay torn", "torn: batch 2: ");
    assert_eq!(scratch.text("stdout"), "batch 1\n  eve +3 = 3\n");
}

#[test]
fn a_lone_payment_is_written_when_its_time_is_up_and_bad_lines_are_answered() {
    let scratch = Scratch::new();
    let service = Service::start(&scratch, "--wait 10");
    let mut ask = service.client();
    for line in ["", "carol 1.5 EUR", "carol 1 YEN", "\x1b[2J 1 EUR"] {
        assert!(ask(line).starts_with("error: "), "{line}");
    }
    assert_eq!(ask("carol 200 GBP"), "ok\n");
    assert!(in_time(|| scratch.text("stdout").ends_with("230\n")));
    assert_eq!(ask("carol -231 EUR"), "ok\n");
    service.interrupt();
    let ledger = "batch 1\n  carol +230 = 230\nbatch 2\n  carol -231 refused, has 230\n";
    assert_eq!(scratch.text("stdout"), ledger);
}
