//! Hyvä's plugins on static files, which we do natively where we know their very code.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::change::Change;
use super::classes::Classes;
use crate::files::xml::{self, Node};
use crate::php::{Member, Piece};
use crate::shop::{Components, Settings, Theme};

const TAILWIND: &str = r"Hyva\Theme\Plugin\Deploy\Package\ExcludeTailwindPlugin";
const CODE: &str = r"Hyva\Theme\Plugin\Theme\DisableJsAndCssMinifierForHyvaPlugin";
const TEMPLATES: &str = r"Hyva\Theme\Plugin\Theme\DisableHtmlMinifierForHyvaPlugin";
const EMAIL_FALLBACK: &str = r"Hyva\Email\Plugin\FallbackRulePlugin";
const EMAIL_FILES: &str = r"Hyva\Email\Plugin\PackageFilePlugin";
/// It acts only while a page is rendered, so it changes no static file.
const COMPAT: &str = r"Hyva\CompatModuleFallback\Plugin\ViewFileOverride";
const COMPAT_REGISTRY: &str = r"Hyva\CompatModuleFallback\Model\CompatModuleRegistry";
const THEMES: &str = r"Hyva\Theme\Service\HyvaThemes";

/// Each plugin and each class of Hyvä's that one uses, with the digests of the versions that we follow.
#[rustfmt::skip]
const KNOWN: &[(&str, &str)] = &[
    (TAILWIND, "3b9662c690b83be91e003778"),
    (CODE, "b9ff0125faf5b615a39aa068 249e83cf34870ca2946c1f64"),
    (TEMPLATES, "734d0eeeda20a7cdad8e2b4e 04b88486af6ee5f26f8b651c"),
    (EMAIL_FALLBACK, "53dac26993d99a9202a6b6b1"),
    (EMAIL_FILES, "9fdc253fe8ea554322bb6464"),
    (COMPAT, "8cd4fce91438860468bb118f"),
    (COMPAT_REGISTRY, "f9ed1fed3b674b5535f624c1"),
    (THEMES, "ac4551d20a57bff2283fbaaa 5530bcc063321561e95755fb a8f8c94f11907e60f0f8f67b \
        7cc06516ae3ce91d0cc9d7ad"),
    (r"Hyva\Theme\Service\HyvaBaseThemesDiXmlReader", "dfaba069552936f0d81b0d9d"),
    (r"Hyva\Theme\Service\CurrentTheme", "ffc068bef3cb97ce4fd30815 6718cccc036f569c61d466a0"),
];

/// What Hyvä does to a shop's static files. By default, nothing.
#[derive(Debug, Default, Hash)]
pub(crate) struct Hyva {
    /// A deploy leaves out the paths that start with `tailwind/`.
    pub(crate) drops_tailwind: bool,
    /// A Hyvä theme's scripts and stylesheets get their `.min` names and keep their content.
    pub(crate) keeps_code: bool,
    /// Templates in a Hyvä theme's folder are only trimmed at the end.
    pub(crate) keeps_templates: bool,
    /// The last fallback folder for files of no module.
    pub(crate) email_fallback: Option<PathBuf>,
    /// A deploy publishes the files of `Hyva_Email` as files of no module.
    pub(crate) email_files_lose_module: bool,
    /// `None` before Hyvä had such a list.
    base_themes: Option<Vec<String>>,
}

/// What modules tell Hyvä in `di.xml`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Arguments {
    base_themes: IndexMap<String, bool>,
}

impl Hyva {
    /// A plugin that we do not know, and that the operator trusts, is taken to do as it used to.
    pub(super) fn new(
        changes: &[Change],
        arguments: &Arguments,
        components: &Components,
        settings: &Settings,
    ) -> Self {
        let has = |plugin: &str| {
            let mut own = changes
                .iter()
                .filter(|change| change.class.as_deref() == Some(plugin));
            own.any(|change| !change.is_in_force(settings))
        };
        let email = components
            .module("Hyva_Email")
            .filter(|_| has(EMAIL_FALLBACK));
        let base_themes = arguments.base_themes.iter().filter(|(_, is_on)| **is_on);
        let base_themes = base_themes.map(|(code, _)| code.clone()).collect();
        Self {
            drops_tailwind: has(TAILWIND),
            keeps_code: has(CODE),
            keeps_templates: has(TEMPLATES),
            email_fallback: email.map(|module| module.path.join("view/frontend/web")),
            email_files_lose_module: has(EMAIL_FILES),
            base_themes: (!arguments.base_themes.is_empty()).then_some(base_themes),
        }
    }

    /// `lineage` is a theme and its ancestors.
    pub(crate) fn is_hyva_theme(&self, lineage: &[&Theme]) -> bool {
        lineage.iter().any(|theme| match &self.base_themes {
            Some(codes) => codes.contains(&theme.code),
            None => theme.area == "frontend" && theme.code.starts_with("Hyva/"),
        })
    }
}

impl Arguments {
    /// Takes in an element of `di.xml` that is about `class`.
    pub(super) fn read(&mut self, class: &str, element: Node) {
        let arguments = xml::children(element, "arguments").flat_map(|all| all.children());
        let is_list =
            |node: &Node| class == THEMES && node.attribute("name") == Some("hyvaBaseThemes");
        for item in arguments
            .filter(is_list)
            .flat_map(|list| xml::children(list, "item"))
        {
            let is_on = !matches!(xml::text(item).trim(), "false" | "0" | "");
            self.base_themes
                .extend(item.attribute("name").map(|code| (code.into(), is_on)));
        }
    }
}

/// Whether we know the code of `class`, and of every class of Hyvä's that it uses.
pub(super) fn is_known(class: &str, classes: &mut Classes) -> bool {
    is_listed(class, KNOWN, classes)
}

pub(super) fn is_listed(class: &str, list: &[(&str, &str)], classes: &mut Classes) -> bool {
    let mut needed = indexmap::IndexSet::from([class.to_owned()]);
    let mut checked = 0;
    while let Some(name) = needed.get_index(checked) {
        let listed = list.iter().find(|(known, _)| known == name);
        let known = listed.and_then(|(name, digests)| {
            let class = classes.get(name)?;
            digests.contains(&class.digest).then_some(class)
        });
        let Some(known) = known else {
            return false;
        };
        let used = known
            .members
            .iter()
            .flat_map(Member::pieces)
            .filter_map(Piece::class);
        needed.extend(
            used.filter(|name| name.starts_with(r"Hyva\"))
                .map(String::from),
        );
        checked += 1;
    }
    true
}
