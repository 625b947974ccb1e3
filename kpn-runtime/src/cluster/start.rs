//! From a placement to a running network: picks this machine's part, meets the other machines, and
//! starts the processes and the bridge.

use super::agreement;
use super::bridge::thread::{BridgeThread, Handover};
use super::crossing::BridgeEnds;
use super::errors::abandon;
use super::hooks::{self, ClusterSaving};
use super::link::meeting::meet;
use super::placement::Placement;
use super::policy;
use super::settings::ClusterSettings;
use super::wire::failure::FailureReport;
use super::wire::introduction::Introduction;
use crate::{Error, Network, Process, Runtime};

/// What this machine is to run.
pub(super) struct LocalPart {
    pub(super) settings: ClusterSettings,
    pub(super) introduction: Introduction,
    pub(super) processes: Vec<Process>,
    pub(super) ends: BridgeEnds,
}

pub(super) fn start(
    settings: ClusterSettings,
    placement: Placement,
    runtime: &Runtime,
) -> Result<Network, Error> {
    let part = LocalPart::of(settings, placement, runtime)?;
    if part.settings.machines() == 1 {
        return Ok(runtime.spawn(part.processes));
    }
    part.launch(runtime, |network, processes, _, _| {
        crate::network::add(&network.shared, crate::memory::collect(processes))?;
        Ok(ClusterSaving::default())
    })
}

/// Tells the other machines why this one cannot run, so that they do not wait for it. They have
/// most likely made the same mistake and gone, so only those that answer soon are told.
pub(super) fn tell_mistake(mut settings: ClusterSettings, error: &Error) {
    if settings.machines() > 1 {
        settings.connect_timeout = settings.connect_timeout.min(policy::HANDSHAKE_TIMEOUT);
        let mistake = Some(FailureReport::of(error, settings.index));
        drop(meet(settings, Introduction { mistake, ..Introduction::default() }));
    }
}

impl LocalPart {
    pub(super) fn of(
        settings: ClusterSettings,
        mut placement: Placement,
        runtime: &Runtime,
    ) -> Result<Self, Error> {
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
            credit_bytes: policy::credit_bytes(runtime.settings().memory_limit, crossings),
            inputs: hooks::input_files(&processes),
            ..Introduction::default()
        };
        Ok(LocalPart { settings, introduction, processes, ends })
    }

    /// Connects to the other machines, and has `begin` start the processes in an empty network.
    ///
    /// `begin` also gets every machine's introduction, and a function that waits until all machines
    /// have called it. That returns false if one has failed instead.
    pub(super) fn launch<B>(self, runtime: &Runtime, begin: B) -> Result<Network, Error>
    where
        B: FnOnce(
            &Network,
            Vec<Process>,
            &[Introduction],
            &dyn Fn() -> bool,
        ) -> Result<ClusterSaving, Error>,
    {
        let LocalPart { settings, introduction, processes, ends } = self;
        let index = settings.index;
        let started = meet(settings, introduction).and_then(|meeting| {
            agreement::check(&meeting.settings, &meeting.introductions)?;
            let introductions = meeting.introductions.clone();
            Ok((introductions, BridgeThread::spawn(meeting, runtime.settings().stack_size)?))
        });
        let (introductions, bridge) = match started {
            Ok(started) => started,
            Err(error) => return Err(abandon((processes, ends), error)),
        };
        let network = runtime.spawn(Vec::new());
        network.shared.connect_as(index);
        hooks::protect_inputs(&network.shared, &introductions);
        let begun = begin(&network, processes, &introductions, &|| bridge.await_others());
        // If another machine has failed first, the bridge has the cause.
        if let Err(error) = &begun
            && !bridge.has_lost_others()
        {
            network.fail(error.clone());
        }
        let (has_failed, saving) = (begun.is_err(), begun.unwrap_or_default());
        bridge.hand_over(Handover { network: network.shared.clone(), ends, saving });
        if has_failed {
            // This returns once the other machines have been told.
            network.join()?;
        }
        Ok(network)
    }
}
