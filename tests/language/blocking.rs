//! A blocking process keeps its locals on its own thread, so they need not be `Send`.

use kpn_runtime::{Runtime, channel, kahn};
use std::rc::Rc;
use std::sync::mpsc;
use std::thread::{self, ThreadId};
use std::time::Duration;

const LIMIT: Duration = Duration::from_secs(30);

/// Reports the threads that made it and that dropped it.
struct Local(Rc<ThreadId>, mpsc::Sender<[ThreadId; 2]>);

impl Drop for Local {
    fn drop(&mut self) {
        self.1.send([*self.0, thread::current().id()]).unwrap();
    }
}

kahn! {
    #[blocking]
    process Holds(report: mpsc::Sender<[ThreadId; 2]>, in u, out v: bool) {
        let local = Local(Rc::new(thread::current().id()), report);
        let (_out, handle) = (std::io::stdout().lock(), &raw const local);
        for x in u {
            assert!(x >= 0);
            if x == 0 { Err("zero")?; }
            v <- *local.0 == thread::current().id() && !handle.is_null();
        }
    }
    process Fails(in u) { for _ in u { Err("triggered")?; } }
}

#[test]
fn locals_are_made_used_and_dropped_on_one_thread_however_it_ends() {
    for ending in ["end", "error", "panic", "failure elsewhere"] {
        let ((mut tokens, u), (v, mut results)) = (channel(1), channel(1));
        let (report, reports) = mpsc::channel();
        let runtime = Runtime::new();
        let (mut trigger, triggered) = channel(1);
        let _network = runtime.spawn([Holds(report, u, v), Fails(triggered)]);
        for _ in 0..3 {
            tokens.send(1).unwrap();
            assert_eq!(results.recv_timeout(LIMIT), Ok(true));
        }
        match ending {
            "end" => drop(tokens),
            "error" => tokens.send(0).unwrap(),
            "panic" => tokens.send(-1).unwrap(),
            _ => trigger.send(0).unwrap(),
        }
        let [made, dropped] = reports.recv_timeout(LIMIT).unwrap();
        assert_eq!(made, dropped, "{ending}");
        assert_ne!(made, thread::current().id());
    }
}

#[test]
fn a_process_that_is_never_spawned_drops_its_parameters() {
    let (report, reports) = mpsc::channel();
    drop(Holds(report, channel(1).1, channel(1).0));
    assert_eq!(reports.try_recv(), Err(mpsc::TryRecvError::Disconnected));
}

#[test]
fn a_list_reaches_its_reader_before_the_process_blocks() {
    kahn! {
        #[blocking]
        process Lists(answers: mpsc::Receiver<()>, out v) {
            for length in 0..40 {
                v <- ..0..length;
                v <- -1;
                answers.recv()?;
            }
        }
        process Pass(in u, out v) { for x in u { v <- x; } }
    }
    for capacity in [1, 7, 100] {
        let ((answer, answers), (a, b), (v, mut results)) =
            (mpsc::channel(), channel(capacity), channel(capacity));
        let network = Runtime::new().spawn([Lists(answers, a), Pass(b, v)]);
        for length in 0..40 {
            (0..length).chain([-1]).for_each(|x| assert_eq!(results.recv_timeout(LIMIT), Ok(x)));
            answer.send(()).unwrap();
        }
        network.join().unwrap();
    }
}
