//! Wakes tasks at set times, from one thread, since no executor's timer can be assumed.

use crate::reclaim::{CountedCell, Shared, contain, discard_stray_panic};
use crate::record::{Service, service};
use crate::sync::clock::{self, Nanos};
use crate::sync::{SeqCst, fence};
use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::task::Waker;
use std::time::Duration;

const ALARMS: Service<(Nanos, Weak<Bell>)> = service!("kpn alarm", serve, (Nanos, Weak<Bell>));

/// Wakes a task, if one is waiting.
#[derive(Default)]
pub(super) struct Bell(CountedCell<Waker>);

impl Bell {
    pub(super) fn wake_with(&self, waker: &Shared<Waker>) {
        if !self.0.holds(waker) {
            self.0.swap(Some(waker.clone()));
        }
    }

    pub(super) fn mute(&self) {
        self.0.swap(None);
    }

    fn ring(&self) {
        fence(SeqCst);
        contain(|| self.0.get().into_iter().for_each(|waker| waker.wake_by_ref()));
        // One executor's panic must not cost the others their alarms.
        discard_stray_panic();
    }
}

/// Rings a bell when it is dropped.
pub(super) struct Receipt(pub(super) Arc<Bell>);

impl Drop for Receipt {
    fn drop(&mut self) {
        self.0.ring();
    }
}

/// Fails if the system refuses the thread.
pub(super) fn set(due: Nanos, bell: &Arc<Bell>) -> std::io::Result<()> {
    ALARMS.send((due, Arc::downgrade(bell)))
}

fn serve(requests: &Receiver<(Nanos, Weak<Bell>)>) {
    let mut alarms = BTreeMap::<(Nanos, u64), Weak<Bell>>::new();
    for serial in 0.. {
        let now = clock::now();
        while let Some(alarm) = alarms.first_entry().filter(|alarm| alarm.key().0 <= now) {
            alarm.remove().upgrade().inspect(|bell| bell.ring());
        }
        let next = alarms.keys().next().map(|(due, _)| Duration::from_nanos(due - now));
        match requests.recv_timeout(next.unwrap_or(Duration::MAX)) {
            Ok((due, bell)) => alarms.extend([((due, serial), bell)]),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
