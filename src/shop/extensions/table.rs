//! Which of Magento's classes each part of a job stands in for.

use super::code::Code;
use super::part::Part::*;
use super::rule::{Rule, exception, rule};

const FRAMEWORK: &str = r"Magento\Framework\";
const APP: &str = r"Magento\Framework\App\";
const VIEW: &str = r"Magento\Framework\View\";
const ASSET: &str = r"Magento\Framework\View\Asset\";
const TRANSLATION: &str = r"Magento\Translation\Model\";
const DEPLOY: &str = r"Magento\Deploy\";
const STORAGE: &str = r"Magento\MediaStorage\";
const CATALOG: &str = r"Magento\Catalog\Model\";
const THEME: &str = r"Magento\Theme\Model\";
const PAGE_CACHE: &str = r"Magento\PageCache\Model\";
const VIRTUAL: &str = "";

pub(super) const FRONT_CONTROLLERS: &str = "FrontController FrontControllerInterface";

/// An exception stands above the rules that it narrows.
#[rustfmt::skip]
pub(super) const RULES: &[Rule] = &[
    rule(&[StaticFiles, MediaFiles, Pages], FRAMEWORK, "AppInterface").only("launch"),

    // The content of any file passes through these.
    exception(&[Stylesheets], ASSET, r"Source PreProcessor\Chain PreProcessorInterface")
        .only("getContent setContent process").when(Code::is_about_styles_only),
    exception(&[Stylesheets], VIRTUAL, "AssetPreProcessorPool").when(Code::is_about_styles_only),
    rule(&[StaticFiles], VIRTUAL, "AssetPreProcessorPool"),
    rule(&[StaticFiles], ASSET, r"Source PreProcessorInterface PreProcessor\Pool PreProcessor\Chain*"),
    rule(&[StaticFiles], ASSET, r"PreProcessor\Passthrough PreProcessor\Helper\* File\*"),
    rule(&[StaticFiles], APP, r"StaticResource View\Asset\*"),
    rule(&[StaticFiles], ASSET, "File AssetInterface LocalInterface MergeableInterface")
        .only("getContent getSourceFile getPath getFilePath"),
    rule(&[StaticFiles], ASSET, "Repository").only("createAsset createRelated createSimilar"),
    rule(&[StaticFiles], VIEW, r"Design\Fallback\* Design\FileResolution\Fallback\Resolver*"),
    rule(&[StaticFiles], VIEW, r"Design\FileResolution\Fallback\StaticFile"),
    rule(&[StaticFiles], VIRTUAL, "viewFileFallbackResolver viewFileMinifiedFallbackResolver"),
    rule(&[StaticFiles], ASSET, "RepositoryMap"),
    rule(&[StaticFiles], VIEW, r"Design\Theme\ThemePackageList Design\Theme\ThemeList")
        .only("getThemes getTheme getThemeByFullPath"),
    rule(&[StaticFiles], VIEW, r"Design\ThemeInterface").only("getParentTheme getInheritedThemes"),
    rule(&[StaticFiles], THEME, "Theme").only("getParentTheme getInheritedThemes"),
    rule(&[StaticFiles], FRAMEWORK, r"Component\ComponentRegistrar*").only("getPath getPaths"),
    rule(&[StaticFiles, MediaFiles], FRAMEWORK, r"File\Transfer\Adapter\Http").only("send"),
    rule(&[StaticFiles], STORAGE, r"Model\File\Storage\Response").only("sendResponse setFilePath"),

    // It puts styles into e-mails.
    exception(&[], FRAMEWORK, r"Css\PreProcessor\Adapter\CssInliner"),
    rule(&[Stylesheets], FRAMEWORK, r"Css\* View\Url\CssResolver"),
    rule(&[Stylesheets], ASSET, r"ContentProcessorInterface NotationResolver\* PreProcessor\AlternativeSource*"),
    rule(&[Stylesheets], ASSET, r"PreProcessor\ModuleNotation PreProcessor\VariableNotation"),
    rule(&[Stylesheets], ASSET, r"PreProcessor\FileNameResolver*"),
    rule(&[Stylesheets], r"Magento\Developer\Model\", r"Css\* View\Asset\*"),
    rule(&[Stylesheets], VIRTUAL, "AlternativeSourceProcessors cssSource*"),
    rule(&[Stylesheets], VIRTUAL, "FileGeneratorPublicationDecoratorForBaseFlow"),
    rule(&[Stylesheets], VIRTUAL, "PreProcessorInstructionImportForBaseFlow"),

    rule(&[Stylesheets, RequireJsConfig], VIEW, r"File\Collector* Helper\PathPattern"),
    rule(&[Stylesheets, RequireJsConfig], FRAMEWORK, r"Module\Manager").only("isOutputEnabled"),
    rule(&[Stylesheets, RequireJsConfig, Packages], FRAMEWORK, r"Component\DirSearch"),
    rule(&[RequireJsConfig], FRAMEWORK, r"RequireJs\Config\*"),
    rule(&[RequireJsConfig], FRAMEWORK, r"RequireJs\Config").only("getConfig getMinResolverCode"),
    rule(&[RequireJsConfig], r"Magento\RequireJs\Model\", "FileManager")
        .only("createRequireJsConfigAsset createMinResolverAsset"),
    rule(&[RequireJsConfig], VIRTUAL, "requirejsConfigFileSource* requirejsFileSource*"),

    rule(&[StaticFiles], TRANSLATION, r"Js\PreProcessor"),
    rule(&[Translations], TRANSLATION, r"Json\* Js\DataProvider*"),
    // Its arguments are the patterns of phrases, which we read.
    rule(&[TranslationPatterns], TRANSLATION, r"Js\Config").only("getPatterns"),
    rule(&[Translations], TRANSLATION, r"Js\Config").only("dictionaryEnabled getDictionaryFileName"),
    rule(&[Translations], FRAMEWORK, "Translate TranslateInterface").only("loadData getData"),
    rule(&[Translations], FRAMEWORK, r"Phrase\Renderer\Translate Phrase\RendererInterface").only("render"),
    rule(&[Translations], FRAMEWORK, r"Translate\ResourceInterface").only("getTranslationArray"),
    rule(&[Translations], TRANSLATION, r"ResourceModel\Translate").only("getTranslationArray"),
    rule(&[Translations], r"Magento\Translation\", r"App\Config\Type\Translation Model\Source\*"),
    rule(&[Translations], FRAMEWORK, r"File\Csv").only("getDataPairs getData"),
    rule(&[Translations], APP, r"Language\*"),
    rule(&[Translations], APP, r"Utility\Files").only("getJsFiles getStaticHtmlFiles"),

    exception(&[], ASSET, "Minification").only("getExcludes").when(Code::names_only_other_hosts),
    exception(&[MinifyExcludes], ASSET, "Minification").only("getExcludes"),
    exception(&[Minification], ASSET, "Minification").only("isEnabled").when(Code::can_only_switch_off),
    // It may minify where the settings do not, and then nobody would ask about that job.
    rule(&[StaticFiles], ASSET, "Minification").only("isEnabled"),
    exception(&[MinifiedScripts, MinifiedStylesheets], ASSET, r"PreProcessor\Minify"),
    rule(&[Minification], ASSET, r"Minification PreProcessor\Minif*"),
    exception(&[MinifiedScripts], FRAMEWORK, r"Code\Minifier\Adapter\Js\*"),
    exception(&[MinifiedStylesheets], FRAMEWORK, r"Code\Minifier\Adapter\Css\*"),
    rule(&[MinifiedScripts, MinifiedStylesheets], FRAMEWORK, r"Code\Minifier\*"),
    rule(&[MinifiedScripts], VIRTUAL, "jsMinification*"),
    rule(&[MinifiedStylesheets], VIRTUAL, "cssMinification*"),

    exception(&[Bundles], DEPLOY, r"Config\BundleConfig Package\Bundle* Service\Bundle"),
    exception(&[Templates], DEPLOY, r"Service\MinifyTemplates"),
    exception(&[Translations], DEPLOY, r"Service\DeployTranslationsDictionary"),
    exception(&[RequireJsConfig], DEPLOY, r"Service\DeployRequireJsConfig"),
    rule(&[Packages], DEPLOY, r"Collector\* Config\* Package\* Service\* Source\* Strategy\*"),
    rule(&[Packages], r"Magento\Setup\Console\Command\", "DeployStaticContentCommand"),
    rule(&[Packages], r"Magento\Csp\Model\", r"Deploy\* SubresourceIntegrity\*"),
    rule(&[Packages], r"Magento\Csp\Model\", "SubresourceIntegrityRepository").only("save saveBunch"),
    rule(&[Bundles], ASSET, "Bundle*"),
    rule(&[Bundles], FRAMEWORK, r"Config\View").only("getExcludedFiles getExcludedDir"),
    rule(&[Bundles], FRAMEWORK, r"Config\View").only("read getVarValue").naming("bundle exclude"),
    rule(&[Templates], VIEW, r"Template\Html\Minifier*"),
    rule(&[MinifiedScripts, MinifiedStylesheets, Templates], r"Hyva\Theme\", r"Service\HyvaThemes")
        .only("isHyvaThemeCode"),

    exception(&[OtherMediaTypes], STORAGE, r"App\Media Service\ImageResize")
        .only("launch resizeFromImageName").when(Code::is_about_other_media_types),
    rule(&[MediaFiles], STORAGE, r"App\Media Model\File\Storage\* Helper\File\Storage"),
    rule(&[MediaFiles], STORAGE, r"Helper\File\Storage\Database")
        .only("checkDbUsage getStorageDatabaseModel saveFile saveFileToFilesystem fileExists"),

    exception(&[], FRAMEWORK, r"Image\Adapter\*").only("validateUploadFile getSupportedFormats"),
    rule(&[Resizing], FRAMEWORK, r"Image Image\*"),
    exception(&[ImageSizes], STORAGE, r"Service\ImageResize").only("getViewImages getThemesInUse"),
    rule(&[Resizing], STORAGE, r"Service\ImageResize"),
    // Only pages ask for an address.
    exception(&[], CATALOG, r"View\Asset\*").only("getUrl getBaseUrl getImageTransformationParameters"),
    rule(&[Resizing], CATALOG, r"View\Asset\* Product\Image\ConvertImageMiscParamsToReadableFormat"),
    rule(&[Resizing], CATALOG, r"Product\Media\Config*").only("getBaseMediaPath getMediaPath"),
    rule(&[ImageSizes], CATALOG, r"Product\Image\ParamsBuilder"),
    rule(&[ImageSizes], FRAMEWORK, r"Config\View").only("getMediaEntities getMediaAttributes getVarValue read"),
    rule(&[ImageSizes], VIEW, r"Config ConfigInterface").only("getViewConfig"),
    rule(&[ImageSizes], VIEW, r"Xsd\Media\*"),
    rule(&[ImageSizes], CATALOG, "ImageExtractor"),
    rule(&[ImageSizes], THEME, r"Config\Customization").only("getStoresByThemes"),
    rule(&[ImageSizes], THEME, r"Theme\StoreThemesResolver* Theme\StoreDefaultThemeResolver"),
    rule(&[Resizing], CATALOG, r"Config\CatalogMediaConfig").only("getMediaUrlFormat"),
    rule(&[Resizing], CATALOG, r"ResourceModel\Product\Image").only("getAllProductImages getUsedProductImages"),

    // Headers that are the same for every visitor need no rule: a hit takes them from PHP's answer.
    rule(&[PageKey], APP, r"PageCache\Identifier*"),
    rule(&[PageKey], APP, r"Http\Context").only("getVaryString getData"),
    rule(&[PageKey], VIEW, "DesignExceptions"),
    rule(&[PageKey], PAGE_CACHE, r"App\CacheIdentifierPlugin App\Request\*"),
    rule(&[Pages], APP, r"PageCache\Cache"),
    rule(&[Pages], APP, r"PageCache\Kernel").only("load"),
    rule(&[Pages], APP, "Http").only("launch"),
    rule(&[Pages], APP, FRONT_CONTROLLERS).only("dispatch"),
    rule(&[Pages], APP, r"RequestInterface Request\Http").only("get getUriString isSecure"),
    rule(&[Pages], PAGE_CACHE, r"App\FrontController\BuiltinPlugin"),
    rule(&[Pages], PAGE_CACHE, r"Cache\Type").only("load"),
    rule(&[Pages], PAGE_CACHE, "Config").only("isEnabled getType"),
    rule(&[PageSending], APP, r"ResponseInterface Response\Http Response\HttpInterface")
        .only("sendResponse sendHeaders sendContent sendVary"),
    rule(&[PageSending], FRAMEWORK, r"HTTP\PhpEnvironment\Response")
        .only("sendResponse sendHeaders sendContent"),
    rule(&[PageSending], PAGE_CACHE, r"App\Response\*"),

    rule(&[Maintenance], APP, "MaintenanceMode").only("isOn getAddressInfo"),
    rule(&[Maintenance], APP, "ExceptionHandler*"),
    rule(&[Maintenance], FRAMEWORK, r"AppInterface App\Http").only("catchException"),
    rule(&[Maintenance], FRAMEWORK, r"HTTP\PhpEnvironment\RemoteAddress"),

    // Every setting passes through these, so a hook counts only for those that it names.
    rule(&[StaticFiles], APP, CONFIG).only(READS).naming("minify_files xml_path_minification"),
    rule(&[MinifyExcludes], APP, CONFIG).only(READS).naming("minify_exclude"),
    rule(&[Translations], APP, CONFIG).only(READS).naming("translate_strategy"),
    rule(&[Bundles], APP, CONFIG).only(READS).naming("enable_js_bundling xml_path_js_bundling"),
    rule(&[Templates], APP, CONFIG).only(READS).naming("minify_html"),
    rule(&[ImageSizes], APP, CONFIG).only(READS).naming("design/watermark jpeg_quality"),
];

const CONFIG: &str = r"Config Config\ScopeConfigInterface";
const READS: &str = "getValue isSetFlag";
