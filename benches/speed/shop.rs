//! The shop that is measured: a private copy of a Magento, or the demo.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, lchown};
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::unistd::{Gid, Uid};
use regex::Regex;
use tempfile::TempDir;

use crate::measure::Run;
use crate::support::apache::Apache;
use crate::support::process::{installed, open_folder};
use crate::support::programs;

pub const PRODUCTS: &str = "pub/media/catalog/product";

/// As Adobe recommends for production. Debian's own settings leave `$_ENV` empty.
const PHP_SETTINGS: [&str; 6] = [
    "-dmemory_limit=2G",
    "-dvariables_order=EGPCS",
    "-drealpath_cache_size=10M",
    "-dopcache.memory_consumption=512",
    "-dopcache.max_accelerated_files=60000",
    "-dopcache.interned_strings_buffer=48",
];

/// All that Magento and Portico keep of the shop's config and pages, and Portico's PHP for `http_cache`.
const CACHES: [&str; 4] = [
    "var/cache",
    "var/page_cache",
    "var/portico",
    "app/code/Portico/HttpCache",
];

const CACHING_APPLICATION: &str = "CONFIG__DEFAULT__SYSTEM__FULL_PAGE_CACHE__CACHING_APPLICATION";

/// Gives the copy caches and sessions of its own, in files, and lets `static.php` answer.
const OWN_ENV_PHP: &str = r#"
    unset($env['cache'], $env['session'], $env['portico'], $env['http_cache_hosts'], $env['remote_storage']);
    $env['static_content_on_demand_in_production'] = 1;
    $env['cache_types']['full_page'] = 1;
"#;

const LIST_IMAGES: &str = r#"
    require 'app/bootstrap.php';
    $objects = Magento\Framework\App\Bootstrap::create(BP, $_SERVER)->getObjectManager();
    $images = $objects->get(Magento\Catalog\Model\ResourceModel\Product\Image::class);
    foreach ($images->getUsedProductImages() as $image) echo $image['filepath'], "\n";
"#;

pub struct Shop {
    pub root: PathBuf,
    pub is_magento: bool,
    /// The product images that the copy has, by names such as `a/b/abc.jpg`.
    pub originals: Vec<String>,
    /// What every process that works on the shop has in its environment.
    pub environment: BTreeMap<&'static str, String>,
    /// Paths below `pub/static`: the home page's main stylesheet, and a small file beside it.
    pub stylesheet: String,
    pub plain_file: String,
    /// The folder of the programs that are measured.
    pub programs: PathBuf,
    _folder: TempDir,
}

impl Shop {
    pub fn demo(programs: PathBuf) -> Self {
        let mut shop = Self::empty(open_folder(), programs, false);
        let (_server, site) = programs::serve(&mut shop.portico(&["demo"]));
        shop.find_files_in(&site.get("/").text(), "images/logo.svg");
        // A web server wants to find the scripts that the daemons stand in for.
        for script in ["index", "static", "get", "health_check"] {
            fs::write(shop.path(&format!("pub/{script}.php")), "").unwrap();
        }
        Apache::add_shop_rules(&shop.root);
        shop
    }

    /// A copy that shares only its database with the shop in `source`, and has `images` originals.
    pub fn copy_of(source: &Path, programs: PathBuf, images: usize) -> Self {
        assert!(
            source.join("app/etc/env.php").is_file(),
            "{} is no installed Magento",
            source.display()
        );
        // The system's temporary folder is often in memory, and a real shop is not.
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        let mut shop = Self::empty(folder, programs, true);
        let made_anew =
            ["var", "pub/static", PRODUCTS, "node_modules", ".git"].map(|path| source.join(path));
        copy_except(source, &shop.root, &made_anew);
        for folder in ["watermark", "placeholder"].map(|name| Path::new(PRODUCTS).join(name)) {
            copy_except(&source.join(&folder), &shop.root.join(folder), &[]);
        }
        shop.remove(&CACHES);
        shop.edit_env_php(OWN_ENV_PHP);
        let listed = Run::to_success(shop.php("php").args(["-r", LIST_IMAGES])).output;
        // What Magento has cached meanwhile has the source's base URL.
        shop.remove(&["var"]);

        let original = |name: &str| source.join(PRODUCTS).join(name);
        let names = listed.lines().map(|name| name.trim_start_matches('/'));
        let all =
            Vec::from_iter(names.filter(|name| name.ends_with(".jpg") && original(name).is_file()));
        for name in all.iter().step_by((all.len() / images).max(1)).take(images) {
            copy_except(&original(name), &shop.path(PRODUCTS).join(name), &[]);
            shop.originals.push(name.to_string());
        }
        Run::to_success(&mut shop.portico(&[
            "static",
            "deploy",
            "--force",
            "--refresh-content-version-only",
        ]));
        shop
    }

    fn empty(folder: TempDir, programs: PathBuf, is_magento: bool) -> Self {
        Self {
            root: folder.path().canonicalize().unwrap(),
            is_magento,
            originals: Vec::new(),
            environment: BTreeMap::from([(CACHING_APPLICATION, "1".into())]),
            stylesheet: String::new(),
            plain_file: String::new(),
            programs,
            _folder: folder,
        }
    }

    /// Takes the stylesheet from a page, and `plain_file` from the same theme and locale.
    pub fn find_files_in(&mut self, page: &str, plain_file: &str) {
        let link = Regex::new(r#"/static/(?:version\d+/)?((?:[^/"]+/){4})(css/styles[^"]*\.css)"#);
        let found = link
            .unwrap()
            .captures(page)
            .expect("the home page links to no css/styles….css");
        self.stylesheet = format!("{}{}", &found[1], &found[2]);
        self.plain_file = format!("{}{plain_file}", &found[1]);
    }

    /// The URL path at which `static.php` is asked for the plain file, even once it is published.
    pub fn plain_file_path(&self) -> String {
        format!("/static.php?resource={}", self.plain_file)
    }

    /// Holds for processes that start afterwards.
    pub fn set_base_url(&mut self, url: &str) {
        for name in [
            "CONFIG__DEFAULT__WEB__UNSECURE__BASE_URL",
            "CONFIG__DEFAULT__WEB__SECURE__BASE_URL",
        ] {
            self.environment.insert(name, url.into());
        }
        self.remove(&CACHES);
    }

    /// Sets Magento to a cache that takes purges on a loopback port, or else to its built-in one.
    pub fn set_page_cache(&mut self, purge_port: Option<u16>, http_cache: bool) {
        let (application, hosts) = match purge_port {
            Some(port) => ("2", format!("['host' => '127.0.0.1', 'port' => {port}]")),
            None => ("1", String::new()),
        };
        self.environment
            .insert(CACHING_APPLICATION, application.into());
        self.edit_env_php(&format!(
            "$env['http_cache_hosts'] = [{hosts}]; $env['portico']['http_cache'] = {http_cache};"
        ));
        self.remove(&CACHES);
    }

    /// Runs PHP `statements` that change `$env`.
    fn edit_env_php(&self, statements: &str) {
        let code = format!(
            "$env = require 'app/etc/env.php'; {statements}
             file_put_contents('app/etc/env.php', '<?php return ' . var_export($env, true) . ';');"
        );
        Run::to_success(self.php("php").args(["-r", &code]));
    }

    /// Changes the owner of all but `vendor/`, whose files are also the source's.
    pub fn hand_to(&self, user: Uid, group: Gid) {
        let entries = walkdir::WalkDir::new(&self.root).into_iter();
        let vendor = self.path("vendor");
        for entry in entries
            .filter_entry(|entry| entry.path() != vendor)
            .flatten()
        {
            lchown(entry.path(), Some(user.into()), Some(group.into())).unwrap();
        }
    }

    pub fn describe(&self) -> String {
        if !self.is_magento {
            return "The demo shop".into();
        }
        let diagnosis = self.portico(&["doctor", "--json"]).output().unwrap().stdout;
        let shop = &serde_json::from_slice::<serde_json::Value>(&diagnosis).unwrap()["shop"];
        let [release, mode] =
            ["release", "mode"].map(|fact| shop[fact].as_str().unwrap_or("unknown"));
        let php = Run::to_success(self.php("php").args(["-r", "echo PHP_VERSION;"])).output;
        format!("{release} in {mode} mode, with PHP {php}")
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    pub fn remove(&self, paths: &[&str]) {
        for path in paths.iter().map(|path| self.path(path)) {
            let removed = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
            assert!(
                !path.exists(),
                "cannot remove {}: {removed:?}",
                path.display()
            );
        }
    }

    /// Like [`Self::remove`], but the files last until the end. Just after many have been deleted,
    /// ext4 is slow to make new ones.
    pub fn set_aside(&self, paths: &[&str]) {
        fs::create_dir_all(self.path("var")).unwrap();
        let bin = tempfile::tempdir_in(self.path("var")).unwrap().keep();
        for (number, path) in paths.iter().map(|path| self.path(path)).enumerate() {
            if path.exists() {
                fs::rename(path, bin.join(number.to_string())).unwrap();
            }
        }
    }

    /// How many files there are below `folder`.
    pub fn count(&self, folder: &str) -> usize {
        let entries = walkdir::WalkDir::new(self.path(folder))
            .into_iter()
            .flatten();
        entries.filter(|entry| !entry.file_type().is_dir()).count()
    }

    /// `index`, `static`, `media` or `portico`.
    pub fn program(&self, name: &str) -> Command {
        self.command(&self.programs.join(name))
    }

    pub fn portico(&self, arguments: &[&str]) -> Command {
        let mut command = self.program("portico");
        command.args(arguments).arg("--root").arg(&self.root);
        command
    }

    /// `php`, `php-cgi` or `php-fpm`.
    pub fn php(&self, name: &str) -> Command {
        let mut command = self.command(&installed(name));
        command.args(PHP_SETTINGS);
        command
    }

    pub fn bin_magento(&self, arguments: &[&str]) -> Command {
        let mut command = self.php("php");
        command.arg("bin/magento").args(arguments);
        command
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command
            .env_clear()
            .envs(self.environment.clone())
            .current_dir(&self.root);
        command
    }
}

/// Copies what is there, following symlinks, so that nothing can be written through to the source.
fn copy_except(from: &Path, to: &Path, left_out: &[PathBuf]) {
    let entries = walkdir::WalkDir::new(from).follow_links(true).into_iter();
    for entry in entries
        .filter_entry(|entry| !left_out.iter().any(|path| path == entry.path()))
        .flatten()
    {
        let below = entry.path().strip_prefix(from).unwrap();
        let copy = PathBuf::from_iter(to.iter().chain(below));
        if entry.file_type().is_dir() {
            fs::create_dir_all(copy).unwrap();
        } else if entry.file_type().is_file() {
            fs::create_dir_all(copy.parent().unwrap()).unwrap();
            // Nothing writes to `vendor/`, which is most of a shop.
            let is_linked = below.starts_with("vendor")
                && !entry.path_is_symlink()
                && fs::hard_link(entry.path(), &copy).is_ok();
            if !is_linked {
                fs::copy(entry.path(), copy).unwrap();
            }
        }
    }
}
