//! Which secrets will do, and the one that a user has on loopback.

use crate::common::assert_fails;
use crate::connecting::run;
use crate::machines::{at_once, free_hosts};
use kpn_runtime::ErrorKind;

#[test]
fn a_short_secret_is_refused_with_the_way_to_make_one() {
    for short in ["", "\0", "fifteen letters"] {
        let outcome = run(&free_hosts(2), 0, |cluster| _ = cluster.secret(short));
        assert_fails(outcome, ErrorKind::Wiring, &["at least 16 bytes", "openssl rand"]);
    }
}

#[test]
fn a_wrong_secret_is_turned_away_and_zeros_are_a_secret_like_any_other() {
    let hosts = free_hosts(2);
    at_once(2, move |index| {
        if index == 1 {
            for wrong in [None, Some(&[0; 17][..]), Some(&[0; 32]), Some(b"sixteen letters!")] {
                let outcome = run(&hosts, 1, |cluster| _ = wrong.map(|it| cluster.secret(it)));
                assert_fails(outcome, ErrorKind::Disconnected, &[&hosts[0], "another secret"]);
            }
        }
        run(&hosts, index, |cluster| _ = cluster.secret([0; 16])).unwrap();
    });
}

#[cfg(unix)]
mod of_the_user {
    use crate::machines::runtime;
    use crate::programs::{Programs, clean_up, folder, if_machine};
    use std::fs::{self, Permissions};
    use std::os::unix::fs::PermissionsExt;
    use std::path::{Path, PathBuf};

    fn home(user: &str) -> PathBuf {
        let home = folder().join(user);
        fs::create_dir_all(&home).unwrap();
        home
    }

    /// A machine in each of these home folders, with no secret given.
    fn machines(homes: &[&Path]) -> Programs {
        Programs::start_with(homes.len(), |index, program| {
            program.env_remove("KPN_SECRET").env("HOME", homes[index]);
        })
    }

    #[test]
    fn it_is_made_once_and_only_its_user_can_read_it() {
        if_machine(|cluster| cluster.run(&runtime()));
        let home = home("user");
        let path = home.join(".kpn-secret");
        let [first, second] = [(); 2].map(|()| {
            let mut programs = machines(&[home.as_path(); 4]);
            (0..4).for_each(|index| programs.assert_ends_with(index, &["result: Ok"]));
            fs::read_to_string(&path).unwrap()
        });
        assert_eq!((first.trim().len(), &first), (64, &second));
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        assert_eq!(fs::read_dir(&home).unwrap().count(), 1);
        clean_up();
    }

    #[test]
    fn another_user_is_turned_away() {
        if_machine(|cluster| cluster.run(&runtime()));
        let mut programs = machines(&[&home("one"), &home("other")]);
        programs.assert_ends_with(1, &["result: Disconnected", "another secret"]);
        drop(programs);
        clean_up();
    }

    #[test]
    fn one_that_is_not_private_or_cannot_be_made_is_refused() {
        if_machine(|cluster| cluster.run(&runtime()));
        let refuses = |home: &Path, why| {
            let words = ["result: Wiring", ".kpn-secret", why, "KPN_SECRET"];
            machines(&[home; 2]).assert_ends_with(0, &words);
        };
        let home = home("user");
        let path = home.join(".kpn-secret");
        for (text, mode, why) in [("sixteen letters!", 0o644, "other users"), ("", 0o600, "fewer")]
        {
            fs::write(&path, text).unwrap();
            fs::set_permissions(&path, Permissions::from_mode(mode)).unwrap();
            refuses(&home, why);
        }
        // Only the superuser can give a file away, and only they could then read it.
        if std::os::unix::fs::chown(&path, Some(12_345), None).is_ok() {
            refuses(&home, "another user");
        }
        refuses(&home.join("missing"), "cannot make one");
        clean_up();
    }

    #[test]
    fn it_never_stands_in_for_a_short_one_in_the_environment() {
        if_machine(|cluster| cluster.run(&runtime()));
        Programs::start_with(2, |_, program| _ = program.env("KPN_SECRET", "short"))
            .assert_ends_with(0, &["result: Wiring", "at least 16 bytes"]);
        clean_up();
    }
}
