//! Which themes are deployed, and in which locales.

use indexmap::IndexSet;

use crate::assets::doubt::{Doubt, unsure};
use crate::assets::package::Package;
use crate::assets::pipeline::{ADMIN_AREA, Pipeline};
use crate::assets::translation::Packs;
use crate::assets::{fallback, listing, locale};
use crate::error::{Error, Result};
use crate::php::Value;
use crate::shop::{Scope, Theme};

#[derive(Clone)]
pub(crate) enum Filter {
    Only(Vec<String>),
    AllBut(Vec<String>),
}

impl Filter {
    fn admits(&self, name: &str) -> bool {
        match self {
            Self::Only(names) => names.iter().any(|listed| listed == name),
            Self::AllBut(names) => names.iter().all(|listed| listed != name),
        }
    }

    /// The first name that is asked for although it is not known.
    fn unknown(&self, is_known: impl Fn(&str) -> bool) -> Option<&String> {
        match self {
            Self::Only(names) => names.iter().find(|name| !is_known(name)),
            Self::AllBut(_) => None,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Selection {
    pub(crate) areas: Filter,
    pub(crate) themes: Filter,
    /// "All" are those in use, and those for which a theme has files.
    pub(crate) locales: Filter,
    /// Whether a theme's ancestors are deployed with it.
    pub(crate) parents: bool,
}

pub(super) struct Chosen<'a> {
    pub(super) packages: Vec<Package<'a>>,
    /// The themes that are left to Magento.
    pub(super) doubted: Vec<(&'a Theme, Doubt)>,
}

impl Default for Selection {
    fn default() -> Self {
        let all = || Filter::AllBut(Vec::new());
        Self {
            areas: all(),
            themes: all(),
            locales: all(),
            parents: true,
        }
    }
}

impl Selection {
    pub(super) fn choose<'a>(&self, pipeline: &'a Pipeline) -> Result<Chosen<'a>> {
        self.check_locales(pipeline)?;
        let themes = pipeline.themes();
        let (mut chosen, mut doubted) = (Vec::new(), Vec::new());
        for theme in themes.iter() {
            if !self.areas.admits(&theme.area) || !self.themes.admits(&theme.code) {
                continue;
            }
            if let Err(why) = themes.lineage(theme) {
                let what = format!("the theme {}", theme.full_path());
                doubted.push((theme, Doubt::new(what, why)));
                continue;
            }
            let locales = self.locales_of(pipeline, theme).map_err(unsure)?;
            let count = if self.parents { usize::MAX } else { 1 };
            for member in themes.lineage(theme)?.into_iter().take(count) {
                let common = &self.locales_of(pipeline, member)? & &locales;
                chosen.extend(common.into_iter().map(|locale| (member, locale)));
            }
        }
        chosen.sort_by_cached_key(|(theme, locale)| (theme.full_path(), locale.clone()));
        chosen.dedup_by_key(|(theme, locale)| (theme.full_path(), locale.clone()));
        match (self.unmatched(pipeline), chosen.len() + doubted.len()) {
            (Some(mistake), 0) => return Err(Error::new(mistake)),
            (None, 0) => return Err(Error::new("there is no theme and locale to deploy")),
            // A deploy script may still name a theme that has been removed.
            (Some(mistake), _) => log::warn!("{mistake}"),
            (None, _) => {}
        }
        let package = |(theme, locale): (_, String)| Package::new(pipeline, theme, &locale);
        let packages = chosen.into_iter().map(package).collect::<Result<_>>()?;
        Ok(Chosen { packages, doubted })
    }

    /// Names an area or a theme that is asked for and does not exist.
    fn unmatched(&self, pipeline: &Pipeline) -> Option<String> {
        let themes = || pipeline.themes().iter();
        let area = (self.areas).unknown(|area| themes().any(|theme| theme.area == area));
        let theme = (self.themes).unknown(|code| themes().any(|theme| theme.code == code));
        let known = Vec::from_iter(themes().map(Theme::full_path)).join(", ");
        let name = area.or(theme)?;
        Some(format!("no theme matches {name:?}; the shop has {known}"))
    }

    fn check_locales(&self, pipeline: &Pipeline) -> Result<()> {
        let packs = Packs::read(&pipeline.components).map_err(unsure)?;
        let is_known = |code: &str| {
            locale::is_stock(code) || (locale::is_well_formed(code) && packs.has(code))
        };
        let neither = |code| {
            format!(
                "{code:?} is neither one of Magento's locales, such as en_US, nor that of a language pack"
            )
        };
        match (
            self.locales.unknown(locale::is_well_formed),
            self.locales.unknown(is_known),
        ) {
            (Some(code), _) => Err(Error::new(neither(code))),
            // A module may add it.
            (None, Some(code)) => Err(Error::unsure(neither(code))),
            (None, None) => Ok(()),
        }
    }

    fn locales_of(&self, pipeline: &Pipeline, theme: &Theme) -> Result<IndexSet<String>> {
        if let Filter::Only(locales) = &self.locales {
            return Ok(locales.iter().cloned().collect());
        }
        let mut locales = locales_in_use(pipeline, &theme.area)?;
        if let Some(bad) = locales.iter().find(|code| !locale::is_well_formed(code)) {
            return Err(Error::new(format!(
                "the shop's settings name the locale {bad:?}"
            )));
        }
        for theme in pipeline.themes().lineage(theme)? {
            let modules = fallback::module_folders(&theme.path)?;
            for folder in modules.iter().map(String::as_str).chain([""]) {
                let names = listing::names_in(&theme.path.join(folder).join("web/i18n"))?;
                locales.extend(
                    names
                        .into_iter()
                        .filter(|name| locale::is_well_formed(name)),
                );
            }
        }
        locales.retain(|code| self.locales.admits(code));
        Ok(locales.into_iter().collect())
    }
}

/// Those of the store views, or of the admin's users. As in Magento, a dumped store does not count.
fn locales_in_use(pipeline: &Pipeline, area: &str) -> Result<Vec<String>> {
    let database = pipeline.database()?;
    let mut locales = Vec::new();
    if area == ADMIN_AREA {
        let listed = pipeline.shop.config()?.at("admin_locales_for_deploy");
        let listed = listed.into_iter().flat_map(Value::entries);
        locales.push(locale::DEFAULT.to_owned());
        locales.extend(listed.filter_map(|(_, code)| Some(code.to_text()?.into_owned())));
        if let Some(database) = database {
            let sql = format!(
                "SELECT interface_locale FROM {}",
                database.table("admin_user")
            );
            let users = database
                .query_if_table_exists(&sql, &[])?
                .unwrap_or_default();
            locales.extend(
                users
                    .iter()
                    .filter_map(|user| Some(user.text("interface_locale")?.into())),
            );
        }
    } else if database.is_some() {
        let config = pipeline.config()?;
        let stores = config.stores().iter().filter(|store| store.id != 0);
        let locale = |store| config.get(Scope::Store(store), locale::SETTING);
        locales.extend(stores.map(|store| locale(store).unwrap_or(locale::DEFAULT).to_owned()));
    }
    if locales.is_empty() {
        locales.push(locale::DEFAULT.to_owned());
    }
    Ok(locales)
}
