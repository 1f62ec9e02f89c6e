//! A private Apache in front of a shop, running as a user who is not root.

use std::fs;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::sys::signal::Signal;
use nix::unistd::{User, geteuid};
use tempfile::TempDir;

use super::http::Client;
use super::php::PhpFpm;
use super::process::{Process, installed, open_folder};
use super::programs;

const MODULES: &str = "authz_core dir env mime headers rewrite proxy proxy_fcgi";

/// Route requests to the scripts as the files that come with Magento do.
const SHOP_RULES: [(&str, &str); 3] = [
    (
        "pub/.htaccess",
        "DirectoryIndex index.php\nErrorDocument 403 /errors/404.php\nRewriteEngine On\n\
         RewriteRule ^ - [E=HTTP_AUTHORIZATION:%{HTTP:Authorization}]\n\
         RewriteCond %{REQUEST_FILENAME} !-f\nRewriteCond %{REQUEST_FILENAME} !-d\n\
         RewriteRule ^ index.php [L]\n",
    ),
    (
        "pub/static/.htaccess",
        "RewriteEngine On\nRewriteRule ^version\\d+/(.+) $1 [L]\n\
         RewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule .+ ../static.php?resource=$0 [L]\n",
    ),
    (
        "pub/media/.htaccess",
        "RewriteEngine On\nRewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule ^ ../get.php [L]\n",
    ),
];

/// Requests are sent through it as through a [`Client`].
pub struct Apache {
    process: Process,
    client: Client,
    _folder: TempDir,
}

impl Apache {
    /// Gives the shop in `root` the `.htaccess` files of a Magento.
    pub fn add_shop_rules(root: &Path) {
        for (name, rules) in SHOP_RULES {
            fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
            fs::write(root.join(name), rules).unwrap();
        }
    }

    /// The four programs, in a folder that Apache's user can enter wherever the checkout is.
    pub fn reachable_programs() -> TempDir {
        let folder = open_folder();
        for name in ["index", "static", "media", "portico"] {
            let (built, copy) = (programs::path(name), folder.path().join(name));
            let linked = fs::hard_link(&built, &copy);
            linked
                .or_else(|_| fs::copy(&built, &copy).map(drop))
                .unwrap();
        }
        folder
    }

    /// Hands `path` to Apache's user, if that is not the test's own.
    pub fn share(path: &Path) {
        if let Some(user) = unprivileged_user() {
            let owner = format!("{}:{}", user.uid, user.gid);
            let mut command = Command::new("chown");
            assert!(
                command
                    .args(["-R", &owner])
                    .arg(path)
                    .status()
                    .unwrap()
                    .success()
            );
        }
    }

    /// Serves the shop with `php` for its scripts, more `modules`, and `directives` in its
    /// virtual host.
    pub fn start(root: &Path, php: &PhpFpm, modules: &[&str], directives: &str) -> Self {
        let handler = format!("proxy:{}|fcgi://localhost", php.address());
        let modules = [&["mpm_event"], modules].concat();
        Self::launch(root, &handler, "", &modules, directives)
    }

    /// The same with mod_php.
    pub fn with_mod_php(root: &Path, modules: &[&str], directives: &str) -> Self {
        let mut found = glob::glob("/usr/lib/apache2/modules/libphp*.so").unwrap();
        let library = found.next().expect("mod_php is not installed").unwrap();
        let load = format!("LoadModule php_module {}\n", library.display());
        let modules = [&["mpm_prefork"], modules].concat();
        Self::launch(root, "application/x-httpd-php", &load, &modules, directives)
    }

    fn launch(
        root: &Path,
        handler: &str,
        global: &str,
        modules: &[&str],
        directives: &str,
    ) -> Self {
        let folder = open_folder();
        Self::share(root);
        Self::share(folder.path());
        let (here, public) = (folder.path().display(), root.join("pub"));
        let public = public.display();
        let load = |name| format!("LoadModule {name}_module {}\n", module(name).display());
        let names = MODULES.split(' ').chain(modules.iter().copied());
        let modules: String = names.map(load).collect();
        let user =
            unprivileged_user().map(|user| format!("User #{}\nGroup #{}", user.uid, user.gid));
        let user = user.unwrap_or_default();
        let (process, port) = Process::spawn_on_free_port(&folder.path().join("pid"), |port| {
            let config = format!(
                "{modules}{global}{user}
                ServerRoot {here}\nDefaultRuntimeDir {here}\nPidFile pid\nErrorLog /dev/stderr
                ServerName 127.0.0.1\nListen 127.0.0.1:{port}\nTypesConfig /etc/mime.types
                StartServers 1
                <IfModule mod_cgid.c>\nScriptSock {here}/cgid\n</IfModule>
                <IfModule mod_fcgid.c>
                    FcgidIPCDir {here}/fcgid\nFcgidProcessTableFile {here}/table
                </IfModule>
                <FilesMatch \\.php$>\nSetHandler {handler}\n</FilesMatch>
                <VirtualHost *:{port}>
                    DocumentRoot {public}
                    <Directory {public}>\nAllowOverride All\n</Directory>
                    {directives}
                </VirtualHost>\n"
            );
            let file = folder.path().join("config");
            fs::write(&file, config).unwrap();
            let mut command = Command::new(installed("apache2"));
            command.args(["-DFOREGROUND", "-f"]).arg(file);
            command
        });
        Self {
            process,
            client: Client { port },
            _folder: folder,
        }
    }
}

impl Deref for Apache {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Drop for Apache {
    /// Only Apache itself can end what mod_fcgid has started, and free its semaphores.
    fn drop(&mut self) {
        if self.process.is_running() {
            self.process.signal(Signal::SIGTERM);
            self.process.wait();
        }
    }
}

/// Apache does not serve as root.
fn unprivileged_user() -> Option<User> {
    let nobody = || User::from_name("nobody").unwrap().unwrap();
    geteuid().is_root().then(nobody)
}

fn module(name: &str) -> PathBuf {
    format!("/usr/lib/apache2/modules/mod_{name}.so").into()
}
