//! The deploy's flags, and who it runs as.

use std::os::unix::fs::{MetadataExt, chown};

use super::{Themed, assert_has};

fn packages(printed: &str) -> String {
    let names = printed.split(' ').filter(|word| word.contains("/Acme/"));
    Vec::from_iter(names.map(|name| name.split_once("/Acme/").unwrap().1)).join(" ")
}

#[test]
fn flags_choose_areas_themes_and_locales_as_in_magento() {
    let shop = Themed::with("production", "'admin_locales_for_deploy' => ['nl_NL']");
    shop.theme("adminhtml/Acme/admin", None);
    shop.put("child/web/i18n/de_DE/a.txt", "");
    for (arguments, expected) in [
        (
            "",
            "admin/en_US admin/nl_NL child/de_DE child/en_US parent/en_US",
        ),
        (
            "fr_FR -a frontend -s standard -j 1",
            "child/fr_FR parent/fr_FR",
        ),
        (
            "-l fr_FR -l it_IT --exclude-area frontend",
            "admin/fr_FR admin/it_IT",
        ),
        (
            "-t Acme/child --exclude-language de_DE",
            "child/en_US parent/en_US",
        ),
        (
            "-t Acme/child --no-parent en_US --no-ansi -n -vv",
            "child/en_US",
        ),
        (
            "--exclude-theme Acme/child --area all en_US",
            "admin/en_US parent/en_US",
        ),
    ] {
        assert_eq!(packages(&shop.deploy(arguments)), expected, "{arguments}");
    }
}

#[test]
fn a_mistake_in_the_flags_is_refused_by_name() {
    let shop = Themed::new("production");
    for (arguments, named) in [
        ("-s fast", "'fast'"),
        ("--dry-run", "'--dry-run'"),
        ("en_us", "\"en_us\" is neither"),
        ("-t Acme/other", "no theme matches \"Acme/other\""),
        ("-a backend", "no theme matches \"backend\""),
        (
            "-t Acme/child --exclude-theme Acme/parent",
            "--theme and --exclude-theme",
        ),
        ("--content-version a/b", "letters, digits"),
        ("--max-execution-time 0", "--max-execution-time"),
    ] {
        assert_has(&shop.failed_deploy(arguments), named);
    }
    shop.env("");
    assert_has(&shop.failed_deploy(""), "pass -f");
    assert_eq!(shop.names("pub/static"), "");
}

#[test]
fn flags_can_be_repeated_negated_and_empty_as_in_symfony() {
    let shop = Themed::new("default");
    for arguments in [
        "-f",
        "-j 2 -j 4",
        "-s compact -s standard",
        "--ansi --no-ansi --ansi",
        "--jobs=",
        "--jobs --strategy --content-version --max-execution-time",
        "--jobs=auto --jobs=-1",
        "-nfj4 -sstandard",
        "--strategy= --content-version= --max-execution-time=",
        "--area= --exclude-theme= --language= --exclude-language",
        "--content-version=a --content-version b",
        "--no-css --no-css --no-parent -n -n --root . --root .",
        "-v -vvv --verbose --verbose=2",
        "-l en_US -l de_DE --exclude-language de_DE",
        "-t Acme/removed -- en_US",
    ] {
        let printed = shop.deploy(&format!("-f -t Acme/child --no-parent {arguments}"));
        assert_has(&printed, "frontend/Acme/child/en_US ");
        assert!(!printed.contains("de_DE"), "{arguments}");
    }
    assert_eq!(shop.deploy("-f --silent -q -q"), "");
    shop.deploy("-f --content-version=a --content-version b");
    assert_eq!(shop.read("pub/static/deployed_version.txt"), "b");
    assert_has(&shop.deploy("-f -j many"), "ignoring --jobs: \"many\"");
}

#[test]
fn every_file_belongs_to_the_shops_owner_even_if_root_deploys() {
    let shop = Themed::new("production");
    shop.put("child/web/a.txt", "")
        .put("child/Acme_One/templates/a.phtml", "")
        .put("var/own", "");
    if nix::unistd::geteuid().is_root() {
        for path in ["var", "var/own", "pub"] {
            chown(shop.path(path), Some(65534), Some(65534)).unwrap();
        }
    }
    shop.deploy("");
    assert_has(&shop.names("live/"), "a.txt");
    let owner = shop.path("var").metadata().unwrap().uid();
    for folder in ["var", "pub"] {
        for entry in walkdir::WalkDir::new(shop.path(folder)) {
            let entry = entry.unwrap();
            assert_eq!(entry.path().metadata().unwrap().uid(), owner, "{entry:?}");
        }
    }
}

#[test]
fn root_is_told_to_give_back_what_it_has_deployed_in_another_users_shop() {
    let is_root = nix::unistd::geteuid().is_root();
    for roots in [
        "pub/static/frontend/Acme/child/en_US/deep",
        "var/view_preprocessed",
    ] {
        let shop = Themed::new("production");
        shop.put("child/web/deep/a.txt", "old")
            .put("child/Acme_One/templates/a.phtml", "old")
            .deploy("");
        let entries = walkdir::WalkDir::new(shop.root()).into_iter().flatten();
        for entry in entries.filter(|entry| is_root && !entry.path().starts_with(shop.path(roots)))
        {
            chown(entry.path(), Some(65534), Some(65534)).unwrap();
        }
        shop.put("child/web/deep/a.txt", "new");
        if is_root {
            assert_has(&shop.failed_deploy(""), "chown -R nobody");
            assert_eq!(shop.tree("live/")["deep/a.txt"], "old");
            for entry in walkdir::WalkDir::new(shop.path(roots)) {
                chown(entry.unwrap().path(), Some(65534), None).unwrap();
            }
        }
        shop.deploy("");
        assert_eq!(shop.tree("live/")["deep/a.txt"], "new");
    }
}
