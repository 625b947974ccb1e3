//! The sources and sinks of `files`.

mod csv_in;
mod csv_out;
mod inputs;
mod outputs;
#[cfg(unix)]
mod stored;
mod text;

use kpn_runtime::processes::durable::{ResumableSink, ResumableSource};
use std::fmt::Debug;
use std::io::{self, Read, Write};
use std::path::Path;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn gunzip(path: &Path) -> String {
    let mut text = String::new();
    let file = std::fs::File::open(path).unwrap();
    flate2::read::MultiGzDecoder::new(file).read_to_string(&mut text).unwrap();
    text
}

/// The items of a file with this name and these bytes. A source that is made anew and sought after
/// each item must give the same.
fn items<S>(
    name: &str,
    bytes: impl AsRef<[u8]>,
    open: impl Fn(&Path) -> S,
) -> io::Result<Vec<<S as ResumableSource>::Item>>
where
    S: ResumableSource<Item: PartialEq + Debug>,
{
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    let (mut whole, mut resumed, mut items) = (open(&path), open(&path), Vec::new());
    loop {
        let item = whole.read().inspect_err(|error| {
            assert_eq!(resumed.read().unwrap_err().to_string(), error.to_string());
        })?;
        assert_eq!(resumed.read().unwrap(), item);
        let position = resumed.position().unwrap();
        resumed = open(&path);
        resumed.seek(position).unwrap();
        match item {
            Some(item) => items.push(item),
            None => return Ok(items),
        }
    }
}

fn write_all<S: ResumableSink>(
    mut sink: S,
    items: impl IntoIterator<Item = S::Item>,
) -> io::Result<()> {
    items.into_iter().try_for_each(|item| sink.write(item))?;
    sink.finish()
}

#[track_caller]
fn assert_says<T: Debug>(result: io::Result<T>, words: &[&str]) {
    let error = result.unwrap_err().to_string();
    assert!(words.iter().all(|it| error.contains(it)), "{words:?} are not all in: {error}");
}
