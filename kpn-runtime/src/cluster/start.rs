//! From a placement to a running network.

use super::failure::FailureReport;
use super::introduction::{Introduction, introduce};
use super::listener::Listeners;
use super::placement::BridgeEnds;
use super::settings::ClusterSettings;
use super::thread::{BridgeThread, Handover, Meeting};
use super::{Cluster, agreement, connect, policy, secret};
use crate::error::Failing;
use crate::{Error, Network, Process, Runtime};

/// What this machine is to run.
pub(super) struct LocalPart {
    pub(super) settings: ClusterSettings,
    pub(super) introduction: Introduction,
    pub(super) processes: Vec<Process>,
    pub(super) ends: BridgeEnds,
}

/// A machine that is connected, and whose processes have yet to start.
pub(super) struct Startup {
    #[cfg_attr(not(feature = "snapshot"), expect(dead_code, reason = "only a resumption asks"))]
    pub(super) introductions: Vec<Introduction>,
    pub(super) bridge: BridgeThread,
    pub(super) handover: Handover,
}

pub(super) fn start(cluster: Cluster, runtime: &Runtime) -> Result<Network, Error> {
    let part = LocalPart::of(cluster, runtime)?;
    if part.settings.machines() == 1 {
        return Ok(runtime.spawn(part.processes));
    }
    part.launch(runtime, |network, processes, _| {
        crate::network::add(&network.shared, crate::memory::collect(processes))
    })
}

/// Drops processes or ends that will never be used, so that their streams fail and do not end.
pub(super) fn abandon<T>(unused: T, error: Error) -> Error {
    let _failing = Failing::with(error.clone());
    drop(unused);
    error
}

/// The other machines may not have made the same mistake, and should not wait for this one.
pub(super) fn tell_mistake(mut settings: ClusterSettings, error: &Error) {
    if settings.machines() > 1 {
        settings.connect_timeout = settings.connect_timeout.min(policy::MISWIRED_TIMEOUT);
        let mistake = Some(FailureReport::of(error, settings.index));
        drop(meet(settings, Introduction { mistake, ..Introduction::default() }));
    }
}

fn meet(settings: ClusterSettings, own: Introduction) -> Result<Meeting, Error> {
    let key = secret::shared_key(&settings)?;
    let listener = Listeners::open(&settings)?;
    let mut links = connect::connect(&settings, key, &listener)?;
    let introductions = introduce(&settings, &mut links, own)?;
    Ok(Meeting { settings, listener, links, introductions })
}

impl LocalPart {
    pub(super) fn of(cluster: Cluster, runtime: &Runtime) -> Result<Self, Error> {
        let Cluster { settings, mut placement } = cluster;
        let (layout, token_types) = (placement.layout(), placement.token_types());
        let (processes, ends) =
            match placement.check().and_then(|()| placement.split(settings.index)) {
                Ok(part) => part,
                Err(error) => {
                    tell_mistake(settings, &error);
                    return Err(abandon(placement, error));
                }
            };
        let crossings = ends.sinks.len() + ends.sources.len();
        let introduction = Introduction {
            job: Some(runtime.job_name()).filter(|job| job.is_given || settings.is_from_env),
            layout,
            token_types,
            compiler: agreement::compiler(),
            silence_timeout: settings.silence_timeout,
            window_bytes: policy::window_bytes(runtime.settings().memory_limit, crossings),
            #[cfg(feature = "snapshot")]
            inputs: super::inputs::of(&processes),
            ..Introduction::default()
        };
        Ok(LocalPart { settings, introduction, processes, ends })
    }

    /// Connects to the other machines, and has `begin` start the processes in an empty network.
    pub(super) fn launch(
        self,
        runtime: &Runtime,
        begin: impl FnOnce(&Network, Vec<Process>, &mut Startup) -> Result<(), Error>,
    ) -> Result<Network, Error> {
        let LocalPart { settings, introduction, processes, ends } = self;
        let index = settings.index;
        let started = meet(settings, introduction).and_then(|meeting| {
            let introductions = meeting.introductions.clone();
            Ok((introductions, BridgeThread::spawn(meeting, runtime.settings().stack_size)?))
        });
        let (introductions, bridge) = match started {
            Ok(started) => started,
            Err(error) => return Err(abandon((processes, ends), error)),
        };
        let network = runtime.spawn(Vec::new());
        network.shared.connect_as(index);
        let handover = Handover::new(network.shared.clone(), ends);
        #[cfg(feature = "snapshot")]
        super::inputs::protect(&network.shared, &introductions);
        let mut startup = Startup { introductions, bridge, handover };
        let begun = begin(&network, processes, &mut startup);
        // If another machine has failed first, the bridge has the cause.
        if let Some(error) = begun.as_ref().err().filter(|_| !startup.bridge.has_lost_others()) {
            network.fail(error.clone());
        }
        startup.bridge.hand_over(startup.handover);
        // The other machines have been told of a failure when the `join` returns.
        begun.or_else(|_| network.join()).map(|()| network)
    }
}
