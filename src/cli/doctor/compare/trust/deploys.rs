//! Has Portico and Magento each deploy into a scratch folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::child::{portico, run_to_success};
use super::evidence::Evidence;
use super::trees::{self, Deploy};
use crate::error::{Context, Error, Result};
use crate::shop::{Boot, Dir, Part, Php, Rows, ScopedConfig, Shop, Snippet};

/// Magento takes minutes for each theme and locale where it minifies.
const TIME_LIMIT: Duration = Duration::from_secs(4 * 3600);

/// The parts that only a deploy can show which minifies this type of file.
const MINIFIED: [(&str, &[Part]); 2] = [
    (
        "js",
        &[
            Part::MinifiedScripts,
            Part::Minification,
            Part::MinifyExcludes,
        ],
    ),
    ("css", &[Part::MinifiedStylesheets]),
];

const STOCK_MINIFIERS: Snippet = Snippet {
    name: "what its own minifiers give",
    code: include_str!("minifiers.php"),
    boot: Boot::Autoloader,
};

pub(super) fn compare(shop: &Shop) -> Result<Evidence> {
    let php = shop.php()?.time_limit(TIME_LIMIT).with_private_cache();
    let scratch = php.scratch_folder()?;
    // Each deploy is made in the same place, because a stylesheet can hold that path.
    let place = scratch.path().join("next");
    let next = Deploy::at(&place);
    let set_aside = |name: &str| {
        let folder = scratch.path().join(name);
        fs::rename(&place, &folder).context(|| "a deploy has made no files")?;
        Ok::<_, Error>(Deploy::at(&folder))
    };
    deploy_natively(shop, &next, &[]).context(|| "Portico's deploy fails")?;
    let ours = set_aside("ours")?;
    log::info!(
        "Magento is deploying into {}, which takes a while",
        scratch.path().display()
    );
    let magento = php
        .clone()
        .moving(Dir::Var, &next.var)
        .moving(Dir::Static, &next.files)
        .moving(Dir::ViewPreprocessed, &next.templates);
    magento.magento(&[
        "setup:static-content:deploy",
        "--force",
        "--no-interaction",
        "--max-execution-time=14400",
    ])?;
    let theirs = set_aside("theirs")?;

    let mut evidence = trees::compare(&ours, &theirs, |minified| {
        deploy_natively(shop, &next, &without_minification(shop)?)
            .context(|| "Portico's deploy fails")?;
        unlike_stock(&php, minified, &next.files, &theirs.files)
    })?;
    let config = config(shop)?;
    for (kind, parts) in MINIFIED {
        let setting = format!("dev/{kind}/minify_files");
        // Then the only `.min` files are those that came minified, and no minifier has run.
        if !config.scopes().any(|scope| config.flag(scope, &setting)) {
            evidence.discount(parts);
        }
    }
    Ok(evidence)
}

fn config(shop: &Shop) -> Result<ScopedConfig> {
    shop.scoped_config()
        .or_else(|_| shop.scoped_config_with(Rows::Ignored))
}

fn deploy_natively(shop: &Shop, deploy: &Deploy, variables: &[String]) -> Result<()> {
    let given = std::env::var("MAGE_DIRS")
        .ok()
        .filter(|json| !json.is_empty());
    let mut dirs: Map<String, Value> =
        given.map_or(Ok(Map::new()), |json| serde_json::from_str(&json))?;
    dirs.insert("var".into(), json!({"path": deploy.var}));
    dirs.insert(
        "view_preprocessed".into(),
        json!({"path": deploy.templates}),
    );
    let mut command = portico(shop, &["static", "deploy", "--force", "--quiet"]);
    command
        .arg("--out")
        .arg(&deploy.files)
        .env("MAGE_DIRS", Value::from(dirs).to_string());
    run_to_success(command.envs(variables.iter().map(|name| (name, "0"))))
}

/// The variables that switch minification off when they are 0.
fn without_minification(shop: &Shop) -> Result<Vec<String>> {
    let config = config(shop)?;
    let stores = config
        .stores()
        .iter()
        .map(|store| format!("STORES__{}", store.code.to_uppercase()));
    let names = |scope: String| {
        ["JS", "CSS"].map(|kind| format!("CONFIG__{scope}__DEV__{kind}__MINIFY_FILES"))
    };
    Ok(stores.chain(["DEFAULT".into()]).flat_map(names).collect())
}

/// No two minifiers give the same bytes. So Magento's minified file must be what its stock minifier
/// makes of our plain one. Returns those of `minified` that are not.
fn unlike_stock(
    php: &Php,
    minified: &[PathBuf],
    plain: &Path,
    theirs: &Path,
) -> Result<Vec<PathBuf>> {
    php.run(
        &STOCK_MINIFIERS,
        &json!({"files": minified, "plain": plain, "theirs": theirs}),
    )
}
