//! The programs on every engine, with nothing frozen on purpose. The sanitizers run this.
#![cfg(target_os = "linux")]

use kpn_freezing::{Case, Stage, Token, programs, wait_until};
use kpn_runtime::{Engine, ErrorKind, Runtime, channel, kahn};
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

fn run_all(stage: &Stage) {
    programs::ALL.iter().for_each(|(_, run)| run(stage));
}

fn rounds() -> u64 {
    4 * std::env::var("KPN_REPEATS").map_or(1, |text| text.parse().unwrap())
}

#[test]
fn every_engine_with_and_without_chaos() {
    for seed in 0..rounds() {
        for engine in [Engine::LockFree, Engine::Exclusive, Engine::Sequential] {
            let case = Case::begin(format!("{engine:?}, seed {seed}"));
            let builder = Runtime::builder().engine(engine).workers(1 + seed as usize % 4);
            run_all(&Stage::on(builder.clone().build().unwrap()));
            run_all(&Stage::on(builder.chaos(seed).build().unwrap()));
            case.end();
        }
    }
}

#[test]
fn networks_side_by_side_while_workers_come_and_go() {
    for seed in 0..rounds() {
        let case = Case::begin(format!("side by side, seed {seed}"));
        let stage = Stage::new(2, (seed % 2 == 0).then_some(seed));
        std::thread::scope(|scope| {
            let hosts = [(); 3].map(|()| scope.spawn(|| run_all(&stage)));
            let mut counts = [4, 1, 0, 3].into_iter().cycle();
            wait_until(|| {
                stage.runtime.set_workers(counts.next().unwrap());
                hosts.iter().all(|host| host.is_finished())
            });
            hosts.into_iter().for_each(|host| host.join().unwrap());
        });
        drop(stage);
        case.end();
    }
}

static CLOCKS: [AtomicI64; 2] = [const { AtomicI64::new(0) }; 2];
static COIN: AtomicBool = AtomicBool::new(false);

kahn! {
    #[pure]
    process Tick(clock: &'static AtomicI64, out v: Token) {
        loop { v <- Token::new(clock.fetch_add(1, Relaxed)); }
    }
    #[exclusive]
    process Pass(in u: Token, out v: Token) {
        for x in u { v <- x; }
    }
    #[pure]
    process Swallow(in u: Token) {
        for _ in u {}
    }
    #[pure]
    process Fickle(coin: &'static AtomicBool, in u: Token, out v: Token) {
        let x <- u;
        if coin.fetch_not(Relaxed) { v <- ..[x.clone(), x]; }
        if coin.load(Relaxed) { let _ <- u; }
        reconfigure { Fickle(coin, u, v); }
    }
}

/// Each replay reads and sends other tokens than the last. Either that is seen, or the network is
/// cancelled in mid-run.
#[test]
fn impure_processes_keep_memory_safe() {
    let (mut delivered, mut diverged) = (0, 0);
    for seed in 0..10 * rounds() {
        let case = Case::begin(format!("impure, seed {seed}"));
        let (a, b, c, (v, output)) = (channel(4), channel(1), channel(4), channel(4));
        let first_tick = CLOCKS[0].load(Relaxed);
        let network = Stage::new(3, Some(seed)).spawn([
            Tick(&CLOCKS[0], a.0),
            Fickle(&COIN, a.1, b.0),
            Pass(b.1, c.0),
            Fickle(&COIN, c.1, v),
        ]);
        let mut output = output;
        let tokens = Vec::from_iter(output.iter().take(100).map(|token| token.get()));
        network.cancel();
        let error = network.join().unwrap_err();
        match error.kind() {
            ErrorKind::Cancelled => assert_eq!(tokens.len(), 100),
            kind => assert_eq!(kind, ErrorKind::Diverged, "{error}"),
        }
        // Whatever has been left out or doubled, the clock gave these tokens, and in this order.
        let ticked = first_tick..CLOCKS[0].load(Relaxed);
        assert!(tokens.is_sorted() && tokens.iter().all(|it| ticked.contains(it)), "{tokens:?}");
        delivered += tokens.len();
        diverged += u32::from(error.kind() == ErrorKind::Diverged);
        drop((output, network));
        case.end();
    }
    assert!(delivered > 0 && diverged > 0, "{delivered} tokens, and {diverged} runs that diverged");
}

#[test]
fn a_dismissed_workers_processes_go_on_while_the_other_is_busy() {
    let case = Case::begin("a dismissed worker");
    let stage = Stage::new(1, None);
    let networks = CLOCKS.each_ref().map(|clock| {
        let (v, u) = channel(1);
        stage.spawn([Tick(clock, v), Swallow(u)])
    });
    for count in [2, 1].into_iter().cycle().take(20) {
        stage.runtime.set_workers(count);
        wait_until(|| kpn_freezing::workers().len() == count);
        for clock in &CLOCKS {
            let before = clock.load(Relaxed);
            wait_until(|| clock.load(Relaxed) > before + 100);
        }
    }
    networks.into_iter().for_each(|network| network.cancel());
    drop(stage);
    case.end();
}
