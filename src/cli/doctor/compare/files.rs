//! Compares stylesheets, scripts and resized images.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::comparison::Comparison;
use crate::assets::{Pipeline, deploy};
use crate::catalog::{self, Batch, theme_of};
use crate::cli::doctor::installation;
use crate::cli::doctor::trial::{IMAGE_SIZES, Kind, Outcome, Trial, timed};
use crate::error::{Context, Error, Result};
use crate::shop::{Part, Scope, ScopedConfig, Theme, Themes};

/// The peak signal-to-noise ratio, in decibels, from which two encodings of a picture look the same.
const ALIKE_FROM: f64 = 32.0;

impl Comparison<'_> {
    pub(super) fn static_files(
        &self,
        kind: Kind,
        extension: &str,
        count: usize,
    ) -> Result<Vec<Trial>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let (themes, config) = (self.shop.themes()?, self.shop.scoped_config()?);
        let run_code = std::env::var("MAGE_RUN_CODE").ok();
        let pipeline = Pipeline::new(self.shop, installation::mode(self.shop)?)?;
        let pipeline = pipeline.for_run_code(run_code.as_deref());
        let in_use = themes_in_use(&themes, &config);
        let mut trials = Vec::new();
        for (done, (theme, scope)) in in_use.iter().enumerate() {
            let share = (count - trials.len()).div_ceil(in_use.len() - done);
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
        if sample.resource.ends_with("/js-translation.json")
            && let Err(error) = self.shop.require_part(Part::Translations)
        {
            return Ok(trial.failed(&error));
        }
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
        let mut trials = Vec::from_iter(batch.samples(self.count)?.iter().map(attempt));
        let changes = self.shop.changes()?;
        if changes.iter().any(|change| change.part == Part::ImageSizes) {
            trials.push(self.attempt(Kind::Image, IMAGE_SIZES, |trial| self.sizes(trial, &batch)));
        }
        Ok(trials)
    }

    /// PHP makes every size when it is asked for one, so by now its folders are its list.
    fn sizes(&self, trial: Trial, batch: &Batch) -> Result<Trial> {
        let theirs = names_in(&self.scratch()?.media().join("catalog/product/cache"))?;
        let ours = BTreeSet::from_iter(batch.hashes().map(String::from));
        Ok(match theirs.symmetric_difference(&ours).count() {
            0 => trial,
            count => trial.ended(
                Outcome::Differs,
                format!("{count} sizes are only on one side"),
            ),
        })
    }

    fn image(&self, trial: Trial, sample: &catalog::Sample) -> Result<Trial> {
        let scratch = self.scratch()?;
        if let Some(original) = sample.original_file() {
            scratch.lend(original)?;
        }
        let uri = sample.url_path();
        let theirs = timed(|| scratch.ask(self.php, &uri))?;
        let name = percent_decode_str(uri.trim_start_matches("/media/")).decode_utf8_lossy();
        let made = scratch.media().join(&*name);
        if !made.is_file() {
            return Err(Error::new(
                "PHP makes no such image, and sends its placeholder",
            ));
        }
        let ours = match timed(|| sample.make()) {
            Ok(ours) => ours,
            Err(error) => return Ok(trial.failed(&error)),
        };
        let trial = trial.with_times(&ours, &theirs);
        if let Some(twin) = twin_of(&made) {
            return Ok(trial.ended(Outcome::Differs, format!("PHP also makes a .{twin} file")));
        }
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

fn names_in(folder: &Path) -> Result<BTreeSet<String>> {
    let entries = fs::read_dir(folder).context(|| "PHP has resized nothing")?;
    entries
        .map(|entry| Ok(entry?.file_name().to_string_lossy().into()))
        .collect()
}

/// The type of a copy that an extension has put beside `image`.
fn twin_of(image: &Path) -> Option<&'static str> {
    ["webp", "avif"].into_iter().find(|kind| {
        let twins = [image.with_extension(kind), image.with_added_extension(kind)];
        twins.iter().any(|twin| twin != image && twin.exists())
    })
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
