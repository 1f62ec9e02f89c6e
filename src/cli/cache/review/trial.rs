//! Finds out by which of a visitor's inputs the pages differ.
//!
//! A visitor who differs in everything at once comes first, so that a shop without differences
//! costs few requests. Only if that one gets another page is each input tried alone.

use std::time::{Duration, Instant};

use indexmap::IndexMap;

use super::pages::Page;
use super::sample::{self, Sample};
use super::visitor::{self, Visitor};
use super::way::Way;
use crate::cli::host::Client;
use crate::error::{Context, Error, Result};
use crate::gateway::Backend;
use crate::shop::{HitCode, Input, Shop};

/// A product that is shown at random must not seem to stay with one visitor.
const RENDERS_TO_BE_SURE: usize = 8;
const TIME_LIMIT: Duration = Duration::from_secs(90);

#[derive(Default)]
pub(super) struct Trial {
    /// Each with a page that showed it.
    pub(super) differences: IndexMap<Input, String>,
    /// What the header `Vary` of each page names, and so keeps apart.
    pub(super) declared: Vec<Input>,
    /// What could not be tried, and why.
    pub(super) gap: Option<String>,
    compared: usize,
    has_tried_browsers: bool,
}

/// One page, and what a plain visitor got for it.
struct Comparison<'a> {
    shop: &'a Shop,
    page: &'a Page,
    way: Way,
    plain: Vec<Sample>,
    deadline: Instant,
}

impl Trial {
    pub(super) fn run(shop: &Shop, php: Option<&str>, pages: &[Page], code: &HitCode) -> Self {
        let mut variations = visitor::variations(code);
        variations.retain(|input, _| !input.is_kept_apart(shop.settings()));
        if has_design_exceptions(shop) {
            variations.shift_remove(&Input::browser());
        }
        if shop.maintenance().is_on() {
            variations.shift_remove(&Input::Address);
        }
        let mut trial = Self {
            has_tried_browsers: variations.contains_key(&Input::browser()),
            ..Self::default()
        };
        let (deadline, mut failure) = (Instant::now() + TIME_LIMIT, None);
        for page in pages {
            let compared = Comparison::begin(shop, php, page, deadline).and_then(|comparison| {
                comparison.map_or(Ok(()), |it| trial.compare(&it, &variations))
            });
            failure = failure.or(compared.err().map(|error| format!("{page}: {error}")));
        }
        trial.gap = match (trial.compared, failure) {
            (0, None) => Some("pages could not be compared: no base URL leads to one".into()),
            (0, Some(why)) => Some(format!("pages could not be compared: {why}")),
            (_, why) => why.map(|why| format!("some pages could not be compared: {why}")),
        };
        trial
    }

    /// Whether pages were compared, and were the same for each browser.
    pub(super) fn clears_browsers(&self) -> bool {
        self.compared > 0
            && self.has_tried_browsers
            && !self.differences.contains_key(&Input::browser())
    }

    fn compare(
        &mut self,
        page: &Comparison,
        variations: &IndexMap<Input, Vec<String>>,
    ) -> Result<()> {
        let declared = Vec::from_iter(page.plain.iter().flat_map(|it| it.varies_by.clone()));
        match self.compared {
            0 => self.declared.clone_from(&declared),
            _ => self.declared.retain(|input| declared.contains(input)),
        }
        for turn in 0..variations.values().map(Vec::len).max().unwrap_or(0) {
            let is_open = |input: &Input| {
                let can_vary = *input != Input::Address || page.way.can_choose_address();
                can_vary && !declared.contains(input) && !self.differences.contains_key(input)
            };
            let open = variations.iter().filter(|(input, _)| is_open(input));
            let visitor: Visitor = open
                .filter_map(|(input, values)| Some((input.clone(), values.get(turn)?.clone())))
                .collect();
            if visitor.is_empty() || !page.differs_for(&visitor, 2)? {
                continue;
            }
            for (input, value) in visitor {
                if page.differs_for(&vec![(input.clone(), value)], RENDERS_TO_BE_SURE)? {
                    self.differences.insert(input, page.page.to_string());
                }
            }
        }
        self.compared += 1;
        Ok(())
    }
}

impl<'a> Comparison<'a> {
    /// Takes the first way on which a plain visitor gets the page. `None` if it is gone, as that of
    /// a disabled product is.
    fn begin(
        shop: &'a Shop,
        php: Option<&str>,
        page: &'a Page,
        deadline: Instant,
    ) -> Result<Option<Self>> {
        let address = plain_address(shop)?;
        let on = |way| {
            let plain = Vec::new();
            let mut comparison = Self {
                shop,
                page,
                way,
                plain,
                deadline,
            };
            comparison.fetch_plain().map(|status| (status, comparison))
        };
        if let Some(backend) = php.and_then(|php| Backend::parse(php).ok())
            && let Ok((200, comparison)) = on(Way::Backend(backend, address))
        {
            return Ok(Some(comparison));
        }
        match on(Way::Site(Client::new(page.entrance.clone())))? {
            (200, comparison) => Ok(Some(comparison)),
            (404, _) => Ok(None),
            (401, _) => Err(Error::new("it asks for a password")),
            (status, _) => Err(Error::new(format!("its status is {status}"))),
        }
    }

    /// Gives the status. It asks twice, so that what tells a hit from a miss does not count.
    fn fetch_plain(&mut self) -> Result<u16> {
        for _ in 0..2 {
            let sample = self.ask("", &Visitor::new())?;
            if sample.status != 200 {
                return Ok(sample.status);
            }
            self.plain.push(sample);
        }
        Ok(200)
    }

    /// Whether a difference lasts through so many further renders. A new query makes Magento's own
    /// cache miss, and the plain visitor asks first, so that it keeps that one's page.
    fn differs_for(&self, visitor: &Visitor, renders: usize) -> Result<bool> {
        let (mut plain, mut other) = (Vec::new(), vec![self.ask("", visitor)?]);
        loop {
            let all_plain = Vec::from_iter(self.plain.iter().chain(&plain));
            let differs = sample::differ(&all_plain, &Vec::from_iter(&other));
            if !differs || plain.len() == renders {
                return Ok(differs);
            }
            let query = format!("portico_review={}", fastrand::u32(..));
            plain.push(self.ask(&query, &Visitor::new())?);
            other.push(self.ask(&query, visitor)?);
        }
    }

    fn ask(&self, query: &str, visitor: &Visitor) -> Result<Sample> {
        match Instant::now() < self.deadline {
            true => self.way.ask(self.shop, self.page, query, visitor),
            false => Err(Error::new("PHP is too slow")),
        }
    }
}

/// In maintenance, one that is let through.
fn plain_address(shop: &Shop) -> Result<String> {
    let maintenance = shop.maintenance();
    if !maintenance.is_on() {
        return Ok("127.0.0.1".into());
    }
    let allowed = maintenance.allowed()?;
    let address = allowed.entries().find(|entry| !entry.contains('/'));
    (address.map(String::from)).context(|| "the shop is in maintenance mode")
}

/// With them pages differ by browser, and `http_cache` keeps those apart by itself.
fn has_design_exceptions(shop: &Shop) -> bool {
    shop.scoped_config().is_ok_and(|config| {
        let rules = |scope| config.get(scope, "design/theme/ua_regexp");
        config
            .scopes()
            .filter_map(rules)
            .any(|it| it.contains("regexp"))
    })
}
