//! Gives damaged messages to everything that parses what another machine sends.
//!
//! A fuzzer would hardly make up a whole message, so its input chooses a sound one, and says how to
//! edit that. The first byte is the choice, and each edit is:
//!
//! ```text
//! [where, 2 bytes] [how many bytes to remove] [how many to put there] [those bytes]
//! ```

use super::agreement;
use super::errors::wiring;
use super::link::handshake::{self, Hello, Role};
use super::link::records::halves;
use super::policy::RECORD_BYTES;
use super::settings::ClusterSettings;
use super::wire::batch::TokenSink;
use super::wire::failure::FailureReport;
use super::wire::introduction::Introduction;
use super::wire::message::{BatchHeader, Control, Received};
use super::wire::snapshots::{SaveMessage, SnapshotId};
use super::wire::survey::{
    EndReport, FullChannel, Holder, OutputReport, OwnerAddress, OwnerReport, Survey, SurveyRequest,
    WaitReport,
};
use crate::encoding;
use crate::host::job::JobName;
use crate::monitor::rules::{GrowthCause, WaitKind};
use crate::network::StopFacts;
use serde::Serialize;
use serde::de::DeserializeOwned;
use snow::StatelessTransportState;
use std::io::{self, Read, Write};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

/// A sound message, and what parses it.
type Sample = (Vec<u8>, fn(&[u8]));

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let mut samples: Vec<Sample> = vec![
        ([handshake::greeting(), vec![7; 48]].concat(), opening),
        (vec![2, 0, 0, 0, 1, 0, 0, 0], |bytes| _ = Hello::from_bytes(bytes)),
        (SEALED.clone(), records),
        (encoded(&own_introduction()), introduction),
        (encoded(&Introduction { mistake: Some(failure()), ..own_introduction() }), introduction),
        (Vec::new(), message),
        (batch(&[1, 2, 3, 4, 5, 6, 7, 8]), message),
        (batch(&encoded(&[("word", Some(1u8))][..])), message),
    ];
    for control in controls() {
        let mut bytes = Vec::new();
        control.write(&mut bytes);
        samples.push((bytes, message));
    }
    samples
});

/// Panics if a parser does, or if one accepts what it must not.
pub fn parse(input: &[u8]) {
    let Some((&choice, mut edits)) = input.split_first() else { return };
    let (sample, parser) = &SAMPLES[usize::from(choice) % SAMPLES.len()];
    let mut bytes = sample.clone();
    while let [low, high, removed, added, rest @ ..] = edits {
        let start = usize::from(u16::from_le_bytes([*low, *high])) % (bytes.len() + 1);
        let end = bytes.len().min(start + usize::from(*removed));
        let (added, later) = rest.split_at(rest.len().min(usize::from(*added)));
        bytes.splice(start..end, added.iter().copied());
        edits = later;
    }
    parser(&bytes);
}

/// The keys of a link's two ends.
pub(super) fn keys() -> [Arc<StatelessTransportState>; 2] {
    let noise = || snow::Builder::new(handshake::NOISE.parse().unwrap()).psk(0, &[1; 32]).unwrap();
    let mut ends = [noise().build_initiator().unwrap(), noise().build_responder().unwrap()];
    for (from, to) in [(0, 1), (1, 0)] {
        let mut bytes = [0; 64];
        let length = ends[from].write_message(&[], &mut bytes).unwrap();
        ends[to].read_message(&bytes[..length], &mut []).unwrap();
    }
    ends.map(|end| Arc::new(end.into_stateless_transport_mode().unwrap()))
}

static KEYS: LazyLock<[Arc<StatelessTransportState>; 2]> = LazyLock::new(keys);
const MESSAGES: [&[u8]; 4] = [b"pay 100", &[], &[5; RECORD_BYTES + 1], b"end"];
static SEALED: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut sealed = Vec::new();
    halves(KEYS[0].clone()).0.send(&mut sealed, MESSAGES).unwrap();
    sealed
});

/// The reader gives the messages that were sent, in order, and all of them only if nothing changed.
fn records(bytes: &[u8]) {
    let (mut reader, mut socket) = (halves(KEYS[1].clone()).1, bytes);
    let received = std::iter::from_fn(|| reader.receive(&mut socket, Duration::MAX).ok());
    let received = Vec::from_iter(received);
    assert!(received == MESSAGES[..received.len()]);
    assert_eq!(received.len() == MESSAGES.len(), bytes.starts_with(&SEALED));
}

/// A socket from which these bytes come, and which takes any.
struct ScriptedSocket<'a>(&'a [u8]);

impl Read for ScriptedSocket<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0.read(into)
    }
}

impl Write for ScriptedSocket<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn opening(bytes: &[u8]) {
    assert!(handshake::agree_on_keys(ScriptedSocket(bytes), &[1; 32], Role::Listener).is_err());
}

fn settings() -> ClusterSettings {
    ClusterSettings::new(vec!["a:1".to_owned(), "b:1".to_owned()], 0).unwrap()
}

fn own_introduction() -> Introduction {
    Introduction {
        job: Some(JobName::of(Some(b"job"))),
        layout: vec!["a line".to_owned()],
        token_types: vec!["u8".to_owned()],
        ..Introduction::default()
    }
}

fn introduction(bytes: &[u8]) {
    let Ok(other) = encoding::decode::<Introduction>(bytes) else { return };
    let is_alike = other.layout == own_introduction().layout && other.mistake.is_none();
    assert!(agreement::check(&settings(), &[own_introduction(), other]).is_err() || is_alike);
}

fn message(bytes: &[u8]) {
    match Received::read(bytes) {
        None => {}
        Some(Received::Control(Control::Failure(report))) => drop(report.to_error(&settings())),
        Some(Received::Control(control)) => {
            let mut again = Vec::new();
            control.write(&mut again);
            assert!(matches!(Received::read(&again), Some(Received::Control(_))));
        }
        Some(Received::Batch(header, tokens)) => {
            let mut again = [0; BatchHeader::BYTES];
            header.write(&mut again);
            assert_eq!([&again[..], tokens].concat(), bytes);
            deliver::<u32>(tokens);
            deliver::<(String, Option<u8>)>(tokens);
        }
    }
}

fn deliver<T: Serialize + DeserializeOwned + Send + 'static>(bytes: &[u8]) {
    let (mut sender, receiver) = crate::channel::<T>(1);
    let count = sender.decode(bytes).map_or(0, |(count, _)| count);
    drop(sender);
    assert_eq!(receiver.into_iter().count(), count);
}

fn encoded<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoding::encode(value, &mut bytes).unwrap();
    bytes
}

fn batch(tokens: &[u8]) -> Vec<u8> {
    let mut header = [0; BatchHeader::BYTES];
    BatchHeader { crossing: 1, tokens: 2, asks_credit: true }.write(&mut header);
    [&header, tokens].concat()
}

fn failure() -> FailureReport {
    FailureReport::of(&wiring("a mistake"), 1)
}

fn controls() -> Vec<Control> {
    let address = OwnerAddress { machine: 0, owner: 1 };
    let output = OutputReport { reader: Holder::Crossing(1), has_sent: true };
    let wait = WaitReport {
        kind: WaitKind::Select,
        channel: 1,
        awaited: Holder::Local(2),
        wake_at: 3,
        full_at: Some(4),
        may_drain: true,
        patience: 5,
    };
    let facts = StopFacts {
        is_stoppable: true,
        has_dead_end: true,
        has_lost_reader: false,
        may_have_effects: false,
    };
    let owner = OwnerReport {
        owner: 1,
        waits: vec![wait],
        outputs: vec![output],
        stop_facts: Some(facts),
        is_unwanted: false,
    };
    let end = EndReport {
        crossing: 1,
        is_outgoing: true,
        process: 1,
        tokens: 2,
        credits: 3,
        is_idle: true,
    };
    vec![
        Control::End { crossing: 1, tokens: 2 },
        Control::Credit { crossing: 1, credits: 2, is_starved: true },
        Control::Unread { crossing: 1 },
        Control::Ask(SurveyRequest { paused: vec![1], described: vec![address] }),
        Control::Answer(Survey {
            owners: vec![owner],
            ends: vec![end],
            descriptions: vec![(address, "a name".to_owned(), vec!["a wait".to_owned()])],
            cost: Duration::from_millis(1),
        }),
        Control::Grow(GrowthCause::Drain, vec![FullChannel { writer: 1, identity: 2 }]),
        Control::Saving(SaveMessage::Save { epoch: 2, id: SnapshotId { generation: 1, nonce: 3 } }),
        Control::Saving(SaveMessage::Saved(true)),
        Control::Stop(vec![address]),
        Control::Failure(failure()),
        Control::Failure(FailureReport::deadlock("a cycle".to_owned(), vec![address])),
        Control::Finished,
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_parser_withstands_each_byte_being_changed_removed_or_repeated() {
        for (choice, (sample, parser)) in SAMPLES.iter().enumerate() {
            parser(sample);
            // The middle of a long record is like its ends.
            for at in (0..sample.len()).filter(|&at| at < 500 || sample.len() - at < 500) {
                let ([low, high], byte) = ((at as u16).to_le_bytes(), sample[at]);
                for edit in [&[1, 1, byte ^ 1][..], &[1, 1, byte ^ 0x80], &[1, 0], &[0, 1, byte]] {
                    parse(&[&[choice as u8, low, high], edit].concat());
                }
            }
        }
    }
}
