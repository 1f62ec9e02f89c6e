//! What the words of a hook's code tell about it: which files, settings and visitors it is about.

use std::collections::HashSet;
use std::rc::Rc;
use std::sync::LazyLock;

use regex::Regex;

use super::classes::Classes;
use crate::php::{Class, Member, Piece};

/// How many further classes are read for one hook.
const MAX_HELPERS: usize = 40;

const STYLE_TYPES: [&str; 4] = ["css", "less", "scss", "sass"];
const OTHER_STATIC_TYPES: [&str; 12] = [
    "js",
    "mjs",
    "json",
    "javascript",
    "script",
    "html",
    "svg",
    "png",
    "jpg",
    "gif",
    "webp",
    "woff",
];
const OTHER_MEDIA_TYPES: [&str; 4] = ["svg", "vector", "webp", "avif"];

const BROWSER_SIGNS: [&str; 7] = [
    "useragent",
    "mobiledetect",
    "devicedetect",
    "ismobile",
    "httpaccept",
    "image/webp",
    "sechch",
];

/// A hook's own classes, and what they use of other classes by the same vendor.
#[derive(Default)]
pub(super) struct Code {
    own: Vec<Rc<Class>>,
    helpers: Vec<Rc<Class>>,
    /// Of the hook's own classes and of the members that they reach.
    pieces: Vec<Piece>,
}

impl Code {
    pub(super) fn read(name: &str, own: &[Rc<Class>], classes: &mut Classes) -> Self {
        let vendor = name.split_inclusive('\\').next().unwrap_or(name);
        let members = own.iter().flat_map(|class| &class.members);
        let mut pieces = Vec::from_iter(members.flat_map(Member::pieces).cloned());
        let (mut helpers, mut named) = (Vec::<Rc<Class>>::new(), HashSet::from([name.to_owned()]));
        let mut reached = HashSet::new();
        loop {
            let before = (pieces.len(), named.len());
            let constructors = helpers
                .iter()
                .filter_map(|class| class.member("__construct"));
            let mentioned = pieces.iter().chain(constructors.flat_map(Member::pieces));
            let mentioned = Vec::from_iter(mentioned.filter_map(Piece::class).map(String::from));
            for class in mentioned {
                if class.starts_with(vendor)
                    && named.len() < MAX_HELPERS
                    && named.insert(class.clone())
                {
                    helpers.extend(classes.get(&class));
                }
            }
            let used = HashSet::<String>::from_iter(names(&pieces).map(String::from));
            for (index, helper) in helpers.iter().enumerate() {
                for member in &helper.members {
                    if used.contains(&member.name) && reached.insert((index, member.name.clone())) {
                        pieces.extend(member.pieces().cloned());
                    }
                }
            }
            if before == (pieces.len(), named.len()) {
                let own = own.into();
                return Self {
                    own,
                    helpers,
                    pieces,
                };
            }
        }
    }

    /// Stands for arguments in `di.xml`, by the names of their items.
    pub(super) fn of_items(names: &[String]) -> Self {
        let pieces = names.iter().cloned().map(Piece::Text).collect();
        Self {
            pieces,
            ..Self::default()
        }
    }

    pub(super) fn digests(&self) -> Vec<String> {
        let classes = self.own.iter().chain(&self.helpers);
        classes.map(|class| class.digest.clone()).collect()
    }

    fn asks_about_the_browser(&self) -> bool {
        let plain = |piece: &Piece| piece.text().to_lowercase().replace(['_', '-'], "");
        let mut texts = self.pieces.iter().map(plain);
        texts.any(|text| BROWSER_SIGNS.iter().any(|sign| text.contains(sign)))
    }

    /// Whether a string or a constant's name holds one of `parts`, which are in lower case.
    pub(super) fn names_any(&self, parts: &str) -> bool {
        let mut texts = self.pieces.iter().map(|piece| piece.text().to_lowercase());
        texts.any(|text| parts.split(' ').any(|part| text.contains(part)))
    }

    pub(super) fn is_about_styles_only(&self) -> bool {
        self.has_word(&STYLE_TYPES) && !self.has_word(&OTHER_STATIC_TYPES)
    }

    /// Code that runs after Magento's, or asks what the browser takes, converts usual images too.
    pub(super) fn is_about_other_media_types(&self) -> bool {
        let runs_after = self
            .methods()
            .any(|method| method.name.starts_with("after"));
        self.has_word(&OTHER_MEDIA_TYPES) && !runs_after && !self.asks_about_the_browser()
    }

    /// Payment modules keep their provider's scripts from being minified. Those are no files of the
    /// shop's, so this changes none of them.
    pub(super) fn names_only_other_hosts(&self) -> bool {
        static HOST: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"(?:^|:)//|^/?[a-z0-9.\\-]+\.(?:com|net|org|io)(?:/|$)")
                .expect("a valid pattern")
        });
        let strings = self.pieces.iter().filter_map(Piece::string);
        let mut patterns = strings
            .filter(|text| !matches!(*text, "js" | "css"))
            .peekable();
        patterns.peek().is_some() && patterns.all(|text| HOST.is_match(text))
    }

    /// Whether a plugin on `isEnabled` returns nothing but `false` and Magento's own answer.
    pub(super) fn can_only_switch_off(&self) -> bool {
        let is_plugin = |method: &&Member| method.name.to_lowercase().ends_with("isenabled");
        let mut plugins = self.methods().filter(is_plugin).peekable();
        plugins.peek().is_some() && plugins.all(returns_only_false_or_the_original)
    }

    fn methods(&self) -> impl Iterator<Item = &Member> {
        let members = self.own.iter().flat_map(|class| &class.members);
        members.filter(|member| member.is_method)
    }

    /// Whether one of `words` stands alone in a name or a string, as `less` does in `toLessFile`.
    fn has_word(&self, words: &[&str]) -> bool {
        static WORD: LazyLock<Regex> =
            LazyLock::new(|| Regex::new("WebP|[A-Z]?[a-z]+|[A-Z]+").expect("a valid pattern"));
        let mut found = (self.pieces.iter()).flat_map(|piece| WORD.find_iter(piece.text()));
        found.any(|found| {
            words
                .iter()
                .any(|word| word.eq_ignore_ascii_case(found.as_str()))
        })
    }
}

/// The names of the members that `pieces` use. A helper's constructor only says what it needs.
fn names(pieces: &[Piece]) -> impl Iterator<Item = &str> {
    let names = pieces
        .iter()
        .filter(|piece| matches!(piece, Piece::Name(_)));
    names.map(Piece::text).filter(|name| *name != "__construct")
}

fn returns_only_false_or_the_original(plugin: &Member) -> bool {
    let mut parameters = plugin.signature.iter();
    let is_variable = |piece: &&Piece| matches!(piece, Piece::Variable(_));
    // It is the result in a plugin that runs after, and the way to it in one that runs around.
    let Some(original) = parameters.by_ref().filter(is_variable).nth(1) else {
        return false;
    };
    plugin.statements().all(|statement| {
        let returned = statement.split(|piece| piece.is("return")).nth(1);
        match returned {
            Some([only]) => only.is("false") || only == original,
            Some([callee, open, _, close]) => callee == original && open.is("(") && close.is(")"),
            Some(_) => false,
            None => !statement.contains(original),
        }
    })
}
