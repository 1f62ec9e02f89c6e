//! Sends the log to stderr, and warnings and errors also to the shop's `var/log/portico.log`.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use log::{Level, LevelFilter, Log, Metadata, Record};

const FILE_NAME: &str = "portico.log";
/// At this size the file becomes `portico.log.1`, so no stream of errors fills the disk.
const MAX_FILE_SIZE: u64 = 16 << 20;
const MAX_MESSAGE_CHARS: usize = 8192;

thread_local! {
    /// The log folder of the shop that this thread is working for.
    static FOLDER: RefCell<Option<PathBuf>> = const { RefCell::new(None) };
}

/// Sets up logging and the panic hook, unless the program has a logger of its own.
pub(crate) fn init() {
    let stderr = env_logger::Builder::from_env(env_logger::Env::new().default_filter_or("info"))
        .format(|out, record| out.write_all(line(record).as_bytes()))
        .build();
    let level = stderr.filter().max(LevelFilter::Warn);
    if log::set_boxed_logger(Box::new(Logger { stderr })).is_ok() {
        log::set_max_level(level);
        std::panic::set_hook(Box::new(|panic| log::error!("{panic}")));
    }
}

/// Until the result is dropped, this thread's warnings and errors also go to a file in `folder`.
pub(crate) fn errors_also_to(folder: Option<&Path>) -> LogFile {
    LogFile {
        previous: FOLDER.replace(folder.map(PathBuf::from)),
    }
}

#[must_use]
pub(crate) struct LogFile {
    previous: Option<PathBuf>,
}

impl Drop for LogFile {
    fn drop(&mut self) {
        FOLDER.set(self.previous.take());
    }
}

struct Logger {
    stderr: env_logger::Logger,
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= Level::Warn || self.stderr.enabled(metadata)
    }

    fn log(&self, record: &Record) {
        self.stderr.log(record);
        if record.level() <= Level::Warn
            && let Ok(Some(folder)) = FOLDER.try_with(|folder| folder.borrow().clone())
        {
            // With a full disk or a read-only `var/`, stderr still has the line.
            _ = append(&folder, &line(record));
        }
    }

    fn flush(&self) {}
}

/// One line whatever the message holds, so that a visitor's text cannot forge another.
fn line(record: &Record) -> String {
    let mut line = format!("[{:.0}] {}: ", jiff::Timestamp::now(), record.level());
    for character in record.args().to_string().chars().take(MAX_MESSAGE_CHARS) {
        match character.is_control() {
            true => line.extend(character.escape_default()),
            false => line.push(character),
        }
    }
    line + "\n"
}

fn append(folder: &Path, line: &str) -> io::Result<()> {
    let path = folder.join(FILE_NAME);
    match fs::metadata(&path) {
        Ok(file) if file.len() >= MAX_FILE_SIZE => fs::rename(&path, path.with_extension("log.1"))?,
        Ok(_) => {}
        Err(_) => fs::create_dir_all(folder)?,
    }
    File::options()
        .append(true)
        .create(true)
        .open(path)?
        .write_all(line.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_stays_on_one_line() {
        let line = line(
            &Record::builder()
                .level(Level::Error)
                .args(format_args!("a\n[b]\u{1b}é"))
                .build(),
        );
        assert!(line.ends_with("Z] ERROR: a\\n[b]\\u{1b}é\n"), "{line}");
    }

    #[test]
    fn a_full_log_file_makes_way() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(FILE_NAME);
        File::create(&path).unwrap().set_len(MAX_FILE_SIZE).unwrap();
        append(folder.path(), "new\n").unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), "new\n");
        assert!(folder.path().join("portico.log.1").exists());
    }
}
