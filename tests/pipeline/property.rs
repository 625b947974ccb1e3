//! Random chains against the same chain of iterators: with failures, and with items that block or
//! turn dear.

use crate::bounds::{Census, Member, most_dear};
use crate::common::*;
use crate::{ms, quietly};
use kpn_runtime::processes::Scan;
use kpn_runtime::{ErrorKind, Pipeline};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::thread::sleep;

/// The kind of a failure, the step's method, and the item's number.
type Failure = (ErrorKind, &'static str, usize);
type Expected = Box<dyn Iterator<Item = Result<u64, Failure>>>;

/// A closure's behaviour, drawn at random.
#[derive(Clone, Copy)]
struct Work {
    salt: u64,
    fails_every: u64,
    dear_every: u64,
}

impl Work {
    fn fails(self, x: u64) -> bool {
        (mix(x ^ self.salt) >> 8).is_multiple_of(self.fails_every)
    }

    fn on(self, x: u64) -> u64 {
        let rounds = if (mix(x) >> 20).is_multiple_of(self.dear_every) { 20_000 } else { 0 };
        (0..rounds).for_each(|round| _ = black_box(round));
        self.value(x)
    }

    fn value(self, x: u64) -> u64 {
        mix(x.wrapping_add(self.salt))
    }

    fn or_panic(self, x: u64) -> u64 {
        if self.fails(x) { quietly("planned") } else { self.on(x) }
    }

    fn or_err(self, x: u64) -> Result<u64, &'static str> {
        if self.fails(x) { Err("planned") } else { Ok(self.on(x)) }
    }
}

fn mix(x: u64) -> u64 {
    (x ^ x >> 29).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 1
}

/// Ends after the first failure.
fn until_failure(items: impl Iterator<Item = Result<u64, Failure>> + 'static) -> Expected {
    Box::new(
        items.scan(false, |is_over, it| (!std::mem::replace(is_over, it.is_err())).then_some(it)),
    )
}

/// A step that gives the items of `f` for each one, unless `work` fails on it.
fn expect<I: IntoIterator<Item = u64>>(
    items: Expected,
    (kind, name, work): (ErrorKind, &'static str, Work),
    mut f: impl FnMut(u64) -> I + 'static,
) -> Expected {
    until_failure(items.zip(1..).flat_map(move |(item, number)| match item {
        Ok(x) if work.fails(x) => vec![Err((kind, name, number))],
        Ok(x) => f(x).into_iter().map(Ok).collect(),
        Err(failure) => vec![Err(failure)],
    }))
}

fn extend(
    random: &mut fastrand::Rng,
    (chain, items): (Pipeline<'static, u64>, Expected),
) -> (Pipeline<'static, u64>, Expected) {
    let fails_every = [u64::MAX, u64::MAX, 20_000, 300][random.usize(..4)];
    let work =
        Work { salt: random.u64(..), fails_every, dear_every: [u64::MAX, 200][random.usize(..2)] };
    let (panics, errs) =
        (|name| (ErrorKind::Panic, name, work), |name| (ErrorKind::Failed, name, work));
    let (value, n) = (move |x| [work.value(x)], random.usize(1..40));
    let never = (ErrorKind::Panic, "", Work { fails_every: u64::MAX, ..work });
    match random.u8(..14) {
        0 => (chain.map(move |x| work.or_panic(x)), expect(items, panics("map"), value)),
        1 => (chain.try_map(move |x| work.or_err(x)), expect(items, errs("try_map"), value)),
        2 => (chain.par_map(move |x| work.or_panic(x)), expect(items, panics("par_map"), value)),
        3 => {
            (chain.try_par_map(move |x| work.or_err(x)), expect(items, errs("try_par_map"), value))
        }
        4 => (
            chain.par_map_init(Vec::new, move |seen, x| (seen.push(x), work.or_panic(x)).1),
            expect(items, panics("par_map_init"), value),
        ),
        5 => (
            chain.filter(move |&x| !work.or_panic(x).is_multiple_of(3)),
            expect(items, panics("filter"), move |x| {
                (!work.value(x).is_multiple_of(3)).then_some(x)
            }),
        ),
        6 => (
            chain.filter_map(move |x| Some(work.or_panic(x)).filter(|y| y % 5 == 1)),
            expect(items, panics("filter_map"), move |x| {
                Some(work.value(x)).filter(|y| y % 5 == 1)
            }),
        ),
        7 => (
            chain.flat_map(move |x| x..x + work.or_panic(x) % 4),
            expect(items, panics("flat_map"), move |x| x..x + work.value(x) % 4),
        ),
        8 => {
            let add =
                |sum: &mut u64, x| Some((*sum = mix(*sum ^ x), *sum).1).filter(|it| it % 5000 > 0);
            let sums = items.scan(0, move |sum, it| it.map(|x| add(sum, x)).transpose());
            match random.bool() {
                true => (chain.scan(0, add), Box::new(sums)),
                false => (chain.through(move |u, v| Scan(0, add, u, v)), Box::new(sums)),
            }
        }
        9 => (chain.take(n * n - 1), Box::new(items.take(n * n - 1))),
        10 => {
            let mut indices = 0..;
            let numbered =
                expect(items, never, move |x| indices.next().map(|index: u64| x ^ index));
            (chain.enumerate().map(|(index, x)| x ^ index as u64), numbered)
        }
        11 => {
            let (mut items, digest) =
                (items, |chunk: Vec<u64>| chunk.iter().fold(0, |a, b| mix(a ^ b)));
            let chunks = std::iter::from_fn(move || {
                let chunk = items.by_ref().take(n).collect::<Result<Vec<_>, _>>();
                chunk.map(|it| (!it.is_empty()).then(|| digest(it))).transpose()
            });
            (chain.chunks(n).map(digest), Box::new(chunks))
        }
        12 => {
            let mut states = Vec::<(u64, u64)>::new();
            let folded = expect(items, panics("fold_by_key"), |x| [x]).try_for_each(|item| {
                let (x, key) = (item?, item? % n as u64);
                let place = states.iter().position(|it| it.0 == key).unwrap_or(states.len());
                states.extend((place == states.len()).then_some((key, 7)));
                states[place].1 = mix(states[place].1 ^ work.value(x));
                Ok(())
            });
            let pairs = folded.map_or_else(
                |it| vec![Err(it)],
                |()| states.iter().map(|it| Ok(it.0 ^ it.1)).collect(),
            );
            let fold = move |state: &mut u64, x| *state = mix(*state ^ work.or_panic(x));
            let chain = chain.fold_by_key(move |x| x % n as u64, || 7, fold);
            (chain.map(|(key, state)| key ^ state), Box::new(pairs.into_iter()))
        }
        _ => (chain.in_flight([1, 2, 5, 100][n % 4]), items),
    }
}

fn check(seed: u64) -> bool {
    let mut random = fastrand::Rng::with_seed(seed);
    let (rig, count) =
        (SETUPS[random.usize(..SETUPS.len())].build(), [0, 1, 9, 200, 5000][random.usize(..5)]);
    let work =
        Work { salt: seed, fails_every: [u64::MAX, 3000][random.usize(..2)], dear_every: 500 };
    let source = Pipeline::try_new((0..count).map(move |x| work.or_err(x))).on(&rig);
    let items =
        expect(Box::new((0..count).map(Ok)), (ErrorKind::Failed, "try_new", work), move |x| {
            [work.value(x)]
        });
    let (chain, expected) =
        (0..random.usize(..6)).fold((source, items), |pair, _| extend(&mut random, pair));

    let mut got = Vec::new();
    let result = if random.bool() {
        chain.for_each(|x| got.push(x))
    } else {
        let (mut output, network) = chain.spawn();
        got.extend(output.iter());
        assert_eq!(
            output.error().map(|it| it.to_string()),
            network.join().err().map(|it| it.to_string())
        );
        network.join()
    };
    let expected = Vec::from_iter(expected);
    assert!(
        got.iter().eq(expected.iter().flatten()),
        "seed {seed}: {} items, {result:?}",
        got.len()
    );
    let Some(&Err((kind, name, number))) = expected.last() else {
        return result.map(|()| false).unwrap();
    };
    assert_fails(
        result,
        kind,
        &[&format!("step `{name}` ({}:", file!()), &format!("at item {number},")],
    );
    true
}

#[test]
fn a_chain_gives_the_items_and_the_failure_of_the_same_chain_of_iterators() {
    let seeds = std::env::var("KPN_SEEDS").map_or(600, |count| count.parse().unwrap());
    let fails = |&seed: &u64| in_time(&format!("seed {seed}"), move || check(seed));
    let failures = (0..seeds).filter(fails).count() as u64;
    assert!((seeds / 20..seeds / 2).contains(&failures), "{failures} of {seeds} chains failed");
}

/// An item that owns something. Its place rises along the stream, in every step.
struct Owner {
    place: u64,
    _member: Member,
    dear: Option<Member>,
}

/// The places of neighbours in the source are this far apart, which leaves room for `flat_map`.
const SPACING: u64 = 1 << 12;

/// What the closures of one chain of owners share.
#[derive(Default)]
struct Workshop {
    all: Census,
    dear: Census,
    /// The places that should reach the end, and how many have.
    expected: OnceLock<Vec<u64>>,
    seen: AtomicUsize,
}

/// How one step makes its items, drawn at random.
#[derive(Clone)]
struct Maker {
    shop: Arc<Workshop>,
    work: Work,
    dear_places: std::ops::Range<u64>,
}

impl Maker {
    /// Where another step would fail, this blocks until every earlier item has reached the end.
    fn make(&self, place: u64, was_dear: bool) -> Owner {
        let Workshop { all, dear, expected, seen } = &*self.shop;
        if self.work.fails(place) {
            let earlier = expected.wait().partition_point(|&it| it < place);
            until(|| seen.load(SeqCst) >= earlier);
        }
        let turns_dear = self.dear_places.contains(&place) && !was_dear;
        if turns_dear {
            sleep(ms(2));
        }
        Owner { place, _member: all.one(), dear: (turns_dear || was_dear).then(|| dear.one()) }
    }

    fn remake(&self, old: Owner) -> Owner {
        let (place, was_dear) = (old.place, old.dear.is_some());
        drop(old);
        self.make(place, was_dear)
    }
}

fn check_bounds(seed: u64) {
    let (mut random, shop) = (fastrand::Rng::with_seed(seed), Arc::<Workshop>::default());
    let (rig, count) = (SETUPS[random.usize(..SETUPS.len())].build(), 3000);
    let (steps, dear_from) = (random.usize(1..6), random.u64(..count - 30));
    let dear_step = random.usize(..=steps);
    let mut makers = Vec::from_iter((0..=steps).map(|step| {
        let fails_every = [u64::MAX, 700][random.usize(..2)];
        let work = Work { salt: random.u64(..), fails_every, dear_every: u64::MAX };
        let dear_to = if step == dear_step { dear_from + 30 } else { 0 };
        Maker { shop: shop.clone(), work, dear_places: dear_from * SPACING..dear_to * SPACING }
    }));

    let (source, mut places) = (makers.remove(0), Vec::from_iter((0..count).map(|x| x * SPACING)));
    let mut chain = Pipeline::new(places.clone().into_iter().map(move |x| source.make(x, false)));
    for (step, maker) in makers.into_iter().enumerate() {
        let (work, gap) = (maker.work, SPACING >> (2 * step + 2));
        let is_kept = move |place: u64| !work.value(place).is_multiple_of(5);
        let spread =
            move |place: u64| (0..(work.value(place) >> 9) % 3).map(move |x| place + x * gap);
        chain = match random.u8(..6) {
            0 => chain.map(move |item| maker.remake(item)),
            1 => {
                places.retain(|&place| is_kept(place));
                chain.filter_map(move |item| is_kept(item.place).then(|| maker.remake(item)))
            }
            2 => {
                places = places.into_iter().flat_map(spread).collect();
                chain.flat_map(move |item| {
                    let maker = maker.clone();
                    spread(item.place).map(move |place| maker.make(place, false))
                })
            }
            _ => chain.par_map(move |item| maker.remake(item)),
        };
    }

    let (expected, mut got) = (shop.expected.get_or_init(|| places), Vec::new());
    let consume = |item: Owner| {
        if item.dear.is_some() || item.place == 1000 * SPACING {
            sleep(ms(3));
        }
        got.push(item.place);
        shop.seen.store(got.len(), SeqCst);
    };
    chain.on(&rig).for_each(consume).unwrap();
    assert!(got == *expected, "seed {seed}: {} of {} items", got.len(), expected.len());
    let (all, dear) = (shop.all.peak(), shop.dear.peak());
    assert!(all <= 512 && dear <= most_dear(rig.setup), "seed {seed}: {all} items, {dear} dear");
    assert_eq!(shop.all.live(), 0, "seed {seed}");
}

#[test]
fn and_keeps_its_bounds_with_items_that_block_or_turn_dear() {
    let seeds = std::env::var("KPN_SEEDS").map_or(600, |count| count.parse().unwrap());
    (0..seeds / 10).for_each(|seed| in_time(&format!("seed {seed}"), move || check_bounds(seed)));
}
