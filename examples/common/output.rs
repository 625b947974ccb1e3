//! An output file that appears whole or not at all.

use super::cli::{Result, in_file, program_name};
use super::interrupt;
use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// Where the bytes go.
pub enum Output {
    /// A temporary file, and the path that it is renamed to at the end.
    Draft(NamedTempFile, PathBuf),
    /// Standard output, a pipe or a device. What is written there cannot be taken back.
    Stream(Box<dyn Write>),
}

impl Output {
    /// Writes over the first bytes, unless they have already gone down a stream.
    pub fn rewrite_start(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Output::Draft(file, _) = self else { return Ok(()) };
        file.rewind()?;
        file.write_all(bytes)
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Output::Draft(file, _) => file.as_file_mut(),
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
    let mut output = BufWriter::with_capacity(1 << 16, open(path).map_err(in_file(path))?);
    let result = fill(&mut output)?;
    commit(output).map_err(in_file(path))?;
    Ok(result)
}

/// Whether writing to `output` would replace `input`.
pub fn replaces(output: &Path, input: &Path) -> bool {
    let input = if input == "-" { Path::new("/dev/stdin") } else { input };
    let resolved = fs::canonicalize(output).ok().zip(fs::canonicalize(input).ok());
    output != "-" && resolved.is_some_and(|(output, input)| output == input && output.is_file())
}

fn open(path: &Path) -> io::Result<Output> {
    if path == "-" {
        return Ok(Output::Stream(Box::new(io::stdout())));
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
            _ => return Ok(Output::Stream(Box::new(existing))),
        },
    };
    // The name is not made from the target's, which may already be as long as a name can be.
    let draft = tempfile::Builder::new()
        .prefix(&format!("{}-", program_name()))
        .suffix(".part")
        .make_in(target.parent().unwrap_or(&target), interrupt::create_new)?;
    if let Some(permissions) = permissions {
        draft.as_file().set_permissions(permissions)?;
    }
    Ok(Output::Draft(draft, target))
}

fn commit(mut output: BufWriter<Output>) -> io::Result<()> {
    output.flush()?;
    let (Output::Draft(draft, target), _) = output.into_parts() else { return Ok(()) };
    // Without this, a power cut just after the rename could lose the old contents and the new.
    draft.as_file().sync_all()?;
    // Ctrl-C also stops whatever feeds this program, and that looks like the end of the input.
    interrupt::exit_if_interrupted();
    draft.persist(target)?;
    Ok(())
}

/// Where a file would be made, even if `path` is a symbolic link to one that does not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    match (path.parent(), fs::read_link(path)) {
        (Some(folder), Ok(link)) => follow_links(&folder.join(link)),
        _ => path.to_owned(),
    }
}
