//! A shared host: one Apache with PHP-FPM, where the shop's owner can only edit `.htaccess`.

use std::fs;
use std::path::Path;
use std::process::Command;

use nix::sys::signal::Signal;
use nix::unistd::{Gid, Uid, User, chown};
use tempfile::TempDir;

use super::fpm::Fpm;
use crate::measure::Run;
use crate::shop::Shop;
use crate::support::http::Client;
use crate::support::process::{Process, free_port, installed, open_folder, wait_until};

const MODULES: &str =
    "mpm_event authz_core cgid dir env expires headers mime proxy proxy_fcgi rewrite setenvif";

/// The shop's `.htaccess` as it was before Portico.
const RULES_BEFORE: &str = "pub/.htaccess-before";

/// Dropping it leaves the shop as it was.
pub struct SharedHost<'a> {
    /// The shop with Portico's rules in its `.htaccess`. Its base URL has this port.
    pub portico: Client,
    pub php: Client,
    shop: &'a Shop,
    apache: Process,
    fpm: Fpm,
    _folder: TempDir,
}

impl<'a> SharedHost<'a> {
    /// The shop's base URL must be that of `portico`.
    pub fn start(shop: &'a Shop, portico: Client) -> Self {
        let folder = open_folder();
        let here = folder.path();
        add_portico(shop, here);
        // Apache does not serve as root, and PHP and the CGI programs must be one user.
        let nobody = || User::from_name("nobody").unwrap().unwrap();
        let user = Uid::effective().is_root().then(nobody);
        if let Some(user) = &user {
            shop.hand_to(user.uid, user.gid);
            chown(here, Some(user.uid), Some(user.gid)).unwrap();
        }
        let fpm = Fpm::start(shop, here, user.as_ref());
        let php = Client { port: free_port() };
        let config = [
            main_config(here, &fpm, user.as_ref()),
            virtual_host(shop, portico, ""),
            // Of several names, Apache reads the first that a folder has.
            virtual_host(shop, php, "AccessFileName .htaccess-before .htaccess"),
        ];
        fs::write(here.join("apache.conf"), config.join("\n")).unwrap();
        let mut command = Command::new(installed("apache2"));
        command.args(["-DFOREGROUND", "-f"]);
        let apache = Process::spawn(command.arg(here.join("apache.conf")));
        let host = Self {
            portico,
            php,
            shop,
            apache,
            fpm,
            _folder: folder,
        };
        wait_until("Apache starts", || {
            php.request("GET", "/static/").try_send().is_ok()
        });
        host
    }
}

impl Drop for SharedHost<'_> {
    fn drop(&mut self) {
        // Only Apache itself can free its semaphores.
        if self.apache.is_running() {
            self.apache.signal(Signal::SIGTERM);
            self.apache.wait();
        }
        self.fpm.stop();
        let shop = self.shop;
        fs::rename(shop.path(RULES_BEFORE), shop.path("pub/.htaccess")).unwrap();
        shop.remove(&["pub/portico"]);
        shop.hand_to(Uid::effective(), Gid::effective());
    }
}

/// Puts the programs in `folder`, which Apache's user can enter, and names them in the `.htaccess`.
fn add_portico(shop: &Shop, folder: &Path) {
    for name in ["index", "static", "media", "portico"] {
        let (program, copy) = (shop.programs.join(name), folder.join(name));
        let linked = fs::hard_link(&program, &copy);
        linked
            .or_else(|_| fs::copy(&program, &copy).map(drop))
            .unwrap();
    }
    fs::copy(shop.path("pub/.htaccess"), shop.path(RULES_BEFORE)).unwrap();
    let mut command = Command::new(folder.join("portico"));
    command.args(["config", "htaccess", "--out", "pub", "--root", "."]);
    Run::to_success(command.current_dir(&shop.root));
}

fn main_config(folder: &Path, fpm: &Fpm, user: Option<&User>) -> String {
    let load = |name| format!("LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so\n");
    let modules = String::from_iter(MODULES.split(' ').map(load));
    let user = user.map(|user| format!("User #{}\nGroup #{}", user.uid, user.gid));
    let (user, here, php) = (
        user.unwrap_or_default(),
        folder.display(),
        fpm.socket.display(),
    );
    format!(
        "{modules}{user}
        ServerRoot {here}\nDefaultRuntimeDir {here}\nPidFile pid\nErrorLog /dev/stderr
        ServerName 127.0.0.1\nTypesConfig /etc/mime.types\nScriptSock {here}/cgid
        <Directory />\nAllowOverride None\n</Directory>
        <FilesMatch \\.php$>\nSetHandler proxy:unix:{php}|fcgi://localhost\n</FilesMatch>"
    )
}

fn virtual_host(shop: &Shop, way: Client, directives: &str) -> String {
    let magentos = (shop.environment.iter()).filter(|(name, _)| name.starts_with("CONFIG__"));
    let variables = magentos.map(|(name, value)| format!("SetEnv {name} {value}\n"));
    let (port, public) = (way.port, shop.path("pub"));
    let public = public.display();
    format!(
        "Listen 127.0.0.1:{port}
        <VirtualHost 127.0.0.1:{port}>
            DocumentRoot \"{public}\"
            <Directory \"{public}\">\nAllowOverride All\n</Directory>
            {}{directives}
        </VirtualHost>",
        String::from_iter(variables)
    )
}
