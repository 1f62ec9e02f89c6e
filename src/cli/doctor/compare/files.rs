//! Compares stylesheets, scripts and resized images.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::Comparison;
use super::trial::{Kind, Outcome, Trial, timed};
use crate::assets::{Pipeline, deploy};
use crate::catalog::{self, Batch, theme_of};
use crate::cli::doctor::installation;
use crate::error::{Error, Result};
use crate::shop::{Scope, ScopedConfig, Theme, Themes};

/// The peak signal-to-noise ratio, in decibels, from which two encodings of a picture look the same.
const ALIKE_FROM: f64 = 32.0;

impl Comparison<'_> {
    pub(super) fn static_files(&self, kind: Kind, extension: &str) -> Result<Vec<Trial>> {
        let (themes, config) = (self.shop.themes()?, self.shop.scoped_config()?);
        let run_code = std::env::var("MAGE_RUN_CODE").ok();
        let pipeline = Pipeline::new(self.shop, installation::mode(self.shop)?)?;
        let pipeline = pipeline.for_run_code(run_code.as_deref());
        let in_use = themes_in_use(&themes, &config);
        let mut trials = Vec::new();
        for (done, (theme, scope)) in in_use.iter().enumerate() {
            let share = (self.count - trials.len()).div_ceil(in_use.len() - done);
            let any_file = format!(
                "/static.php?resource={}/en_US/mage/url.js",
                theme.full_path()
            );
            self.scratch()?.warm_up(self.php, &any_file);
            for sample in pipeline.samples(theme, *scope, extension, share)? {
                let compare = |trial| self.static_file(trial, &sample);
                trials.push(self.attempt(kind, &sample.resource, compare));
            }
        }
        Ok(trials)
    }

    fn static_file(&self, trial: Trial, sample: &deploy::Sample) -> Result<Trial> {
        let scratch = self.scratch()?;
        let resource = utf8_percent_encode(&sample.resource, NON_ALPHANUMERIC);
        let theirs = timed(|| scratch.ask(self.php, &format!("/static.php?resource={resource}")))?;
        let ours = match timed(|| sample.make()) {
            Ok(ours) => ours,
            Err(error) => return Ok(trial.failed(&error)),
        };
        Ok(trial
            .with_times(&ours, &theirs)
            .by_bytes(&ours.answer, &theirs.answer))
    }

    pub(super) fn images(&self) -> Result<Vec<Trial>> {
        let batch = Batch::plan(self.shop, true)?;
        self.scratch()?
            .warm_up(self.php, "/media/catalog/product/m/i/missing.jpg");
        let attempt = |sample: &catalog::Sample| {
            let compare = |trial| self.image(trial, sample);
            self.attempt(Kind::Image, &sample.url_path(), compare)
        };
        Ok(batch.samples(self.count)?.iter().map(attempt).collect())
    }

    fn image(&self, trial: Trial, sample: &catalog::Sample) -> Result<Trial> {
        let scratch = self.scratch()?;
        if let Some(original) = sample.original_file() {
            scratch.lend(original)?;
        }
        let uri = sample.url_path();
        let theirs = timed(|| scratch.ask(self.php, &uri))?;
        let name = percent_decode_str(uri.trim_start_matches("/media/")).decode_utf8_lossy();
        if !scratch.media().join(&*name).is_file() {
            return Err(Error::new(
                "PHP makes no such image, and sends its placeholder",
            ));
        }
        let ours = match timed(|| sample.make()) {
            Ok(ours) => ours,
            Err(error) => return Ok(trial.failed(&error)),
        };
        let trial = trial.with_times(&ours, &theirs);
        Ok(
            match catalog::Sample::likeness(&ours.answer, &theirs.answer) {
                Ok(f64::INFINITY) => trial,
                Ok(decibels @ ALIKE_FROM..) => {
                    trial.ended(Outcome::Alike, format!("PSNR {decibels:.1} dB"))
                }
                Ok(decibels) => trial.ended(
                    Outcome::Differs,
                    format!("the pictures' PSNR is {decibels:.1} dB, under {ALIKE_FROM}"),
                ),
                Err(error) => trial.ended(Outcome::Differs, error),
            },
        )
    }
}

/// Each store view's theme, once, and then the admin's. Where no store's can be told, all of them.
fn themes_in_use<'a>(themes: &'a Themes, config: &'a ScopedConfig) -> Vec<(&'a Theme, Scope<'a>)> {
    let stores = config
        .stores()
        .iter()
        .filter(|store| store.id != 0 && store.is_active);
    let mut in_use: Vec<(&Theme, Scope)> = Vec::new();
    for scope in stores.map(Scope::Store) {
        let is_new = |theme: &&Theme| in_use.iter().all(|(known, _)| known.code != theme.code);
        in_use.extend(
            theme_of(themes, config, scope)
                .filter(is_new)
                .map(|theme| (theme, scope)),
        );
    }
    let knows_none = in_use.is_empty();
    let others = themes
        .iter()
        .filter(|theme| knows_none || theme.area == "adminhtml");
    in_use.extend(others.map(|theme| (theme, Scope::Default)));
    in_use
}
