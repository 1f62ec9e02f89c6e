//! What the shop's files say: its release, mode, modules and themes.

use super::findings::Findings;
use super::release::Release;
use crate::error::Result;
use crate::shop::{Dir, Mode, Shop};

const MEND: &str = "mend that file. Until then PHP answers in Portico's place";

/// Says whether enough could be read for the other checks to mean anything.
pub(super) fn check(shop: &Shop, findings: &mut Findings) -> bool {
    check_release(shop, findings);
    check_maintenance(shop, findings);
    match shop.is_installed() {
        Ok(true) => {}
        Ok(false) => {
            findings.broken(
                "the shop is not installed: app/etc/env.php has no install/date",
                "run bin/magento setup:install, or name the right shop with --root",
            );
            return false;
        }
        Err(error) => {
            findings.broken(error, MEND);
            return false;
        }
    }
    match mode(shop) {
        Ok(mode) => check_mode(shop, mode, findings),
        Err(error) => findings.broken(error, "correct MAGE_MODE in env.php or the environment"),
    }
    if let Err(error) = check_components(shop, findings) {
        findings.broken(error, MEND);
    }
    true
}

/// As a request gets it whose web server sets none.
pub(super) fn mode(shop: &Shop) -> Result<Mode> {
    let named = std::env::var("MAGE_MODE")
        .ok()
        .filter(|name| !name.is_empty());
    named.map_or_else(|| shop.mode(), |name| Mode::named(&name))
}

fn check_release(shop: &Shop, findings: &mut Findings) {
    let Some(release) = Release::of(shop.root()) else {
        return findings.fact("release", "unknown");
    };
    findings.fact("release", &release);
    if let Some(doubt) = release.doubt() {
        findings.warn(
            doubt,
            "run portico doctor --compare before you send it any traffic",
        );
    }
}

fn check_mode(shop: &Shop, mode: Mode, findings: &mut Findings) {
    findings.fact("mode", mode);
    let version = shop.dir(Dir::Static).join("deployed_version.txt");
    if mode == Mode::Production && !version.exists() && !publishes(shop, mode) {
        findings.warn(
            "the shop is in production mode, and no static files are deployed",
            "run portico static deploy",
        );
    }
}

/// Whether a request for a missing static file writes it to `pub/static`.
pub(super) fn publishes(shop: &Shop, mode: Mode) -> bool {
    let config = shop.config().ok();
    let on_demand = config.and_then(|config| config.at("static_content_on_demand_in_production"));
    match mode {
        Mode::Developer => false,
        Mode::Default => true,
        Mode::Production => on_demand.is_some_and(|value| value.is_truthy()),
    }
}

fn check_maintenance(shop: &Shop, findings: &mut Findings) {
    let maintenance = shop.maintenance();
    if maintenance.is_on() {
        findings.warn(
            "maintenance mode is on",
            "when you are done, run portico maintenance disable",
        );
    }
    let fix = "write the list anew with portico maintenance allow-ips";
    let list = maintenance.list_file();
    match maintenance.allowed().map(|allowed| allowed.mistakes) {
        Ok(mistakes) if mistakes.is_empty() => {}
        Ok(mistakes) => findings.warn(
            format!(
                "{}: {:?} is no IP address or CIDR range",
                list.display(),
                mistakes[0]
            ),
            fix,
        ),
        Err(error) => findings.warn(error, fix),
    }
}

fn check_components(shop: &Shop, findings: &mut Findings) -> Result<()> {
    let components = shop.components()?;
    let names = || components.modules().map(|module| &module.name);
    let foreign = names().filter(|name| !name.starts_with("Magento_")).count();
    let enabled = names().count();
    findings.fact(
        "modules",
        format!("{enabled} enabled, {foreign} of them third-party"),
    );

    let themes = shop.themes()?;
    let mut lines = Vec::new();
    for theme in themes.iter() {
        let mut line = theme.full_path();
        match themes.lineage(theme) {
            Ok(lineage) => line.extend(
                lineage[1..]
                    .iter()
                    .map(|parent| format!(" < {}", parent.code)),
            ),
            Err(error) => findings.warn(error, "install the parent, or correct that theme.xml"),
        }
        lines.push(line);
    }
    findings.fact(
        "themes",
        if lines.is_empty() {
            "none".into()
        } else {
            lines.join("\n")
        },
    );
    shop.changes().map(drop)
}
