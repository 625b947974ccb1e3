//! Two jobs that are given the same ports.

use crate::common::{Count, assert_fails};
use crate::machines::{Kept, on_machines};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::{Error, ErrorKind, Runtime};

fn run_as(name: Option<&str>, mut cluster: Cluster, kept: &Kept<i64>) -> Result<(), Error> {
    let runtime = name.into_iter().fold(Runtime::builder().workers(1), |it, name| it.job(name));
    let (sender, receiver) = cluster.channel(8);
    cluster.place(0, Count(10, sender)).place(1, kept.sink(receiver));
    cluster.run(&runtime.build()?)
}

#[test]
fn machines_of_two_jobs_all_refuse_and_nothing_crosses() {
    let (a, b) = (Some("sales"), Some("wages"));
    for (names, why) in
        [([a, a, b], "different names"), ([None, a, a], "only one"), ([a, a, None], "only one")]
    {
        let kept = Kept::default();
        let own = kept.clone();
        for outcome in on_machines(3, move |it| run_as(names[it.index()], it, &own)) {
            assert_fails(outcome, ErrorKind::Wiring, &["not the same job", why, "Builder::job"]);
        }
        assert_eq!(kept.len(), 0);
    }
}

#[cfg(unix)]
mod by_command_line {
    use super::*;
    use crate::programs::{Programs, clean_up, if_machine};
    use std::env;

    /// The last of three machines has one more argument.
    fn assert_all_end_with(words: &[&str]) {
        let mut programs =
            Programs::start_with(3, |index, it| _ = it.args((index == 2).then_some("--quiet")));
        (0..3).for_each(|index| programs.assert_ends_with(index, words));
        clean_up();
    }

    /// The same machine, as a program that reads its own settings would make it.
    fn made_by_hand(cluster: Cluster) -> Result<Cluster, Error> {
        Cluster::new(env::var("KPN_HOSTS").unwrap().split(','), cluster.index())
    }

    #[test]
    fn other_arguments_are_another_job() {
        // Machine 0 says nothing of its job, and must still see that the other two differ.
        if_machine(|it| {
            run_as(None, if it.index() == 0 { made_by_hand(it)? } else { it }, &Kept::default())
        });
        assert_all_end_with(&["result: Wiring", "command-line arguments differ"]);
    }

    #[test]
    fn unless_the_job_is_named() {
        if_machine(|cluster| run_as(Some("sales"), cluster, &Kept::default()));
        assert_all_end_with(&["result: Ok"]);
    }

    #[test]
    fn or_the_program_reads_its_own_settings() {
        if_machine(|it| {
            run_as(None, if it.index() == 2 { made_by_hand(it)? } else { it }, &Kept::default())
        });
        assert_all_end_with(&["result: Ok"]);
    }
}
