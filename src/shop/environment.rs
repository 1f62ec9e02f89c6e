//! The environment as the shop's PHP sees it: the process's variables, under the web server's.

use std::cell::RefCell;
use std::os::unix::ffi::OsStringExt;

use crate::http::Vars;

pub(super) const DEPLOYMENT_PREFIX: &str = "MAGENTO_DC_";
pub(super) const SCOPED_PREFIX: &str = "CONFIG__";

/// The server variables that a shop's config depends on.
pub(super) struct Environment {
    /// The names that its files ask for, beside those with the prefixes above.
    asked: Vec<String>,
    from_server: Vars,
}

impl Environment {
    /// Runs `read`, and notes which variables it looks up.
    pub(super) fn record<T>(
        server: &Vars,
        read: impl FnOnce(&dyn Fn(&str) -> Option<Vec<u8>>) -> T,
    ) -> (Self, T) {
        let asked = RefCell::new(Vec::new());
        let result = read(&|name| {
            // No FastCGI parameter may become one of our settings.
            let from_server = match name.starts_with(super::settings::PREFIX) {
                true => None,
                false => {
                    asked.borrow_mut().push(name.to_owned());
                    server.get(name).map(Vec::from)
                }
            };
            from_server.or_else(|| std::env::var_os(name).map(OsStringExt::into_vec))
        });
        let mut environment = Self {
            asked: asked.into_inner(),
            from_server: Vars::default(),
        };
        environment.from_server = environment.deciding(server).collect();
        (environment, result)
    }

    /// Whether a request with these variables has the same config.
    pub(super) fn holds_for(&self, server: &Vars) -> bool {
        self.deciding(server).eq(self.from_server.iter())
    }

    /// The rest of each name that starts with `prefix`, and its value. Of two, the later counts.
    pub(super) fn under(&self, prefix: &str) -> Vec<(String, String)> {
        let from_process =
            std::env::vars_os().map(|(name, value)| (name.into_vec(), value.into_vec()));
        let from_server = self
            .from_server
            .iter()
            .map(|(name, value)| (name.into(), value.into()));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        from_process
            .chain(from_server)
            .filter_map(|(name, value)| {
                Some((text(name.strip_prefix(prefix.as_bytes())?), text(&value)))
            })
            .collect()
    }

    /// Those of the web server's variables that the config depends on.
    pub(super) fn of_server(&self) -> impl Iterator<Item = (String, String)> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        (self.from_server.iter()).map(move |(name, value)| (text(name), text(value)))
    }

    fn deciding<'a>(&self, server: &'a Vars) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        server.iter().filter(|(name, _)| {
            name.starts_with(DEPLOYMENT_PREFIX.as_bytes())
                || name.starts_with(SCOPED_PREFIX.as_bytes())
                || self.asked.iter().any(|asked| asked.as_bytes() == *name)
        })
    }
}
