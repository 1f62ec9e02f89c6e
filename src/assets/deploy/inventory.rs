//! Every source file of a package, and which of them the fallback would choose.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::assets::asset::{Asset, extension, file_name, is_php};
use crate::assets::fallback::{self, Owner};
use crate::assets::listing;
use crate::assets::package::Package;
use crate::assets::pipeline::FRONTEND_AREA;
use crate::error::Result;
use crate::shop::Hyva;

/// The documentation of Magento's LESS library, which lies in `lib/web`.
const LIBRARY_DOCS: &str = "css/docs";
/// The sources and tools from which a Hyvä theme's stylesheet is built.
const TAILWIND: &str = "tailwind/";
const HYVA_EMAIL: &str = "Hyva_Email";

pub(super) struct Source {
    pub(super) path: PathBuf,
    pub(super) version: u64,
    pub(super) owner: Owner,
    pub(super) localized: bool,
}

/// Each asset's sources in the order of the fallback. Modules stand in their order of registration.
pub(super) struct Inventory {
    assets: IndexMap<Asset, Vec<Source>, FxBuildHasher>,
    hyva: Arc<Hyva>,
    /// Whether the files of Hyvä's e-mail module are published as if they were in `lib/web`.
    has_email_files: bool,
    /// Positions in `assets`, by the published name without its module.
    namesakes: OnceLock<FxHashMap<String, Vec<usize>>>,
}

impl Inventory {
    pub(super) fn of(package: &Package) -> Result<Self> {
        let components = &package.pipeline.components;
        let modules = components.registered_modules().map(|module| &*module.name);
        let modules = modules.filter(|name| components.is_enabled(name));
        // Magento asks only `config.php`, so a theme's files for a removed module are deployed.
        let is_absent = |name: &&str| components.module(name).is_none();
        let modules = modules.chain(components.enabled_names().filter(is_absent));
        let modules = modules.map(Some);
        let own_locale = format!("i18n/{}/", package.locale);
        let mut assets: IndexMap<_, Vec<_>, _> = IndexMap::default();
        for module in [None].into_iter().chain(modules) {
            for root in fallback::roots(package, module) {
                for file in package.pipeline.listing(&root.web)?.iter() {
                    let name = match (root.localized, root.owner) {
                        (true, _) => file.name.strip_prefix(&own_locale),
                        (_, Owner::Theme(_)) if is_for_a_locale(&file.name) => None,
                        (_, Owner::Base)
                            if module.is_none() && file.name.starts_with(LIBRARY_DOCS) =>
                        {
                            None
                        }
                        _ => Some(&*file.name),
                    };
                    let Some(name) = name else { continue };
                    assets
                        .entry(Asset::new(module, name))
                        .or_default()
                        .push(Source {
                            path: root.web.join(&file.name),
                            version: file.version,
                            owner: root.owner,
                            localized: root.localized,
                        });
                }
            }
        }
        let hyva = package.pipeline.hyva.clone();
        Ok(Self {
            assets,
            has_email_files: hyva.email_files_lose_module && package.area() == FRONTEND_AREA,
            hyva,
            namesakes: OnceLock::new(),
        })
    }

    pub(super) fn find(&self, asset: &Asset) -> Option<&Source> {
        self.assets.get(asset)?.first()
    }

    /// Every source, of any module, that is published as `file` there. Overridden ones too.
    pub(super) fn namesakes(&self, file: &str) -> impl Iterator<Item = (Asset, &Source)> {
        let namesakes = self.namesakes.get_or_init(|| {
            let mut namesakes = FxHashMap::<_, Vec<_>>::default();
            for (position, source) in self.assets.iter().enumerate() {
                if let Some(output) = self.published(source) {
                    namesakes.entry(output.file).or_default().push(position);
                }
            }
            namesakes
        });
        let positions = namesakes.get(file).into_iter().flatten();
        let assets = positions.filter_map(|position| self.assets.get_index(*position));
        assets.flat_map(move |(asset, sources)| {
            sources
                .iter()
                .map(move |source| (asset.sibling(file), source))
        })
    }

    fn sources(&self) -> impl Iterator<Item = (&Asset, &Source)> {
        let assets = self.assets.iter();
        assets.flat_map(|(asset, sources)| sources.iter().map(move |source| (asset, source)))
    }

    /// What the sources are published as, by path: `a.less` as `a.css`, and `_a.less` not at all.
    pub(super) fn outputs(&self) -> BTreeMap<String, Asset> {
        let outputs = self
            .assets
            .iter()
            .filter_map(|source| self.published(source));
        outputs.map(|asset| (asset.path(), asset)).collect()
    }

    fn published(&self, (asset, sources): (&Asset, &Vec<Source>)) -> Option<Asset> {
        let is_left_out = match asset.module.as_deref() {
            None if self.hyva.drops_tailwind && asset.file.starts_with(TAILWIND) => true,
            None => sources[0].owner == Owner::HyvaEmail && !self.has_email_files,
            Some(module) => module == HYVA_EMAIL && self.hyva.email_files_lose_module,
        };
        output_of(asset).filter(|_| !is_left_out)
    }

    /// Changes when a source is added or removed, but not when one is edited.
    pub(super) fn shape(&self) -> u64 {
        let paths: Vec<_> = self
            .sources()
            .map(|(_, source)| source.path.as_os_str())
            .collect();
        listing::fingerprint(paths)
    }

    /// Whether stylesheets can come out differently than in another locale.
    pub(super) fn has_localized_styles(&self) -> bool {
        let mut localized = self.sources().filter(|(_, source)| source.localized);
        localized.any(|(asset, _)| matches!(extension(&asset.file), "less" | "css"))
    }
}

fn output_of(source: &Asset) -> Option<Asset> {
    match source.file.strip_suffix(".less") {
        Some(_) if file_name(&source.file).starts_with('_') => None,
        Some(stem) => Some(source.sibling(format!("{stem}.css"))),
        None => (!is_php(&source.file)).then(|| source.clone()),
    }
}

fn is_for_a_locale(name: &str) -> bool {
    let folder = name
        .strip_prefix("i18n/")
        .and_then(|rest| rest.split_once('/'));
    folder.is_some_and(|(code, _)| code.bytes().all(|b| b == b'_' || b.is_ascii_alphabetic()))
}
