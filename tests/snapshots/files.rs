//! A job destroys no file, and shows its data to nobody.

use crate::common::{assert_fails, in_child, in_time, until};
use crate::harness::{names, runtime, text};
use kpn_runtime::processes::durable::{Concat, Delay, Duplicate, ReadLines, Source, WriteLines};
use kpn_runtime::{Error, ErrorKind, Network, Process, Runtime, Sender, Snapshot, channel, kahn};
use std::fs::{self, File, Permissions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::Duration;

const OFTEN: Duration = Duration::from_millis(1);

fn copy(from: &Path, to: &Path) -> [Process; 2] {
    let (v, u) = channel(16);
    [ReadLines(from.into(), v), WriteLines(to.into(), u)]
}

/// A job that writes what the host sends, until the sender is dropped.
fn logger(state: &Path, every: Duration, to: &Path) -> Result<(Network, Sender<String>), Error> {
    let (tx, u) = channel(16);
    let network = runtime().spawn_durable(state, every, WriteLines(to.into(), u))?;
    tx.position();
    Ok((network, tx))
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().mode() & 0o777
}

/// Waits until a snapshot that was begun after this call has been saved.
fn await_save(state: &Path) {
    for _ in 0..2 {
        let old = File::open(state).ok();
        let inode = |it: fs::Metadata| it.ino();
        let before = old.as_ref().map(|it| inode(it.metadata().unwrap()));
        until(|| state.metadata().ok().map(inode) != before);
    }
}

#[test]
fn an_output_that_is_the_input_is_refused_under_any_name() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let [data, soft, hard, state, roundabout] =
            ["data", "soft", "hard", "state", "here/data"].map(|it| folder.path().join(it));
        fs::write(&data, "").unwrap();
        symlink("data", &soft).unwrap();
        symlink(".", folder.path().join("here")).unwrap();
        fs::hard_link(&data, &hard).unwrap();
        for lines in [1, 30_000] {
            fs::write(&data, text(0..lines)).unwrap();
            for output in [&data, &soft, &hard, &roundabout] {
                let durable = runtime().run_durable(&state, Duration::MAX, copy(&data, output));
                for result in [durable, runtime().run(copy(&data, output))] {
                    assert_fails(result, ErrorKind::Snapshot, &["is also the", "another file"]);
                }
                assert!(read(&data) == text(0..lines));
            }
        }
    });
}

#[test]
fn so_is_one_whose_reader_starts_late() {
    kahn! {
        #[durable]
        process Late(path: PathBuf, in go: (), out v: String) {
            let () <- go;
            reconfigure { ReadLines(path, v); }
        }
    }
    in_time("the job", || {
        let folder = tempfile::tempdir().unwrap();
        let (data, runtime) = (folder.path().join("data"), runtime());
        fs::write(&data, "precious\n").unwrap();
        let ((mut go, a), (b, c), (d, e)) = (channel(1), channel(1), channel(1));
        let job =
            [Late(data.clone(), a, b), Delay("title".into(), c, d), WriteLines(data.clone(), e)];
        let network = runtime.spawn(job);
        until(|| network.stats().channels.iter().any(|it| it.tokens > 0));
        go.send(()).unwrap();
        assert_fails(network.join(), ErrorKind::Snapshot, &["is also the"]);
        assert_eq!(read(&data), "precious\n");
    });
}

/// A job that writes what the host sends to `data`, and reads `input` only when it is told to.
fn late_job(folder: &Path, input: &str) -> (Network, Sender<String>, Sender<()>) {
    kahn! {
        #[durable]
        process Late(#[rebuilt] path: PathBuf, in go: (), out v: String) {
            let () <- go;
            reconfigure { ReadLines(path, v); }
        }
    }
    let ((go, a), (b, c), (tx, u)) = (channel(1), channel(1), channel(1));
    let job = [
        Late(folder.join(input), a, b),
        WriteLines("/dev/null".into(), c),
        WriteLines(folder.join("data"), u),
    ];
    let network = runtime().spawn_durable(folder.join("state"), OFTEN, job).unwrap();
    let _ = (go.position(), tx.position());
    (network, tx, go)
}

#[test]
fn the_old_bytes_come_back_if_the_reader_starts_after_they_were_written_over() {
    #[derive(Clone, Copy, PartialEq)]
    enum Then {
        GoesOn,
        SinkEnds,
        Resumes,
        ResumesAfterSink,
        StartsAfresh,
        UserSavesAgain,
    }
    use Then::*;
    for then in [GoesOn, SinkEnds, Resumes, ResumesAfterSink, StartsAfresh, UserSavesAgain] {
        in_time("the job", move || {
            let folder = tempfile::tempdir().unwrap();
            let [data, state] = ["data", "state"].map(|it| folder.path().join(it));
            let mut precious = "precious\n";
            fs::write(&data, precious).unwrap();
            let (mut network, mut tx, mut go) = late_job(folder.path(), "data");
            tx.send("new".into()).unwrap();
            until(|| read(&data) == "new\n");
            assert_eq!(mode(&folder.path().join(".data.kpn-old")), 0o600);
            if matches!(then, SinkEnds | ResumesAfterSink) {
                tx = channel(1).0;
                until(|| network.snapshot().is_ok_and(|it| format!("{it:?}").contains("files: 1")));
            }
            await_save(&state);
            if !matches!(then, GoesOn | SinkEnds) {
                network.cancel();
                network.join().unwrap_err();
                let is_afresh = matches!(then, StartsAfresh | UserSavesAgain);
                if then == UserSavesAgain {
                    precious = "more precious\n";
                    fs::write(&data, precious).unwrap();
                }
                is_afresh.then(|| fs::remove_file(&state).unwrap());
                (network, tx, go) = late_job(folder.path(), "data");
                if is_afresh {
                    tx.send("again".into()).unwrap();
                    until(|| read(&data) == "again\n");
                }
            }
            let _ = tx.send("unwritten".into());
            go.send(()).unwrap();
            assert_fails(network.join(), ErrorKind::Snapshot, &["is also the"]);
            assert_eq!(read(&data), precious);
            assert_eq!(names(folder.path()), ["data", "state"]);
        });
    }
}

#[test]
fn an_output_stays_locked_until_its_job_ends_and_no_copy_is_left() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let [data, other, state] = ["data", "other", "state"].map(|it| folder.path().join(it));
        fs::write(&data, "old\n").unwrap();
        fs::write(&other, "other\n").unwrap();
        let assert_locked = || {
            let result = runtime().run(copy(&other, &data));
            assert_fails(result, ErrorKind::Snapshot, &["another running job"]);
        };
        let (network, mut tx, _go) = late_job(folder.path(), "other");
        tx.send("new".into()).unwrap();
        drop(tx);
        until(|| network.snapshot().is_ok_and(|it| format!("{it:?}").contains("files: 1")));
        assert_locked();
        await_save(&state);
        network.cancel();
        network.join().unwrap_err();

        let (network, _tx, mut go) = late_job(folder.path(), "other");
        assert_locked();
        go.send(()).unwrap();
        network.join().unwrap();
        assert_eq!(read(&data), "new\n");
        assert_eq!(names(folder.path()), ["data", "other"]);
        runtime().run(copy(&other, &data)).unwrap();
    });
}

#[test]
fn a_job_may_be_started_again_before_its_killed_run_has_gone() {
    const FOLDER: &str = "KPN_KILLED_JOB";
    let start = |folder: &Path| {
        let ((tx, u), runtime) = (channel(1), Runtime::builder().job("log").build().unwrap());
        let job = WriteLines(folder.join("log"), u);
        (runtime.spawn_durable(folder.join("state"), OFTEN, job).unwrap(), tx)
    };
    if let Some(folder) = std::env::var_os(FOLDER) {
        // The system frees a program's memory before its locks.
        let _memory = std::hint::black_box(vec![1_u8; 64 << 20]);
        let (network, _tx) = start(folder.as_ref());
        return drop(network.join_timeout(crate::common::time_limit()));
    }
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", std::thread::current().name().unwrap()]);
    in_time("the jobs", move || {
        let folder = tempfile::tempdir().unwrap();
        command.env(FOLDER, folder.path()).stdout(std::process::Stdio::null());
        let mut killed = command.spawn().unwrap();
        until(|| folder.path().join("state").exists());
        killed.kill().unwrap();
        let (network, tx) = start(folder.path());
        drop(tx);
        network.join().unwrap();
        killed.wait().unwrap();
    });
}

#[test]
fn an_output_that_is_a_snapshot_is_refused() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let [input, state, link, log, hard] =
            ["in", "state", "link", "log", "hard"].map(|it| folder.path().join(it));
        fs::write(&input, "a\n").unwrap();
        symlink(&state, &link).unwrap();
        for output in [&state, &link] {
            let result = runtime().run_durable(&state, Duration::MAX, copy(&input, output));
            assert_fails(result, ErrorKind::Snapshot, &["keeps its snapshot"]);
            assert_eq!(names(folder.path()), ["in", "link"]);
        }
        let (network, tx) = logger(&state, OFTEN, &log).unwrap();
        until(|| fs::hard_link(&state, &hard).is_ok());
        for output in [&state, &link, &hard] {
            assert_fails(
                runtime().run(copy(&input, output)),
                ErrorKind::Snapshot,
                &["running job"],
            );
            Snapshot::load(output).unwrap();
        }
        drop(tx);
        network.join().unwrap();
    });
}

#[test]
fn two_writers_do_not_share_a_file() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let [input, output, hard, first, second] =
            ["in", "out", "hard", "first", "second"].map(|it| folder.path().join(it));
        fs::write(&input, "other\n").unwrap();
        let (network, mut tx) = logger(&first, OFTEN, &output).unwrap();
        tx.send("one".into()).unwrap();
        until(|| read(&output) == "one\n");
        fs::hard_link(&output, &hard).unwrap();
        for name in [&output, &hard] {
            let result = runtime().run_durable(&second, Duration::MAX, copy(&input, name));
            assert_fails(result, ErrorKind::Snapshot, &["another running job"]);
        }
        tx.send("two".into()).unwrap();
        drop(tx);
        network.join().unwrap();
        assert_eq!(read(&output), "one\ntwo\n");

        // Another program's job shows as the system's lock.
        let held = File::open(&output).unwrap();
        held.try_lock().unwrap();
        assert_fails(
            runtime().run(copy(&input, &output)),
            ErrorKind::Snapshot,
            &["another running"],
        );
        held.unlock().unwrap();

        let ((a, b), (c, d), (e, f)) = (channel(1), channel(1), channel(1));
        let twice = [
            ReadLines(input, a),
            Duplicate(b, vec![c, e]),
            WriteLines(output, d),
            WriteLines(hard, f),
        ];
        let result = runtime().run_durable(&second, Duration::MAX, twice);
        assert_fails(result, ErrorKind::Snapshot, &["this output", "write to another file"]);
    });
}

#[test]
fn a_network_may_use_a_file_again_once_all_its_ends_have_gone() {
    in_time("the network", || {
        let folder = tempfile::tempdir().unwrap();
        let [a, b] = ["a", "b"].map(|it| folder.path().join(it));
        fs::write(&a, "line\n").unwrap();
        let network = runtime().spawn(copy(&a, &b));
        until(|| network.poll() == kpn_runtime::Status::Done);
        fs::write(&a, "").unwrap();
        network.add(copy(&b, &a)).unwrap();
        network.join().unwrap();
        assert_eq!(read(&a), "line\n");
    });
}

#[test]
fn an_output_that_someone_else_changes_fails_the_job() {
    type Change = fn(&Path);
    let changes: [(Change, &str); 3] = [
        (|path| fs::write(path, "").unwrap(), "cut it short"),
        (|path| fs::write(path, "one\nand more\n").unwrap(), "someone else has"),
        (|path| fs::remove_file(path).unwrap(), "removed or replaced"),
    ];
    for ((change, words), has_more) in changes.into_iter().flat_map(|it| [(it, true), (it, false)])
    {
        in_time("the job", move || {
            let folder = tempfile::tempdir().unwrap();
            let (output, (mut tx, u)) = (folder.path().join("out"), channel(1));
            let network = runtime().spawn(WriteLines(output.clone(), u));
            tx.send("one".into()).unwrap();
            until(|| network.snapshot().is_ok() && read(&output) == "one\n");
            change(&output);
            tx.send_all(has_more.then(|| "two".into())).unwrap();
            drop(tx);
            assert_fails(network.join(), ErrorKind::Failed, &["out: ", words]);
            assert!(!read(&output).contains('\0'));
        });
    }
}

#[test]
fn a_job_that_fails_at_once_leaves_the_old_output_and_an_empty_one_empties_it() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let [input, old, new] = ["in", "old", "new"].map(|it| folder.path().join(it));
        fs::write(&old, "yesterday\n").unwrap();
        for output in [&old, &new] {
            assert_fails(runtime().run(copy(&input, output)), ErrorKind::Failed, &["in: "]);
        }
        until(|| names(folder.path()) == ["old"]);
        assert_eq!(read(&old), "yesterday\n");
        fs::write(&input, "").unwrap();
        for output in [&old, &new] {
            runtime().run(copy(&input, output)).unwrap();
            assert_eq!(fs::read(output).unwrap(), b"");
        }
    });
}

#[test]
fn the_standard_streams_are_only_appended_to() {
    in_child(&[], || {
        let folder = tempfile::tempdir().unwrap();
        let [input, log, link, state] =
            ["in", "log", "link", "state"].map(|it| folder.path().join(it));
        fs::write(&input, "new\n").unwrap();
        fs::write(&log, "old\n").unwrap();
        symlink("/dev/stdout", &link).unwrap();
        let appending = File::options().append(true).open(&log).unwrap();
        let own = format!("/dev/fd/{}", appending.as_raw_fd());
        // SAFETY: the calls take plain numbers, and this program runs no other test.
        let original = unsafe { libc::dup(1) };
        // SAFETY: as above.
        unsafe { libc::dup2(appending.as_raw_fd(), 1) };
        let results = ["/dev/stdout".as_ref(), "/dev/fd/1".as_ref(), own.as_ref(), &*link]
            .map(|output| runtime().run_durable(&state, OFTEN, copy(&input, output)));
        let looping = runtime().run(copy(&log, "/dev/stdout".as_ref()));
        // SAFETY: as above.
        unsafe { libc::dup2(original, 1) };
        results.into_iter().for_each(Result::unwrap);
        assert_fails(looping, ErrorKind::Snapshot, &["is also the input"]);
        assert_eq!(read(&log), "old\nnew\nnew\nnew\nnew\n");
    });
}

#[test]
fn a_snapshot_is_private_unless_its_owner_says_otherwise() {
    in_child(&[], || {
        // SAFETY: the call takes a plain number.
        unsafe { libc::umask(0) };
        let folder = tempfile::tempdir().unwrap();
        let [state, log, by_hand] = ["state", "log", "by hand"].map(|it| folder.path().join(it));
        let (network, _tx) = logger(&state, OFTEN, &log).unwrap();
        await_save(&state);
        assert_eq!([mode(&state), mode(&folder.path().join("state.kpn-lock"))], [0o600; 2]);
        let snapshot = network.snapshot().unwrap();
        network.cancel();
        network.join().unwrap_err();
        snapshot.save(&by_hand).unwrap();
        assert_eq!(mode(&by_hand), 0o600);
        for chosen in [0o640, 0o400] {
            fs::set_permissions(&state, Permissions::from_mode(chosen)).unwrap();
            let (network, _tx) = logger(&state, OFTEN, &log).unwrap();
            await_save(&state);
            network.cancel();
            network.join().unwrap_err();
            assert_eq!(mode(&state), chosen);
        }
    });
}

#[test]
fn a_link_to_a_snapshot_is_that_snapshot() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let [state, soft, hard, log] =
            ["state", "soft", "hard", "log"].map(|it| folder.path().join(it));
        symlink("state", &soft).unwrap();
        let (network, tx) = logger(&soft, OFTEN, &log).unwrap();
        until(|| fs::hard_link(&state, &hard).is_ok());
        await_save(&state);
        for name in [&state, &soft, &hard] {
            assert_fails(
                logger(name, OFTEN, &log).map(drop),
                ErrorKind::Snapshot,
                &["running already"],
            );
        }
        let snapshot = network.snapshot().unwrap();
        drop(tx);
        network.join().unwrap();
        assert_eq!(names(folder.path()), ["hard", "log", "soft"]);
        snapshot.save(&soft).unwrap();
        assert!(soft.is_symlink() && state.is_file());
    });
}

#[test]
fn a_snapshot_may_have_the_longest_name() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        for length in [240, 241, 245, 255] {
            let (state, log) = (folder.path().join("s".repeat(length)), folder.path().join("log"));
            let (network, tx) = logger(&state, OFTEN, &log).unwrap();
            await_save(&state);
            assert_fails(logger(&state, OFTEN, &log).map(drop), ErrorKind::Snapshot, &["running"]);
            drop(tx);
            network.join().unwrap();
            assert_eq!(names(folder.path()), ["log"]);
        }
    });
}

#[test]
fn a_path_that_cannot_be_looked_at_is_not_taken_for_a_new_job() {
    in_time("the jobs", || {
        let folder = tempfile::tempdir().unwrap();
        let [input, output, circle, socket, long] =
            ["in", "out", "circle", "socket", &"s".repeat(300)].map(|it| folder.path().join(it));
        fs::write(&input, "new\n").unwrap();
        fs::write(&output, "half of the work\n").unwrap();
        symlink("circle", &circle).unwrap();
        let _socket = std::os::unix::net::UnixListener::bind(&socket).unwrap();
        for state in [circle, socket, long, input.join("state")] {
            let result = runtime().run_durable(state, Duration::MAX, copy(&input, &output));
            assert_fails(result, ErrorKind::Snapshot, &["cannot keep a snapshot at"]);
        }
        assert_eq!(read(&output), "half of the work\n");
        assert_eq!(names(folder.path()), ["circle", "in", "out", "socket"]);
    });
}

#[test]
fn a_folder_need_not_be_listable() {
    in_child(&[], || {
        const NOBODY: libc::uid_t = 65534;
        // SAFETY: the calls take plain numbers. The superuser may list any folder.
        assert!(unsafe { libc::geteuid() != 0 || libc::setuid(NOBODY) == 0 });
        let folder = tempfile::tempdir().unwrap();
        let [state, log] = ["state", "log"].map(|it| folder.path().join(it));
        fs::write(&log, "old\n").unwrap();
        fs::set_permissions(&folder, Permissions::from_mode(0o300)).unwrap();
        assert!(fs::read_dir(&folder).is_err());
        let (network, mut tx) = logger(&state, OFTEN, &log).unwrap();
        tx.send("new".into()).unwrap();
        await_save(&state);
        drop(tx);
        network.join().unwrap();
        fs::set_permissions(&folder, Permissions::from_mode(0o700)).unwrap();
        assert_eq!((read(&log), names(folder.path())), ("new\n".into(), vec!["log".into()]));
    });
}

#[test]
fn an_input_may_be_read_twice() {
    in_time("the job", || {
        let folder = tempfile::tempdir().unwrap();
        let [input, output, state] = ["in", "out", "state"].map(|it| folder.path().join(it));
        fs::write(&input, "a\n").unwrap();
        let ((a, b), (c, d), (e, f), (v, u)) = (channel(1), channel(1), channel(1), channel(1));
        let job = [
            Source(["title".to_owned()], a),
            ReadLines(input.clone(), c),
            ReadLines(input, e),
            Concat(vec![b, d, f], v),
            WriteLines(output.clone(), u),
        ];
        runtime().run_durable(state, OFTEN, job).unwrap();
        assert_eq!(read(&output), "title\na\na\n");
    });
}
