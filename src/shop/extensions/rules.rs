//! How a hook is held against the table of Magento's classes.

use super::code::Code;
use super::part::Part;
use super::rule::Rule;
use super::table::{FRONT_CONTROLLERS, RULES};

/// Magento's own plugin that answers from the page cache. Its sort order is 0.
pub(super) const CACHE_PLUGIN: &str = "front-controller-builtin-cache";

/// The only event that Magento dispatches for a page that comes from its cache.
pub(super) const EVENT_OF_A_HIT: &str = "controller_front_send_response_before";

/// Popular plugins that only watch, or add a header that is the same for every visitor.
const HARMLESS_PLUGINS: [&str; 3] = [
    r"Hyva\Theme\Plugin\FrontController\HyvaHeaderPlugin",
    r"JustBetter\Sentry\Plugin\GlobalExceptionCatcher",
    r"JustBetter\Sentry\Plugin\SampleRequest",
];

/// What a hook reaches of its target.
pub(super) enum Touch {
    Method(String),
    /// What it is built with. That counts only where the whole class has a part.
    Arguments,
    Anything,
}

/// The rules about a class, which is named without a leading backslash.
pub(super) fn about(class: &str) -> impl Iterator<Item = &'static Rule> {
    RULES.iter().filter(move |rule| rule.covers_class(class))
}

/// The parts that a hook on `class` changes. `code` is `None` where it cannot be read.
pub(super) fn parts(class: &str, touch: &Touch, code: Option<&Code>) -> Vec<Part> {
    let mut parts = Vec::new();
    for rule in about(class).filter(|rule| rule.fits(code)) {
        let is_met = match touch {
            _ if rule.is_about_whole_class() => true,
            Touch::Method(method) => rule.names_method(method),
            Touch::Arguments => false,
            Touch::Anything => true,
        };
        if is_met {
            parts.extend(rule.parts);
            let covers_touch = rule.is_about_whole_class() || matches!(touch, Touch::Method(_));
            if rule.is_last && covers_touch {
                break;
            }
        }
    }
    parts
}

/// Whether a rule says what this very method does.
pub(super) fn names(class: &str, method: &str) -> bool {
    about(class).any(|rule| rule.names_method(method))
}

/// Whether a plugin's sort order decides if it runs ahead of the page cache.
pub(super) fn is_front_controller(class: &str) -> bool {
    about(class).any(|rule| rule.names == FRONT_CONTROLLERS)
}

/// Whether it is an entry point's application, or sends that one's answer.
pub(super) fn is_application(class: &str) -> bool {
    let applications = [
        r"Magento\Framework\AppInterface",
        r"Magento\Framework\App\StaticResource",
        r"Magento\Framework\File\Transfer\Adapter\Http",
        r"Magento\MediaStorage\Model\File\Storage\Response",
    ];
    applications
        .iter()
        .any(|name| name.eq_ignore_ascii_case(class))
}

pub(super) fn is_harmless_plugin(class: &str) -> bool {
    HARMLESS_PLUGINS.contains(&class)
}
