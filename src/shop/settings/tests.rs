use super::*;

fn read(entries: &[(&str, &str)]) -> Settings {
    let owned = entries
        .iter()
        .map(|&(name, text)| (name.into(), text.into()));
    Settings::read(Written(owned.collect()))
}

/// Each setting in the manual's tables, with the default that stands beside it.
fn manual() -> Vec<(&'static str, &'static str)> {
    let mut settings = Vec::new();
    for row in include_str!("../../../docs/settings.md").lines() {
        if let ["", names, default, _, ""] = Vec::from_iter(row.split('|').map(str::trim))[..] {
            let default = default.trim_matches('`');
            let names = names.split('`').skip(1).step_by(2);
            settings.extend(names.map(|name| (name, default.trim_start_matches("none"))));
        }
    }
    settings
}

#[test]
fn the_manual_lists_every_setting_and_no_other() {
    let listed = Vec::from_iter(manual().into_iter().map(|(name, _)| name));
    assert_eq!(listed, Settings::default().review.known);
}

#[test]
fn the_defaults_in_the_manual_are_the_real_ones() {
    assert_eq!(
        format!("{:#?}", read(&manual())),
        format!("{:#?}", Settings::default())
    );
}

#[test]
fn a_mistake_spoils_only_its_own_setting_and_names_it() {
    for (name, text, complaint) in [
        ("media_webp", "maybe", "true or false"),
        ("page_cache_memory", "-1", "a number in range"),
        ("page_cache_wait", "0", "seconds above 0"),
        ("php_timeout", "NaN", "seconds above 0"),
        ("http_cache_purge_pause", "10.5", "from 0 to 10 seconds"),
        ("http_cache_grace", "-1", "from 0 to"),
        ("http_cache_grace", "inf", "from 0 to"),
        ("trusted_proxies", "::1, 10.0", "\"10.0\", which is no IP"),
        ("php_jobs", "static css", "\"css\", which is none of static"),
    ] {
        let settings = read(&[(name, text), ("page_cache", " OFF ")]);
        let [mistake] = &settings.review.mistakes[..] else {
            panic!("{name}: {:?}", settings.review);
        };
        let mistake = mistake.to_string();
        assert!(
            mistake.contains(name) && mistake.contains(complaint),
            "{mistake}"
        );
        assert!(!settings.page_cache.get().unwrap());
    }
}

#[test]
fn the_right_entries_of_a_list_count_beside_a_wrong_one() {
    let settings = read(&[("php_jobs", "css,Static"), ("pagecache", "0")]);
    assert_eq!(settings.php_jobs, [Job::StaticFiles]);
    assert_eq!(settings.review.unknown, ["pagecache"]);
}
