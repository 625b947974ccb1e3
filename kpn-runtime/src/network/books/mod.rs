//! A network's accounts: the counts of the processes and channels that have ended.
//!
//! The first few keep an entry each. The rest are summed by their place in the program's text, so
//! the books stay bounded however long a network reconfigures.

mod census;
mod entry;
mod hosts;
mod meter;

pub(crate) use census::{Census, Member, Tie};
pub(crate) use entry::{ChannelEntry, Holder, ProcessEntry};
pub(crate) use hosts::note_host_close;

use super::Task;
use super::departure::Legacy;
use crate::channel::Side;

use crate::reclaim::{CountedCell, Shared, Table};
use crate::record::Tally;
use crate::sync::clock::{self, Nanos};
use hosts::HostWaits;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

/// This many processes keep entries of their own, as many of the host's channels, and as many
/// declared ones.
pub(crate) const KEPT: u32 = 256;

#[derive(Clone, Copy)]
pub(crate) enum Entry {
    Process(ProcessEntry),
    Channel(ChannelEntry),
}

struct Page {
    entry: Entry,
    earlier: Option<Shared<Page>>,
}

/// The sum of the entries with one key. Two threads may each open an account for the same key.
#[derive(Default)]
struct Account {
    /// The first word is stored last, after `first` is filled.
    key: [AtomicUsize; 3],
    first: CountedCell<Entry>,
    totals: [AtomicU64; entry::COUNTS],
}

pub(crate) struct Books {
    pub(crate) opened: Nanos,
    last_ending: AtomicU64,
    births: AtomicU64,
    /// The channels with entries of their own: the host's, and the declared.
    kept_channels: [AtomicU32; 2],
    pages: CountedCell<Page>,
    accounts: Table<Account>,
    pub(crate) hosts: HostWaits,
}

impl Books {
    pub(super) fn open() -> Self {
        let opened = clock::now();
        let (births, kept_channels, pages, accounts) = Default::default();
        let (last_ending, hosts) = (opened.into(), HostWaits::new(opened));
        Books { opened, last_ending, births, kept_channels, pages, accounts, hosts }
    }

    /// For that many processes that are being born.
    pub(super) fn tallies(&self, count: usize, now: Nanos) -> impl Iterator<Item = Tally> {
        let before = self.births.fetch_add(count as u64, Relaxed);
        (before + 1..).map(move |number| Tally::new(u32::try_from(number).unwrap_or(u32::MAX), now))
    }

    pub(crate) fn last_ending(&self) -> Nanos {
        self.last_ending.load(Relaxed)
    }

    /// Enters a process that is ending, with the channels that it answers for and passes to nobody.
    pub(super) fn retire(&self, task: &Task, legacy: &Legacy, now: Nanos) {
        let Task { node, proxy, .. } = task;
        if !node.tally.close() {
            return;
        }

        if now > self.last_ending() {
            self.last_ending.store(now, Relaxed);
        }
        if !node.net.hub.settings.final_stats {
            return;
        }
        let is_kept = node.tally.number <= KEPT;
        // An instance that was stopped while it replayed is behind its streams.
        let may_be_behind = proxy.is_catching_up || node.tally.takeovers() > 0;
        let position = |port: usize| {
            let own = proxy.port(port as u32).position();
            if may_be_behind { own.max(node.links[port].reached()) } else { own }
        };
        self.enter(Entry::Process(ProcessEntry::of(node, now, position)), is_kept);
        for (port, link) in node.links.iter().enumerate() {
            let is_passed_on = legacy.bequests.get(port).is_some_and(|it| it.heir.is_some());
            if is_passed_on || !node.answers_for(link) {
                continue;
            }
            let published = (link.side == Side::Reading).then(|| link.channel.published());
            let entry = ChannelEntry::of(node, link, published.flatten().unwrap_or(position(port)));
            let kept = &self.kept_channels[usize::from(entry.site.is_some())];
            let has_page = (is_kept || entry.site.is_none())
                && kept.load(Relaxed) < KEPT
                && kept.fetch_add(1, Relaxed) < KEPT;
            self.enter(Entry::Channel(entry), has_page);
        }
    }

    fn enter(&self, mut entry: Entry, has_page: bool) {
        if has_page {
            loop {
                let earlier = self.pages.get();
                let page = Shared::new(Page { entry, earlier: earlier.clone() });
                if self.pages.replace(earlier.as_ref(), page) {
                    return;
                }
            }
        }
        let key = entry.key();
        let fits = |account: &&Account| account.key.each_ref().map(|it| it.load(Acquire)) == key;
        let account = self.accounts.iter().find(fits).unwrap_or_else(|| {
            let account = self.accounts.get(self.accounts.claim());
            account.first.swap(Some(Shared::new(entry)));
            account.key.iter().zip(key).rev().for_each(|(word, key)| word.store(key, Release));
            account
        });
        let (counts, sums) = entry.counts();
        for (index, (total, &mut count)) in account.totals.iter().zip(counts).enumerate() {
            if index < sums && count > 0 {
                total.fetch_add(count, Relaxed);
            } else if index >= sums && count > total.load(Relaxed) {
                total.fetch_max(count, Relaxed);
            }
        }
    }

    /// Every entry so far, and whether it is a sum.
    pub(crate) fn read(&self, mut each: impl FnMut(Entry, bool)) {
        let pages = std::iter::successors(self.pages.get(), |page| page.earlier.clone());
        pages.for_each(|page| each(page.entry, false));
        for account in self.accounts.iter() {
            let Some(mut entry) = account.first.get().map(|first| *first) else { continue };
            for (count, total) in entry.counts().0.iter_mut().zip(&account.totals) {
                *count = total.load(Relaxed);
            }
            each(entry, true);
        }
    }
}
