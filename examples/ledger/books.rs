//! The processes. Only the first looks at the time.

use crate::payments::Entry;
use kpn_runtime::kahn;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Write};
use std::time::{Duration, Instant};

kahn! {
    /// Ends a batch when it has `size` entries, or `wait` after its first.
    pub process Batches(size: usize, wait: Duration, in entries: Entry, out batches: Vec<Entry>) {
        loop {
            let first <- entries;
            let (mut batch, due) = (vec![first], Instant::now() + wait);
            while batch.len() < size {
                select {
                    let entry <- entries => batch.push(entry),
                    end entries => break,
                    after due.saturating_duration_since(Instant::now()) => break,
                }
            }
            batches <- batch;
        }
    }

    /// Writes each batch as a line of JSON before it passes it on, so the recording is never behind.
    #[blocking]
    pub process Record(mut file: Option<File>, in u: Vec<Entry>, out v: Vec<Entry>) {
        for batch in u {
            if let Some(file) = &mut file {
                let line = serde_json::to_string(&batch)? + "\n";
                file.write_all(line.as_bytes()).map_err(|error| format!("the recording: {error}"))?;
            }
            v <- batch;
        }
    }

    /// Books each batch, and prints it with one write.
    #[blocking]
    pub process Ledger(in batches: Vec<Entry>) {
        let mut balances = HashMap::new();
        for (index, batch) in batches.enumerate() {
            let mut text = format!("batch {}\n", index + 1);
            text.extend(batch.into_iter().map(|entry| book(&mut balances, entry)));
            io::stdout().write_all(text.as_bytes())?;
        }
    }
}

/// Returns the entry's line. Whether it is refused depends on the order of the entries.
fn book(balances: &mut HashMap<String, i64>, (account, cents): Entry) -> String {
    let heading = format!("  {} {cents:+}", account.escape_debug());
    let balance = balances.entry(account).or_default();
    match balance.checked_add(cents).filter(|&after| after >= 0) {
        Some(after) => {
            *balance = after;
            format!("{heading} = {after}\n")
        }
        None => format!("{heading} refused, has {balance}\n"),
    }
}
