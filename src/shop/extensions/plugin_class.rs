//! Which methods a plugin intercepts. `di.xml` does not say: only its PHP class does.

use std::sync::LazyLock;

use regex::Regex;

use crate::files::{Watch, text};
use crate::php::{self, Word};
use crate::shop::Components;

/// The methods that `class` intercepts, or `None` if its own file does not tell all of them.
pub(super) fn intercepted(
    class: &str,
    components: &Components,
    watch: &mut Watch,
) -> Option<Vec<String>> {
    let [vendor, module, rest] = class.splitn(3, '\\').collect::<Vec<_>>()[..] else {
        return None;
    };
    let folder = &components.module(&format!("{vendor}_{module}"))?.path;
    let file = format!("{}.php", rest.replace('\\', "/"));
    let mut places = [folder.join(&file), folder.join("src").join(&file)].into_iter();
    let path = places.find(|path| watch.add(path))?;
    let words = php::words(&text::read_bytes(&path).ok()??)?;

    let body = &words[words.iter().position(|word| is_keyword(word, "class"))?..];
    let mut before_methods = body.iter().take_while(|word| !is_keyword(word, "function"));
    if before_methods.any(|word| is_keyword(word, "extends") || is_keyword(word, "use")) {
        return None;
    }
    let functions = body
        .windows(2)
        .filter(|pair| is_keyword(&pair[0], "function"));
    let methods = functions.filter_map(|pair| {
        let mut prefixes = ["before", "around", "after"].into_iter();
        prefixes.find_map(|prefix| pair[1].text.strip_prefix(prefix))
    });
    let matters = |method: &&str| *method != "GetExcludes" || !names_only_other_hosts(body);
    Some(methods.filter(matters).map(with_small_initial).collect())
}

/// Payment modules keep their provider's scripts from being minified. Those are no files of the
/// shop's, so this changes none of them.
fn names_only_other_hosts(words: &[Word]) -> bool {
    static HOST: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?:^|:)//|^/?[a-z0-9.\\-]+\.(?:com|net|org|io)(?:/|$)")
            .expect("a valid pattern")
    });
    let strings = words.iter().filter(|word| word.is_string);
    let mut patterns = strings
        .filter(|word| !matches!(&*word.text, "js" | "css"))
        .peekable();
    patterns.peek().is_some() && patterns.all(|word| HOST.is_match(&word.text))
}

fn is_keyword(word: &Word, keyword: &str) -> bool {
    !word.is_string && word.text.eq_ignore_ascii_case(keyword)
}

fn with_small_initial(name: &str) -> String {
    let (initial, rest) = name.split_at_checked(1).unwrap_or((name, ""));
    initial.to_ascii_lowercase() + rest
}
