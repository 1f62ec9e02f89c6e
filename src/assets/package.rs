//! The static files of one theme in one locale: its settings, and the names that they lead to.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::OnceLock;

use serde_json::json;

use super::asset::{Asset, extension};
use super::doubt::unsure;
use super::minify::{self, Minification, is_minified};
use super::pipeline::{ADMIN_AREA, Pipeline};
use crate::error::{Context, Result};
use crate::shop::{Component, Dir, Mode, Part, Scope, Snippet, Theme};

/// Published under `area/Vendor/theme/locale`.
pub(super) struct Package<'a> {
    pub(super) pipeline: &'a Pipeline<'a>,
    /// The theme, then its ancestors.
    pub(super) lineage: Vec<&'a Theme>,
    pub(super) locale: String,
    pub(super) path: String,
    minification: OnceLock<Result<Minification>>,
}

impl<'a> Package<'a> {
    /// Unsure if the theme's ancestors are not known, as Magento may do without them.
    pub(super) fn new(pipeline: &'a Pipeline, theme: &'a Theme, locale: &str) -> Result<Self> {
        let lineage = pipeline.themes().lineage(theme);
        Ok(Self {
            pipeline,
            lineage: lineage.map_err(unsure)?,
            locale: locale.into(),
            path: format!("{}/{locale}", theme.full_path()),
            minification: OnceLock::new(),
        })
    }

    pub(super) fn theme(&self) -> &'a Theme {
        self.lineage[0]
    }

    pub(super) fn area(&self) -> &'a str {
        &self.theme().area
    }

    pub(super) fn scope(&self) -> Result<Scope<'a>> {
        let store = self.pipeline.store()?.filter(|_| self.area() != ADMIN_AREA);
        Ok(store.map_or(Scope::Default, Scope::Store))
    }

    /// The enabled modules whose output is not switched off, in their order.
    pub(super) fn modules_with_output(&self) -> Result<Vec<&Component>> {
        let names = self.names_with_output()?.into_iter();
        let installed = names.filter_map(|name| self.pipeline.components.module(name));
        Ok(installed.collect())
    }

    /// The same by name, with those that are enabled but not installed.
    pub(super) fn names_with_output(&self) -> Result<Vec<&str>> {
        let config = self.pipeline.config()?;
        let switches = config.children(self.scope()?, "advanced/modules_disable_output");
        let has_output = |name: &str| matches!(switches.get(name), None | Some(&("" | "0")));
        let names = self.pipeline.components.enabled_names();
        Ok(names.filter(|name| has_output(name)).collect())
    }

    /// Where Magento lays out the package's LESS, with a final slash. less.php 3 writes this into a
    /// stylesheet when `data-uri()` misses its file.
    pub(super) fn scratch_folder(&self) -> String {
        let folder = self.pipeline.shop.dir(Dir::ViewPreprocessed);
        format!("{}/{}/", folder.display(), self.path)
    }

    /// The same package as it would be with minification off.
    pub(super) fn unminified(self) -> Self {
        let minification = Ok(Minification::default()).into();
        Self {
            minification,
            ..self
        }
    }

    pub(super) fn minification(&self) -> Result<&Minification> {
        let read = || match self.pipeline.mode {
            Mode::Developer => Ok(Minification::default()),
            _ => Minification::new(self.pipeline.config()?, self.scope()?, |kind| {
                self.pipeline.require(Part::Minification)?;
                self.minify_excludes(kind)
            }),
        };
        let minification = self.minification.get_or_init(read);
        minification.as_ref().map_err(Clone::clone)
    }

    fn minify_excludes(&self, kind: &str) -> Result<Vec<String>> {
        let pipeline = self.pipeline;
        let Some(reason) = pipeline.doubt(Part::MinifyExcludes) else {
            return Ok(minify::excludes(pipeline.config()?, self.scope()?, kind));
        };
        let snippet = Snippet {
            name: "minify-excludes",
            code: include_str!("minify/excludes.php"),
            boot: pipeline.boot(self.area()),
        };
        let store = pipeline.store()?.map(|store| &store.code);
        let lists = (pipeline.shop)
            .ask_php::<BTreeMap<String, Vec<String>>>(&snippet, &json!({ "store": store }))
            .context(|| reason)?;
        Ok(lists.get(kind).cloned().unwrap_or_default())
    }

    /// Where a deploy puts `asset`, relative to the package.
    pub(super) fn published_path(&self, asset: &Asset) -> Result<String> {
        // Exclude patterns are matched against the path from the top of `pub/static`.
        let path = format!("{}/{}", self.path, asset.path());
        Ok(self.minification()?.add_sign(&path)[self.path.len() + 1..].to_owned())
    }

    /// The source of a script or stylesheet, and whether it is still to be minified.
    ///
    /// Where minification is on, a ready-made `.min` file anywhere in the fallback comes first.
    pub(super) fn minifiable_source(
        &self,
        asset: &Asset,
        find: &mut impl FnMut(&Asset) -> Option<PathBuf>,
    ) -> Result<(Option<PathBuf>, bool)> {
        let minification = self.minification()?;
        let signed = minification.add_sign(&asset.file);
        let source = find(&asset.sibling(&*signed))
            .or_else(|| find(&asset.sibling(minification.without_sign(&signed)?)));
        let minify = !self.keeps_code()
            && minification.is_on(extension(&asset.file))
            && is_minified(&self.published_path(asset)?)
            && !source
                .iter()
                .any(|path| is_minified(&path.to_string_lossy()));
        Ok((source, minify))
    }

    /// Hyvä gives its themes' scripts and stylesheets their `.min` names, but no other content.
    pub(super) fn keeps_code(&self) -> bool {
        let hyva = &self.pipeline.hyva;
        hyva.keeps_code && hyva.is_hyva_theme(&self.lineage)
    }
}
