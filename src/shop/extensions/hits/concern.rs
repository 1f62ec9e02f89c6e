//! Which of the things that code does are lost on a hit, and what helps.

use std::fmt;

use super::calls::Effect;
use super::flow::Trace;
use super::input::Input;
use crate::shop::Settings;

/// One thing that a hit of `http_cache` would leave undone.
pub(crate) struct Concern {
    /// A module's name, or a file's path below the root.
    author: String,
    /// The author and its hook, as a sentence.
    origin: String,
    loss: Loss,
}

#[derive(PartialEq)]
enum Loss {
    Rule(Input),
    Variation(Input),
    /// With its name, if that is known.
    Cookie {
        name: Option<String>,
        is_personal: bool,
    },
    /// A script that cannot be read, which is often a firewall.
    Script,
    /// The same for a hook, which is mostly harmless.
    Hook,
}

pub(crate) enum Cure<'a> {
    /// Add this value to this list.
    Setting(&'static str, &'a str),
    /// No setting helps. Holds the next step.
    ByHand(String),
    NotNeeded,
}

impl Concern {
    pub(super) fn all_in(
        trace: &Trace,
        author: &str,
        origin: &str,
        is_script: bool,
        settings: &Settings,
    ) -> Vec<Self> {
        let mut losses = Vec::<Loss>::new();
        for (effect, inputs) in &trace.effects {
            if let Effect::Cookie(name) = effect {
                // An answer that changes a cookie of the key is never kept, so PHP still sets it.
                let cookie = name.clone().map(Input::Cookie);
                let is_in_key = cookie.is_some_and(|cookie| {
                    let is_named = |loss: &Loss| loss.input() == Some(&cookie);
                    cookie.is_kept_apart(settings) || losses.iter().any(is_named)
                });
                let is_old = |it: &Input| matches!(it, Input::Cookie(_) | Input::Session);
                let (name, is_personal) = (name.clone(), !inputs.iter().all(is_old));
                losses.extend((!is_in_key).then_some(Loss::Cookie { name, is_personal }));
                continue;
            }
            for input in inputs.iter().filter(|it| !it.is_kept_apart(settings)) {
                let is_known = losses.iter().any(|loss| loss.input() == Some(input));
                losses.extend(Loss::of(effect, input.clone()).filter(|_| !is_known));
            }
        }
        if trace.is_incomplete {
            losses.push(if is_script { Loss::Script } else { Loss::Hook });
        }
        let concern = |loss| Self {
            author: author.into(),
            origin: origin.into(),
            loss,
        };
        losses.into_iter().map(concern).collect()
    }

    /// What tells the visitors apart, if this is about a difference between them.
    pub(crate) fn input(&self) -> Option<&Input> {
        self.loss.input()
    }

    pub(crate) fn origin(&self) -> &str {
        &self.origin
    }

    /// Whether it refuses some visitors, or sends them elsewhere.
    pub(crate) fn is_rule(&self) -> bool {
        matches!(self.loss, Loss::Rule(_))
    }

    pub(crate) fn cure(&self) -> Cure<'_> {
        if let Some((name, value)) = self.input().and_then(Input::setting) {
            return Cure::Setting(name, value);
        }
        let step = match &self.loss {
            Loss::Hook
            | Loss::Cookie {
                is_personal: false, ..
            } => return Cure::NotNeeded,
            Loss::Cookie { .. } => {
                "set that cookie from JavaScript or, if it has few values, name it in \
                 http_cache_vary_cookies"
            }
            Loss::Script => "if it must see every request, stay with Magento's built-in cache",
            Loss::Rule(input) | Loss::Variation(input) => match input {
                Input::Parameter(_) => "list http_cache_ignored_parameters without that parameter",
                Input::Unnamed => {
                    return Cure::ByHand(format!(
                        "name it in http_cache_vary_cookies or http_cache_vary_headers, and then \
                         add {}:page_cache to trusted_extensions",
                        self.author
                    ));
                }
                _ if self.is_rule() => "move that rule into the web server",
                Input::Address => {
                    "have the code read the country from a header, and name that in \
                     http_cache_vary_headers"
                }
                _ => "load that part of the page with JavaScript",
            },
        };
        Cure::ByHand(format!(
            "{step}. If hits can do without it, add {}:page_cache to trusted_extensions",
            self.author
        ))
    }

    /// The cure in words. `None` if nothing needs doing.
    pub(crate) fn advice(&self) -> Option<String> {
        match self.cure() {
            Cure::Setting(name, value) => Some(format!(
                "add {value} to {name}; if pages do not differ, add {}:page_cache to \
                 trusted_extensions",
                self.author
            )),
            Cure::ByHand(step) => Some(step),
            Cure::NotNeeded => None,
        }
    }
}

impl Loss {
    fn of(effect: &Effect, input: Input) -> Option<Self> {
        match (effect, input) {
            (Effect::Rule, input) => Some(Self::Rule(input)),
            // Any cached page has a time and random IDs in it.
            (_, Input::Time | Input::Chance | Input::Flag) => None,
            // PHP runs when a session changes, and sets the cookie then.
            (Effect::Vary, Input::Session) => None,
            (_, input) => Some(Self::Variation(input)),
        }
    }

    fn input(&self) -> Option<&Input> {
        match self {
            Self::Rule(input) | Self::Variation(input) => Some(input),
            _ => None,
        }
    }
}

impl fmt::Display for Concern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match &self.loss {
            Loss::Rule(input) => format!("a hit of http_cache skips a rule that goes by {input}"),
            Loss::Variation(input) => {
                format!("pages may differ by {input}, which http_cache does not see")
            }
            Loss::Cookie { name, .. } => match name {
                Some(name) => format!("a hit of http_cache does not set the cookie {name}"),
                None => "a hit of http_cache does not change a cookie".into(),
            },
            Loss::Script | Loss::Hook => {
                "a hit of http_cache skips code that cannot be read".into()
            }
        };
        write!(formatter, "{what}: {}", self.origin)
    }
}
