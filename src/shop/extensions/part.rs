//! The parts of a job, each of which can be in doubt alone.

use serde::{Deserialize, Serialize};

use crate::shop::Job;

/// What an extension can change. The first part of each job is the whole of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Part {
    StaticFiles,
    Stylesheets,
    /// `requirejs-config.js` and `requirejs-min-resolver.js`.
    RequireJsConfig,
    /// `js-translation.json`.
    Translations,
    /// The list of the patterns that find phrases in scripts.
    TranslationPatterns,
    /// Which files are minified, and their content.
    Minification,
    MinifiedScripts,
    MinifiedStylesheets,
    /// The list of the paths that are not minified.
    MinifyExcludes,
    /// Which files a deploy has.
    Packages,
    Bundles,
    Templates,
    MediaFiles,
    /// Media files that are no JPEG, PNG or GIF.
    OtherMediaTypes,
    Resizing,
    /// The list of sizes. They are changed before they are hashed, so a known hash keeps its meaning.
    ImageSizes,
    Pages,
    PageKey,
    PageSending,
    Maintenance,
}

#[rustfmt::skip]
const PARTS: [(Part, Job, &str); 20] = [
    (Part::StaticFiles, Job::StaticFiles, "static files"),
    (Part::Stylesheets, Job::StaticFiles, "stylesheets"),
    (Part::RequireJsConfig, Job::StaticFiles, "requirejs-config.js"),
    (Part::Translations, Job::StaticFiles, "js-translation.json"),
    (Part::TranslationPatterns, Job::StaticFiles, "translation patterns"),
    (Part::Minification, Job::Minify, "minified files"),
    (Part::MinifiedScripts, Job::Minify, "minified scripts"),
    (Part::MinifiedStylesheets, Job::Minify, "minified stylesheets"),
    (Part::MinifyExcludes, Job::Minify, "minification excludes"),
    (Part::Packages, Job::Deploy, "the deploy's packages"),
    (Part::Bundles, Job::Deploy, "bundles"),
    (Part::Templates, Job::Deploy, "minified templates"),
    (Part::MediaFiles, Job::Media, "media files"),
    (Part::OtherMediaTypes, Job::Media, "media other than JPEG, PNG and GIF"),
    (Part::Resizing, Job::Images, "resized images"),
    (Part::ImageSizes, Job::Images, "image sizes"),
    (Part::Pages, Job::PageCache, "cached pages"),
    (Part::PageKey, Job::PageCache, "the key of cached pages"),
    (Part::PageSending, Job::PageCache, "sending cached pages"),
    (Part::Maintenance, Job::Maintenance, "the maintenance page"),
];

impl Part {
    /// In the order of declaration.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        PARTS.iter().map(|(part, ..)| *part)
    }

    pub(crate) fn job(self) -> Job {
        PARTS[self as usize].1
    }

    /// For messages.
    pub(crate) fn name(self) -> &'static str {
        PARTS[self as usize].2
    }

    /// The part that is all of `job`.
    pub(crate) fn whole(job: Job) -> Self {
        let first = Self::all().find(|part| part.job() == job);
        first.expect("every job has a part")
    }

    /// This part and those that it lies in.
    pub(super) fn and_wider(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |part| match part {
            Self::Packages => Some(Self::StaticFiles),
            _ => Some(Self::whole(part.job())).filter(|whole| whole != part),
        })
    }
}
