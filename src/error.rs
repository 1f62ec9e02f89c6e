//! The one error type: a message, its causes, and a kind that decides which page the visitor gets.

use std::fmt;
use std::panic::Location;

/// A result whose error is Portico's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of failure an [`Error`] is. Applications choose their answer by it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The maintenance assertion failed (Magento's code 901).
    Maintenance,
    /// The installation assertion failed (Magento's code 902).
    Installation,
    /// The visitor's session cookie is malformed.
    InvalidSession,
    /// The request could not be set up: an unknown mode or a missing root, for example.
    Initialization,
    /// Portico cannot be sure to answer as Magento would, so the shop's PHP should.
    Unsure,
    /// Anything else.
    Other,
}

/// A failure and the chain of its causes, outermost first.
///
/// Any standard error converts into it with `?`. Displaying it joins the chain with colons.
///
/// ```
/// use portico::{Error, ErrorKind};
///
/// let error = Error::new("the disk is full").context("cannot save the feed");
/// assert_eq!(error.to_string(), "cannot save the feed: the disk is full");
/// assert_eq!(error.kind(), ErrorKind::Other);
/// ```
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    lasting: bool,
    chain: Vec<Cause>,
}

#[derive(Clone)]
struct Cause {
    message: String,
    raised_at: &'static Location<'static>,
}

impl Error {
    /// An error of the kind [`ErrorKind::Other`].
    #[track_caller]
    pub fn new(message: impl fmt::Display) -> Self {
        Self {
            kind: ErrorKind::Other,
            lasting: false,
            chain: Vec::new(),
        }
        .context(message)
    }

    /// An error that asks for the request to be handed to PHP, and says why.
    #[track_caller]
    pub fn unsure(message: impl fmt::Display) -> Self {
        Self::new(message).with_kind(ErrorKind::Unsure)
    }

    /// The same error as another kind.
    #[must_use]
    pub fn with_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// Marks a file or a server of the shop that we cannot use, and that every request will
    /// meet until it is mended. PHP answers meanwhile, and the operator is told once.
    #[must_use]
    pub(crate) fn lasting(self) -> Self {
        Self {
            kind: ErrorKind::Unsure,
            lasting: true,
            ..self
        }
    }

    pub(crate) fn is_lasting(&self) -> bool {
        self.lasting
    }

    /// Puts what was being tried in front of the error. The kind stays.
    #[must_use]
    #[track_caller]
    pub fn context(mut self, message: impl fmt::Display) -> Self {
        let cause = Cause {
            message: message.to_string(),
            raised_at: Location::caller(),
        };
        self.chain.insert(0, cause);
        self
    }

    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The message and its trace, for a developer's eyes.
    pub(crate) fn in_full(&self) -> String {
        format!("{self}\n\n{}", self.trace())
    }

    /// One numbered line for each cause, with the place in the source that raised it.
    pub(crate) fn trace(&self) -> String {
        let line = |(index, cause): (usize, &Cause)| {
            let (file, line) = (cause.raised_at.file(), cause.raised_at.line());
            format!("#{index} {file}({line}): {}\n", cause.message)
        };
        self.chain.iter().enumerate().map(line).collect()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages: Vec<&str> = self.chain.iter().map(|cause| &*cause.message).collect();
        formatter.write_str(&messages.join(": "))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}\n{}", self.kind, self.trace())
    }
}

impl<E: std::error::Error> From<E> for Error {
    #[track_caller]
    fn from(error: E) -> Self {
        let mut converted = Self::new(&error);
        let mut source = error.source();
        while let Some(cause) = source {
            let message = cause.to_string();
            // Many errors already quote their source.
            if !converted.to_string().contains(&message) {
                let raised_at = Location::caller();
                converted.chain.push(Cause { message, raised_at });
            }
            source = cause.source();
        }
        converted
    }
}

/// Says what was being tried when a result failed or an option was empty.
pub(crate) trait Context<T> {
    #[track_caller]
    fn context<M: fmt::Display>(self, message: impl FnOnce() -> M) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn context<M: fmt::Display>(self, message: impl FnOnce() -> M) -> Result<T> {
        match self {
            Ok(value) => Ok(value),
            Err(error) => Err(error.into().context(message())),
        }
    }
}

impl<T> Context<T> for Option<T> {
    fn context<M: fmt::Display>(self, message: impl FnOnce() -> M) -> Result<T> {
        match self {
            Some(value) => Ok(value),
            None => Err(Error::new(message())),
        }
    }
}
