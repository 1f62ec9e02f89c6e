//! What a deploy makes itself and what it leaves to Magento, as far as that is known beforehand.

use super::options::{Options, Strategy};
use super::selection::Chosen;
use super::version;
use crate::assets::doubt::{Doubt, unsure};
use crate::assets::minify::TemplateRules;
use crate::assets::pipeline::Pipeline;
use crate::assets::{installed, styles, translation};
use crate::error::{Error, Result};
use crate::shop::{Boot, Mode, Part, Rows, Shop, Snippet};

pub(crate) const EVERYTHING: &str = "the whole deploy";

pub(super) struct Plan<'a> {
    pub(super) pipeline: &'a Pipeline<'a>,
    pub(super) chosen: Chosen<'a>,
    /// Why the bundles are left to Magento, if they are.
    pub(super) bundles: Option<Doubt>,
    /// `None` if none are wanted.
    pub(super) templates: Option<Result<TemplateRules, Doubt>>,
}

impl<'a> Plan<'a> {
    /// Unsure if all is left to Magento.
    pub(super) fn new(pipeline: &'a Pipeline, options: &Options) -> Result<Self> {
        pipeline.require(Part::Packages)?;
        if options.strategy == Strategy::Compact {
            return Err(Error::unsure("Portico does not have the compact strategy"));
        }
        translation::require_dictionary_strategy(pipeline)?;
        styles::require_compilation_on_server(pipeline)?;
        require_only_less(pipeline)?;
        let chosen = options.selection.choose(pipeline)?;
        for package in &chosen.packages {
            package.minification()?;
        }
        let bundles = pipeline.require(Part::Bundles).err();
        let templates = || {
            let rules = pipeline.require(Part::Templates);
            let rules = rules.and_then(|()| installed::template_rules(pipeline));
            rules.map_err(|why| Doubt::new("the minified templates", why))
        };
        Ok(Self {
            pipeline,
            chosen,
            bundles: bundles
                .filter(|_| options.makes_bundles())
                .map(|why| Doubt::new("the bundles", why)),
            templates: wants_templates(pipeline, options).then(templates),
        })
    }
}

/// An extension that compiles other sources than LESS changes which files a package has.
fn require_only_less(pipeline: &Pipeline) -> Result<()> {
    const SNIPPET: Snippet = Snippet {
        name: "compiled-kinds",
        code: include_str!("compiled_kinds.php"),
        boot: Boot::Global,
    };
    let Some(reason) = pipeline.doubt(Part::Stylesheets) else {
        return Ok(());
    };
    let kinds = ["scss", "sass", "styl", "stylus", "pcss", "sss"];
    // If PHP fails, it fails again with the stylesheets, and that error says more.
    let compiled = pipeline.shop.ask_php::<Vec<String>>(&SNIPPET, &kinds);
    match compiled.unwrap_or_default().first() {
        Some(kind) => Err(Error::unsure(format!(
            "{reason}, and .{kind} files are compiled"
        ))),
        None => Ok(()),
    }
}

/// Outside the shop's own `pub/static`, only where its pages need them.
pub(super) fn wants_templates(pipeline: &Pipeline, options: &Options) -> bool {
    let are_used = || {
        pipeline.config().map_or(true, |config| {
            let mut scopes = config.scopes();
            scopes.any(|scope| config.flag(scope, "dev/template/minify_html"))
        })
    };
    options.templates && (options.is_in_place(pipeline.shop) || are_used())
}

/// A look at the shop, with its settings read.
pub(super) fn pipeline<'a>(shop: &'a Shop, mode: Mode, options: &Options) -> Result<Pipeline<'a>> {
    let mut pipeline = Pipeline::new(shop, mode).map_err(unsure)?.for_deploy();
    if options.use_database {
        let Err(error) = pipeline.read_config(Rows::Fresh) else {
            return Ok(pipeline);
        };
        // With other settings than the shop's, a deploy would take away files that its pages name.
        if options.is_in_place(shop) && version::exists(options.out(shop)) {
            return Err(unsure(error).context(
                "cannot read the shop's settings (to use only those in files, pass --no-database)",
            ));
        }
        log::warn!("using only the settings in files: {error}");
    }
    pipeline.read_config(Rows::Ignored).map_err(unsure)?;
    Ok(pipeline)
}
