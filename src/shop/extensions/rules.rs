//! Which of Magento's classes each job stands in for.

use super::Job::{self, Deploy, Images, Maintenance, Media, Minify, PageCache, StaticFiles};

/// Classes, interfaces or virtual types that take part in some jobs.
pub(super) struct Rule {
    pub(super) jobs: &'static [Job],
    namespace: &'static str,
    /// With spaces between them. A `*` at the end stands for any rest.
    names: &'static str,
    /// The methods that take part, with spaces between them. If none is named, all do.
    methods: &'static str,
}

const fn rule(jobs: &'static [Job], namespace: &'static str, names: &'static str) -> Rule {
    Rule {
        jobs,
        namespace,
        names,
        methods: "",
    }
}

const FRAMEWORK: &str = r"Magento\Framework\";
const APP: &str = r"Magento\Framework\App\";
const VIEW: &str = r"Magento\Framework\View\";
const ASSET: &str = r"Magento\Framework\View\Asset\";
const VIRTUAL: &str = "";

#[rustfmt::skip]
const RULES: &[Rule] = &[
    rule(&[StaticFiles, Media, PageCache], FRAMEWORK, "AppInterface").only("launch"),

    rule(&[StaticFiles], APP, r"StaticResource View\Asset\*"),
    rule(&[StaticFiles], ASSET, r"Source ContentProcessorInterface NotationResolver\* File\*"),
    rule(&[StaticFiles], ASSET, r"PreProcessorInterface PreProcessor\Pool PreProcessor\Chain*"),
    rule(&[StaticFiles], ASSET, r"PreProcessor\AlternativeSource* PreProcessor\Passthrough"),
    rule(&[StaticFiles], ASSET, r"PreProcessor\ModuleNotation PreProcessor\VariableNotation"),
    rule(&[StaticFiles], ASSET, r"PreProcessor\FileNameResolver PreProcessor\Helper\*"),
    rule(&[StaticFiles], ASSET, "File AssetInterface LocalInterface MergeableInterface")
        .only("getContent getSourceFile getPath getFilePath"),
    rule(&[StaticFiles], ASSET, "Repository").only("createAsset createRelated createSimilar"),
    rule(&[StaticFiles], ASSET, "Minification").only("isEnabled"),
    rule(&[StaticFiles], VIEW, r"Url\CssResolver File\Collector* Design\Fallback\*"),
    rule(&[StaticFiles], VIEW, r"Design\FileResolution\Fallback\Resolver*"),
    rule(&[StaticFiles], VIEW, r"Design\FileResolution\Fallback\StaticFile"),
    rule(&[StaticFiles], FRAMEWORK, r"Css\* RequireJs\Config\*"),
    rule(&[StaticFiles], FRAMEWORK, r"RequireJs\Config").only("getConfig getMinResolverCode"),
    rule(&[StaticFiles], r"Magento\Developer\Model\", r"Css\* View\Asset\*"),
    rule(&[StaticFiles], VIRTUAL, "AlternativeSourceProcessors AssetPreProcessorPool cssSource*"),
    rule(&[StaticFiles], VIRTUAL, "viewFileFallbackResolver viewFileMinifiedFallbackResolver"),
    rule(&[StaticFiles], VIRTUAL, "requirejsConfigFileSource* requirejsFileSource*"),
    rule(&[StaticFiles], VIRTUAL, "FileGeneratorPublicationDecoratorForBaseFlow"),
    rule(&[StaticFiles], VIRTUAL, "PreProcessorInstructionImportForBaseFlow"),

    rule(&[StaticFiles], r"Magento\Translation\Model\", r"Json\* Js\DataProvider* Js\PreProcessor"),
    // Its arguments are the patterns of phrases, which we read.
    rule(&[StaticFiles], r"Magento\Translation\Model\", r"Js\Config")
        .only("getPatterns dictionaryEnabled getDictionaryFileName"),
    rule(&[StaticFiles], FRAMEWORK, "Translate TranslateInterface").only("loadData getData"),
    rule(&[StaticFiles], FRAMEWORK, r"Translate\ResourceInterface").only("getTranslationArray"),
    rule(&[StaticFiles], APP, r"Language\Dictionary"),

    rule(&[Minify], ASSET, r"Minification PreProcessor\Minif*"),
    rule(&[Minify], FRAMEWORK, r"Code\Minifier\*"),
    rule(&[Minify], VIRTUAL, "cssMinification* jsMinification*"),

    rule(&[Deploy], r"Magento\Deploy\", r"Collector\* Config\* Package\* Service\* Source\* Strategy\*"),
    rule(&[Deploy], VIEW, r"Asset\Bundle* Template\Html\Minifier*"),
    rule(&[Deploy], r"Magento\RequireJs\Model\", "FileManager")
        .only("createRequireJsConfigAsset createMinResolverAsset"),
    rule(&[Deploy], r"Magento\Setup\Console\Command\", "DeployStaticContentCommand"),

    rule(&[Media], r"Magento\MediaStorage\", r"App\Media Model\File\Storage\* Helper\File\Storage"),
    rule(&[Media], r"Magento\MediaStorage\", r"Helper\File\Storage\Database")
        .only("checkDbUsage getStorageDatabaseModel saveFile saveFileToFilesystem fileExists"),

    rule(&[Images], FRAMEWORK, r"Image Image\*"),
    rule(&[Images], r"Magento\MediaStorage\", r"Service\ImageResize"),
    rule(&[Images], r"Magento\Catalog\Model\", r"View\Asset\* Product\Image Product\Image\ParamsBuilder"),
    rule(&[Images], r"Magento\Catalog\Model\", r"Product\Image\ConvertImageMiscParamsToReadableFormat"),
    rule(&[Images], r"Magento\Catalog\Model\", r"Product\Media\Config*")
        .only("getBaseMediaPath getMediaPath"),
    rule(&[Images], FRAMEWORK, r"Config\View").only("getMediaEntities getMediaAttributes getVarValue"),
    rule(&[Deploy], FRAMEWORK, r"Config\View").only("getExcludedFiles getExcludedDir"),

    // Headers that are the same for every visitor need no rule: a hit takes them from PHP's answer.
    rule(&[PageCache], APP, r"PageCache\Identifier* PageCache\Cache"),
    rule(&[PageCache], APP, r"PageCache\Kernel").only("load"),
    rule(&[PageCache], APP, "Http").only("launch"),
    rule(&[PageCache], APP, FRONT_CONTROLLERS).only("dispatch"),
    rule(&[PageCache], APP, r"Http\Context").only("getVaryString getData"),
    rule(&[PageCache], APP, r"RequestInterface Request\Http").only("get getUriString isSecure"),
    rule(&[PageCache], APP, r"ResponseInterface Response\Http Response\HttpInterface")
        .only("sendResponse sendHeaders sendContent sendVary"),
    rule(&[PageCache], FRAMEWORK, r"HTTP\PhpEnvironment\Response")
        .only("sendResponse sendHeaders sendContent"),
    rule(&[PageCache], VIEW, "DesignExceptions"),
    rule(&[PageCache], r"Magento\PageCache\Model\", r"App\CacheIdentifierPlugin App\Request\*"),
    rule(&[PageCache], r"Magento\PageCache\Model\", r"App\FrontController\BuiltinPlugin App\Response\*"),
    rule(&[PageCache], r"Magento\PageCache\Model\", r"Cache\Type").only("load"),
    rule(&[PageCache], r"Magento\PageCache\Model\", "Config").only("isEnabled getType"),

    rule(&[Maintenance], APP, "MaintenanceMode").only("isOn getAddressInfo"),
    rule(&[Maintenance], APP, "ExceptionHandler*"),
    rule(&[Maintenance], FRAMEWORK, r"AppInterface App\Http").only("catchException"),
    rule(&[Maintenance], FRAMEWORK, r"HTTP\PhpEnvironment\RemoteAddress"),
];

const FRONT_CONTROLLERS: &str = "FrontController FrontControllerInterface";

/// Magento's own plugin that answers from the page cache. Its sort order is 0.
pub(super) const CACHE_PLUGIN: &str = "front-controller-builtin-cache";

/// The only event that Magento dispatches for a page that comes from its cache.
pub(super) const EVENT_OF_A_HIT: &str = "controller_front_send_response_before";

/// Popular plugins that only watch, or add a header that is the same for every visitor.
const HARMLESS_PLUGINS: [&str; 3] = [
    r"Hyva\Theme\Plugin\FrontController\HyvaHeaderPlugin",
    r"JustBetter\Sentry\Plugin\GlobalExceptionCatcher",
    r"JustBetter\Sentry\Plugin\SampleRequest",
];

impl Rule {
    const fn only(self, methods: &'static str) -> Self {
        Self { methods, ..self }
    }

    pub(super) fn is_about_whole_class(&self) -> bool {
        self.methods.is_empty()
    }

    pub(super) fn covers_method(&self, method: &str) -> bool {
        let mut methods = self.methods.split(' ');
        self.is_about_whole_class() || methods.any(|name| name.eq_ignore_ascii_case(method))
    }

    /// Whether a plugin's sort order decides if it runs ahead of the page cache.
    pub(super) fn is_about_front_controller(&self) -> bool {
        self.names == FRONT_CONTROLLERS
    }

    fn covers_class(&self, class: &str) -> bool {
        strip_prefix(class, self.namespace).is_some_and(|rest| {
            self.names
                .split(' ')
                .any(|name| match name.strip_suffix('*') {
                    Some(start) => strip_prefix(rest, start).is_some(),
                    None => name.eq_ignore_ascii_case(rest),
                })
        })
    }
}

/// The rules about a class, which is named without a leading backslash.
pub(super) fn about(class: &str) -> impl Iterator<Item = &'static Rule> {
    RULES.iter().filter(move |rule| rule.covers_class(class))
}

pub(super) fn is_harmless_plugin(class: &str) -> bool {
    HARMLESS_PLUGINS.contains(&class)
}

/// PHP ignores the case of a class's name.
fn strip_prefix<'a>(name: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = name.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}
