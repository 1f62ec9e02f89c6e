//! Looks, before `cache enable` changes anything, for what is right now and would be wrong after it.
//!
//! The shop's code says what a hit would skip. Then the `trial` asks PHP, by one `way` or the other,
//! for a few `pages` as different `visitor`s, and compares the `sample`s.

mod pages;
mod sample;
mod trial;
mod visitor;
mod way;

use std::collections::HashSet;

use crate::bootstrap::probe;
use crate::cli::host::{Client, Host, Pool};
use crate::shop::{Concern, Cure, Input, Shop};
use pages::Page;
use trial::Trial;

pub(super) struct Finding {
    pub what: String,
    pub remedy: Remedy,
}

pub(super) enum Remedy {
    /// `cache enable` adds `value` to this list setting, as part of its plan.
    Setting { name: String, value: String },
    /// No setting helps, or a rule would be skipped: refuse without --force. The text is the next step.
    Refuse(String),
    /// Worth a line in the plan.
    Note,
}

/// No two of them name the same value of a setting. One that `is_excused` is no reason to refuse.
pub(super) fn findings(
    shop: &Shop,
    host: Option<&Host>,
    is_excused: impl Fn(&str) -> bool,
) -> Vec<Finding> {
    let php = (host.and_then(Host::php)).or(shop.settings().php.as_deref());
    let code = shop.code_of_hits(php.and_then(|php| prepended(shop, php)).as_deref());
    let pages = pages::of(shop, host);
    let trial = Trial::run(shop, php, &pages, &code);

    let mut findings = Vec::from_iter(code.concerns.iter().filter_map(|it| of_code(it, &trial)));
    for (input, page) in &trial.differences {
        if code.concerns.iter().all(|it| it.input() != Some(input)) {
            findings.push(of_difference(input, page));
        }
    }
    let excused = findings.iter_mut().filter(|it| is_excused(&it.what));
    excused.for_each(Finding::excuse);
    findings.extend(host.and_then(of_relayed_site));
    findings.extend(of_unreached_stores(&pages));
    findings.extend(trial.gap.map(Finding::note));
    name_each_setting_once(&mut findings);
    findings
}

impl Finding {
    fn note(what: String) -> Self {
        let remedy = Remedy::Note;
        Self { what, remedy }
    }

    /// What a hit skips today is not lost by the switch.
    fn excuse(&mut self) {
        if let Remedy::Refuse(_) = self.remedy {
            *self = Self::note(format!("{}. The present cache does the same", self.what));
        }
    }
}

impl Remedy {
    fn setting((name, value): (&str, &str)) -> Self {
        let (name, value) = (name.into(), value.into());
        Self::Setting { name, value }
    }
}

/// The pool's file says so even where PHP cannot be asked.
fn prepended(shop: &Shop, php: &str) -> Option<String> {
    let of_pool = Pool::at(php).and_then(|pool| pool.prepended);
    of_pool.or_else(|| shop.prepended_script(php))
}

/// A few visits cannot show that code is harmless, so it counts unseen too. Only a page for each
/// browser costs so many hits that the trial must bear it out.
fn of_code(concern: &Concern, trial: &Trial) -> Option<Finding> {
    let seen = concern.input().and_then(|it| trial.differences.get(it));
    let is_about = |input: &Input| concern.input() == Some(input);
    if trial.declared.iter().any(is_about) {
        return None;
    }
    if is_about(&Input::browser()) && !concern.is_rule() && trial.clears_browsers() {
        return Some(Finding::note(format!(
            "{} that looks at the browser, but each browser got the same pages",
            concern.origin()
        )));
    }
    Some(Finding {
        what: match seen {
            Some(page) => format!("{concern}. Seen on {page}"),
            None => concern.to_string(),
        },
        remedy: match concern.cure() {
            Cure::Setting(name, value) => Remedy::setting((name, value)),
            Cure::ByHand(step) => Remedy::Refuse(step),
            Cure::NotNeeded => Remedy::Note,
        },
    })
}

fn of_difference(input: &Input, page: &str) -> Finding {
    let step = "find the code that does this, and move it into the web server or into JavaScript";
    Finding {
        what: format!("{page} differs by {input}, which http_cache does not see"),
        remedy: (input.setting()).map_or_else(|| Remedy::Refuse(step.into()), Remedy::setting),
    }
}

/// The daemon relays such a site untouched, and Magento would keep no pages either.
fn of_relayed_site(host: &Host) -> Option<Finding> {
    let site = host.sites.iter().find(|site| site.prepends_a_file)?;
    Some(Finding {
        what: format!(
            "{} sets auto_prepend_file, so PHP would render each of that site's pages anew",
            site.file.display()
        ),
        remedy: Remedy::Refuse("move that script's work into the web server".into()),
    })
}

/// A web server may send only Magento's own scripts to Portico.
fn of_unreached_stores(pages: &[Page]) -> Vec<Finding> {
    let reaches_portico = |page: &Page| {
        let path = format!("{}{}", page.folder, probe::URL_MARK);
        let client = Client::new(page.entrance.clone());
        let answer = client.ask("GET", &path, &[(probe::REQUEST_HEADER, "1")]);
        // A password stands before either.
        let answer = answer.ok().filter(|it| matches!(it.status, 200 | 404))?;
        Some(answer.header(probe::WAY_HEADER).is_some())
    };
    let (own, main): (Vec<_>, Vec<_>) = pages.iter().partition(|page| page.has_own_script());
    if own.is_empty() || main.first().and_then(|it| reaches_portico(it)) != Some(true) {
        return Vec::new();
    }
    let finding = |page: &&Page| Finding {
        what: format!(
            "the web server does not send pub/{} to Portico, so that store would have no page cache",
            page.script
        ),
        remedy: Remedy::Refuse(
            "run `portico enable` again; on shared hosting, set MAGE_RUN_CODE in .htaccess instead"
                .into(),
        ),
    };
    let unreached = own.iter().filter(|it| reaches_portico(it) == Some(false));
    unreached.map(finding).collect()
}

fn name_each_setting_once(findings: &mut [Finding]) {
    let mut named = HashSet::new();
    for finding in findings {
        if let Remedy::Setting { name, value } = &finding.remedy
            && !named.insert((name.clone(), value.clone()))
        {
            finding.remedy = Remedy::Note;
        }
    }
}
