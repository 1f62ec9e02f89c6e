//! The mode that a shop runs in.

use std::fmt;

use super::Shop;
use crate::error::{Error, ErrorKind, Result};

/// Magento's `MAGE_MODE`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Errors are shown, and static files are always fresh.
    Developer,
    /// Errors are logged, and static files are published when first asked for.
    Default,
    /// Errors are logged, and static files come from a deploy.
    Production,
}

impl Mode {
    pub(crate) fn named(name: &str) -> Result<Self> {
        let known = [Self::Developer, Self::Default, Self::Production];
        known
            .into_iter()
            .find(|mode| mode.name() == name)
            .ok_or_else(|| {
                let message =
                    format!("unknown MAGE_MODE {name:?}: use developer, default or production");
                Error::new(message).with_kind(ErrorKind::Initialization)
            })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Developer => "developer",
            Self::Default => "default",
            Self::Production => "production",
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl Shop {
    /// The mode in `env.php`, which a server's `MAGE_MODE` overrides.
    pub(crate) fn mode(&self) -> Result<Mode> {
        let configured = self.config()?.text_at("MAGE_MODE");
        configured.map_or(Ok(Mode::Default), |name| Mode::named(&name))
    }
}
