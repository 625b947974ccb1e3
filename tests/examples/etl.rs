//! `etl`, killed and run again.

use crate::program::{Scratch, in_time};
use flate2::write::GzEncoder;
use std::io::Write;

#[test]
fn sessions_are_split_at_gaps_and_slips_are_named() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("in")).unwrap();
    scratch.write("in/1.csv", "user,time\nann,100\nbob,105\nann,95\n");
    scratch.write("in/2.csv", "Time;Page;User\r\n108;/;ann\r\n200;/;ann\r\n");
    scratch.succeeds("etl in out --gap 10");
    let expected = "user,first,last,events\nbob,105,105,1\nann,95,108,3\nann,200,200,1\n";
    assert_eq!(scratch.text("out"), expected);
    scratch.refuses("etl in in/out", "is also the input");
    scratch.refuses("etl in late --lateness 1", "\"ann\" at 95 is over 1 s late");
    scratch.write("in/3.csv", "user,time\nann,noon\n");
    scratch.refuses("etl in bad", "3.csv: line 2, column 2 (`time`)");
}

#[test]
fn a_gzip_output_is_that_of_one_whole_run() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("in")).unwrap();
    for day in 0..6 {
        let times = day * 10_000..(day + 1) * 10_000;
        let rows =
            String::from_iter(times.map(|time: u64| format!("u{},{time}\n", time.pow(2) % 997)));
        let mut packed = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        write!(packed, "user,time\n{rows}").unwrap();
        scratch.write(&format!("in/{day}.csv.gz"), packed.finish().unwrap());
    }
    scratch.succeeds("etl in whole.gz --gap 100");
    let whole = scratch.read("whole.gz");
    let size = || scratch.path("out.gz").metadata().map_or(0, |it| it.len() as usize);
    for quarter in 1..4 {
        let line = format!("etl in out.gz --gap 100 --every 0 --workers {quarter}");
        let mut job = scratch.command(&line).spawn().unwrap();
        assert!(
            in_time(|| size() > quarter * whole.len() / 5 || job.try_wait().unwrap().is_some())
        );
        job.kill().unwrap();
        job.wait().unwrap();
    }
    if scratch.path("out.gz.snapshot").exists() {
        scratch.refuses("etl in out.gz --gap 101", "cannot resume");
    }
    scratch.succeeds("etl in out.gz --gap 100");
    assert!(scratch.read("out.gz") == whole);
    assert_eq!(scratch.files(), ["in", "out.gz", "whole.gz"]);
}
