//! Leaves every LESS file to PHP.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Dialect;
impl Dialect {
    pub(crate) fn of_release(_: &str) -> Option<Dialect> {
        Some(Dialect)
    }
}
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Options {
    pub dialect: Dialect,
    pub compress: bool,
    pub source_map: bool,
}
pub(crate) struct Sheet;
impl Sheet {
    pub(crate) fn parse(_: Vec<u8>, _: Options) -> Sheet {
        Sheet
    }
}
pub(crate) struct Source {
    pub name: String,
    pub sheet: std::sync::Arc<Sheet>,
}
pub(crate) trait Loader {
    fn sheet(&self, path: &str) -> Result<Option<Source>, Error>;
    fn bytes(&self, path: &str) -> Result<Option<Vec<u8>>, Error>;
}
pub(crate) struct Css {
    pub text: Vec<u8>,
    pub source_map: Option<String>,
}
pub(crate) fn compile(_: &str, _: &dyn Loader, _: Options) -> Result<Css, Error> {
    Err(Error::unsupported("LESS is left to PHP"))
}
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Error(String, bool);
impl Error {
    pub(crate) fn new(message: impl std::fmt::Display) -> Self {
        Self(message.to_string(), false)
    }
    pub(crate) fn unsupported(message: impl std::fmt::Display) -> Self {
        Self(message.to_string(), true)
    }
    pub(crate) fn is_unsupported(&self) -> bool {
        self.1
    }
}
