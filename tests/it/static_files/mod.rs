//! `static` and `portico static deploy`, on a shop with two modules and a theme with a parent.

mod deploy;
mod deploy_faults;
mod flags;
mod hand_over;
mod hyva;
mod integrity;
mod links;
mod minification;
mod on_demand;
mod stylesheets;
mod translations;

use std::collections::BTreeMap;
use std::fs;
use std::ops::Deref;
use std::path::Path;
use std::process::Command;

use crate::support::http::Reply;
use crate::support::programs::{self, Visit};
use crate::support::shop::Shop;

const PACKAGE: &str = "frontend/Acme/child/en_US";
/// The flags that deploy that theme alone.
const CHILD: &str = "-t Acme/child --no-parent";
/// Short names for the folders of the sources.
const PLACES: [(&str, &str); 6] = [
    ("child/", "app/design/frontend/Acme/child/"),
    ("parent/", "app/design/frontend/Acme/parent/"),
    ("One/", "app/code/Acme/One/"),
    ("Two/", "app/code/Acme/Two/"),
    ("Off/", "app/code/Acme/Off/"),
    ("live/", "pub/static/frontend/Acme/child/en_US/"),
];

/// `Acme_Two` comes before `Acme_One`, and `Acme_Off` is disabled.
struct Themed(Shop);

impl Themed {
    fn new(mode: &str) -> Self {
        Self::with(mode, "")
    }

    fn with(mode: &str, env: &str) -> Self {
        let shop = Shop::new(&format!("'MAGE_MODE' => '{mode}', {env}"));
        shop.modules(&["Acme_Two", "Acme_One"])
            .register("app/code/Acme/Off", "MODULE", "Acme_Off")
            .theme("frontend/Acme/parent", None)
            .theme("frontend/Acme/child", Some("Acme/parent"));
        Self(shop)
    }

    fn put(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        self.file(&place(path), content);
        self
    }

    fn delete(&self, path: &str) -> &Self {
        self.remove(&place(path));
        self
    }

    fn request(&self, file: &str) -> Visit {
        self.visit(&format!("/static/version1/{PACKAGE}/{file}"))
    }

    fn get(&self, file: &str) -> Reply {
        self.request(file).cgi("static")
    }

    /// The text of a file that must be there.
    fn text(&self, file: &str) -> String {
        let reply = self.get(file);
        assert_eq!(
            reply.status,
            200,
            "{file}: {}{}",
            reply.text(),
            reply.stderr
        );
        reply.text()
    }

    fn deploy_command(&self, arguments: &str) -> Command {
        let mut command = programs::command("portico");
        command.current_dir(self.root()).args(["static", "deploy"]);
        command.args(arguments.split_whitespace());
        command
    }

    /// What a deploy that must succeed prints, with single spaces.
    fn deploy(&self, arguments: &str) -> String {
        let output = self.deploy_command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        printed.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// The message of a deploy that must fail.
    fn failed_deploy(&self, arguments: &str) -> String {
        let output = self.deploy_command(arguments).output().unwrap();
        assert!(!output.status.success(), "{arguments}");
        String::from_utf8(output.stderr).unwrap()
    }

    /// The files below a folder, by their paths inside it.
    fn tree(&self, folder: &str) -> BTreeMap<String, String> {
        let folder = self.path(&place(folder));
        let entries = walkdir::WalkDir::new(&folder)
            .into_iter()
            .filter_map(Result::ok);
        let file = |path: &Path| {
            let name = path.strip_prefix(&folder).ok()?.to_str()?.to_owned();
            Some((
                name,
                String::from_utf8_lossy(&fs::read(path).ok()?).into_owned(),
            ))
        };
        entries.filter_map(|entry| file(entry.path())).collect()
    }

    fn names(&self, folder: &str) -> String {
        Vec::from_iter(self.tree(folder).into_keys()).join(" ")
    }
}

impl Deref for Themed {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.0
    }
}

fn place(path: &str) -> String {
    let expand =
        |(short, long): &(&str, &str)| Some(format!("{long}{}", path.strip_prefix(short)?));
    PLACES
        .iter()
        .find_map(expand)
        .unwrap_or_else(|| path.into())
}

/// `command` on a disk where no file can grow past a few kilobytes.
fn on_a_full_disk(command: &Command) -> Command {
    let mut limited = Command::new("/bin/sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 8; exec \"$@\"", "sh"]);
    limited
        .arg(command.get_program())
        .args(command.get_args())
        .env_clear();
    limited.envs(
        command
            .get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    limited.current_dir(command.get_current_dir().unwrap_or(Path::new("/")));
    limited
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
