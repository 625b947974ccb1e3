//! Loom models of host threads that wait for each other. Their parks have no time-out, so loom
//! reports a lost wake-up as a deadlock.

use super::channel;
use crate::sync::model::{Tracked, explore, spawn};

#[test]
fn a_sender_and_a_receiver_wake_each_other() {
    explore(1, || {
        let (mut sender, mut receiver) = channel(1);
        let sending = spawn(move || {
            assert!(sender.send_all([0, 1].map(Tracked::new)).is_ok());
            sender
        });
        let receiving = spawn(move || [(); 2].map(|()| receiver.recv().unwrap().get()));
        assert_eq!(receiving.join(), [0, 1]);
        sending.join();
    });
}

#[test]
fn the_end_of_a_stream_wakes_a_receiver() {
    explore(3, || {
        let (sender, mut receiver) = channel::<Tracked>(1);
        let receiving = spawn(move || assert!(receiver.recv().is_none()));
        drop(sender);
        receiving.join();
    });
}

#[test]
fn the_loss_of_the_receiver_wakes_a_sender() {
    explore(2, || {
        let (mut sender, receiver) = channel(1);
        assert!(sender.send(Tracked::new(0)).is_ok());
        let sending = spawn(move || assert!(sender.send(Tracked::new(1)).is_err()));
        drop(receiver);
        sending.join();
    });
}
