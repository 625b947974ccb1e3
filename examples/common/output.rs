//! An output file that appears whole or not at all.

use super::cli::{Result, in_file};
use super::interrupt;
use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

/// Where the bytes go.
pub enum Output {
    /// A temporary file, which takes the place of the real one at the end.
    Draft(File),
    /// Standard output, a pipe or a device. What is written there cannot be taken back.
    Stream(Box<dyn Write>),
}

impl Output {
    /// Writes over the first bytes, unless they have already gone down a stream.
    pub fn rewrite_start(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Output::Draft(file) = self else { return Ok(()) };
        file.rewind()?;
        file.write_all(bytes)
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Output::Draft(file) => file,
            Output::Stream(stream) => stream,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

/// Lets `fill` write a draft, which replaces `path` only if all goes well. So a failure or an
/// interrupt keeps what was there, and `path` may be the very file that `fill` reads. The path `-`
/// is standard output.
pub fn write<T>(path: &Path, fill: impl FnOnce(&mut BufWriter<Output>) -> Result<T>) -> Result<T> {
    let (output, draft) = open(path).map_err(in_file(path))?;
    let mut output = BufWriter::with_capacity(1 << 16, output);
    let result = fill(&mut output)?;
    output.flush().map_err(in_file(path))?;
    if let (Output::Draft(file), Some(draft)) = (output.get_ref(), &draft) {
        draft.commit(file).map_err(in_file(path))?;
    }
    Ok(result)
}

/// Whether writing to `output` would replace `input`.
pub fn replaces(output: &Path, input: &Path) -> bool {
    let input = if input == "-" { Path::new("/dev/stdin") } else { input };
    let resolved = fs::canonicalize(output).ok().zip(fs::canonicalize(input).ok());
    output != "-" && resolved.is_some_and(|(output, input)| output == input && output.is_file())
}

fn open(path: &Path) -> io::Result<(Output, Option<Draft>)> {
    if path == "-" {
        return Ok((Output::Stream(Box::new(io::stdout())), None));
    }
    // Opening what is there refuses a write-protected file, which a rename alone would replace.
    let (target, permissions) = match File::options().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => (follow_links(path), None),
        Err(error) => return Err(error),
        Ok(existing) => match (existing.metadata(), fs::canonicalize(path)) {
            (Ok(metadata), Ok(target)) if metadata.is_file() => {
                (target, Some(metadata.permissions()))
            }
            // A device or a pipe cannot be replaced, and nor can a file that has no name.
            _ => return Ok((Output::Stream(Box::new(existing)), None)),
        },
    };
    let (file, draft) = Draft::create(target)?;
    if let Some(permissions) = permissions {
        file.set_permissions(permissions)?;
    }
    Ok((Output::Draft(file), Some(draft)))
}

/// Where a file would be made, even if `path` is a symbolic link to one that does not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    match (path.parent(), fs::read_link(path)) {
        (Some(folder), Ok(link)) => follow_links(&folder.join(link)),
        _ => path.to_owned(),
    }
}

/// The name of a temporary file, which is removed unless it is committed.
struct Draft {
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    fn create(target: PathBuf) -> io::Result<(File, Draft)> {
        // The name is not made from the target's, which may already be as long as a name can be.
        let mut number = u64::from(std::process::id());
        loop {
            let path = target.with_file_name(format!("{}-{number}.part", env!("CARGO_CRATE_NAME")));
            match interrupt::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
                created => return Ok((created?, Draft { path, target })),
            }
        }
    }

    fn commit(&self, file: &File) -> io::Result<()> {
        // Without this, a power cut just after the rename could lose the old contents and the new.
        file.sync_all()?;
        // Ctrl-C also stops whatever feeds this program, and that looks like the end of the input.
        interrupt::exit_if_interrupted();
        fs::rename(&self.path, &self.target)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
