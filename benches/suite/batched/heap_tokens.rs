//! Tokens that own memory, through four stages that change them in place: frames of 1 MB, and
//! short `String`s.

use super::{Chain, DEFAULT, Ends, against_peers, chain_by_hand, job, on_kpn, over_slices};
use crate::suite::kpn;
use crate::suite::{Job, Sample, Workload};
use kpn_runtime::{Runtime, kahn};
use std::sync::LazyLock;

const STAGES: usize = 4;
const FRAME_BYTES: usize = 1 << 20;

/// A workload whose stages work on one token at a time.
pub trait InPlace: Ends<Token: Sync> {
    /// The capacity of each channel.
    const CAPACITY: usize;

    fn change(stage: usize, token: &mut Self::Token);
}

pub struct Frames;

impl Ends for Frames {
    type Token = Vec<u8>;
    const NAME: &'static str = "frames";
    const TOKENS: i32 = 600;
    const TOKEN_BYTES: usize = FRAME_BYTES;

    fn token(number: i32) -> Vec<u8> {
        vec![number as u8 | 1; FRAME_BYTES]
    }

    #[inline(never)]
    fn digest(frame: &Vec<u8>) -> u32 {
        frame.iter().fold(0u8, |most, &pixel| most.max(pixel)).into()
    }

    fn job() -> Job {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices::<Frames>);
        job::<Self>(*SUM)
    }
}

impl InPlace for Frames {
    const CAPACITY: usize = 2;

    /// Never inlined, like the digest: where so short a loop lies in memory can halve its speed.
    #[inline(never)]
    fn change(stage: usize, frame: &mut Vec<u8>) {
        frame.iter_mut().for_each(|pixel| *pixel = pixel.saturating_add(stage as u8 + 1));
    }
}

pub struct Strings;

impl Ends for Strings {
    type Token = String;
    const NAME: &'static str = "string-stages";
    const TOKENS: i32 = 1_000_000;
    const TOKEN_BYTES: usize = size_of::<String>() + 48;

    fn token(number: i32) -> String {
        let mut line = String::with_capacity(40);
        std::fmt::write(&mut line, format_args!("Record {number} of the stream ")).unwrap();
        line
    }

    fn digest(line: &String) -> u32 {
        line.bytes().map(u32::from).sum()
    }

    fn job() -> Job {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices::<Strings>);
        job::<Self>(*SUM)
    }
}

impl InPlace for Strings {
    const CAPACITY: usize = 4096;

    fn change(stage: usize, line: &mut String) {
        match stage {
            0 => line.truncate(line.trim_end().len()),
            1 => line.make_ascii_uppercase(),
            2 => line.push_str(", seen"),
            _ => line.insert(0, '#'),
        }
    }
}

fn on_batches<W: InPlace>(stage: usize) -> impl FnMut(&mut Vec<W::Token>) + Send + 'static {
    move |batch| batch.iter_mut().for_each(|token| W::change(stage, token))
}

impl Chain for Frames {
    const STAGES: usize = STAGES;

    fn stage(index: usize) -> impl FnMut(&mut Vec<Vec<u8>>) + Send + 'static {
        on_batches::<Self>(index)
    }
}

impl Chain for Strings {
    const STAGES: usize = STAGES;

    fn stage(index: usize) -> impl FnMut(&mut Vec<String>) + Send + 'static {
        on_batches::<Self>(index)
    }
}

kahn! {
    process Make<W: InPlace>(tokens: i32, out v: W::Token) {
        for number in 0..tokens { v <- W::token(number); }
    }
    process Change<W: InPlace>(stage: usize, in u: W::Token, out v: W::Token) {
        for mut token in u {
            W::change(stage, &mut token);
            v <- token;
        }
    }
    process Sum<W: InPlace>(in u: W::Token, out total) {
        let mut sum = 0u32;
        for token in u { sum = sum.wrapping_add(W::digest(&token)); }
        total <- i64::from(sum);
    }
    process Stages<W: InPlace>(tokens: i32, out total) {
        reconfigure {
            channel links[STAGES + 1][W::CAPACITY];
            Make::<W>(tokens, links[0]);
            for i in 0..STAGES { Change::<W>(i, links[i], links[i + 1]); }
            Sum::<W>(links[STAGES], total);
        }
    }
}

fn workload<W: InPlace + Chain>(times: f64) -> Workload {
    let mut contenders = kpn::engines(on_kpn::<W>(Stages::<W>));
    contenders.extend(chain_by_hand::<W>());
    Workload { name: W::NAME, unit: "token", contenders, targets: against_peers(DEFAULT, times) }
}

pub fn strings_on_kpn(runtime: &Runtime) -> Sample {
    on_kpn::<Strings>(Stages::<Strings>)(runtime)
}

pub fn frames() -> Workload {
    workload::<Frames>(1.1)
}

pub fn strings() -> Workload {
    workload::<Strings>(1.2)
}
