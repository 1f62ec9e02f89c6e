//! The configs that release 0.1.0 shipped, with today's programs. Only their paths are changed.
//! Its `.htaccess` is tested in `shared_hosting`.

use std::os::fd::OwnedFd;
use std::os::unix::net::UnixListener;
use std::process::Command;

use super::PhpShop;
use super::ways::{
    apache_shop, check_all, check_php_alone, check_relay, check_routing, check_webp,
};
use crate::support::apache::Apache;
use crate::support::nginx::{Nginx, Site};
use crate::support::php::PhpFpm;
use crate::support::process::{Process, open_folder};
use crate::support::{programs, release};

const PHP: &str = "unix:/run/php/php-fpm.sock";
const PROGRAMS: &str = "/usr/lib/portico/";

#[test]
fn the_nginx_files_work_with_the_daemons_and_without_them() {
    let (shop, php) = (PhpShop::new(), PhpFpm::start());
    let folder = Nginx::config_folder_of(&release::path(""));
    let webp = "include portico/webp.conf;";
    let mut site = Site::in_folder(folder, shop.root(), Some(&php), &[], webp);
    check_all(&site, &shop);
    site.index.stop();
    site.static_files.stop();
    site.media.stop();
    check_php_alone(&site);
    check_webp(&site, &shop);
}

#[test]
fn the_systemd_unit_starts_daemons_that_the_apache_file_reaches() {
    let ((shop, php), sockets) = (apache_shop(), open_folder());
    let unit = release::read("deploy/systemd/portico@.service")
        .replace(PHP, &php.address())
        .replace(PROGRAMS, programs::path("").to_str().unwrap());
    let value = |key| {
        unit.lines()
            .find_map(|line| line.strip_prefix(key))
            .unwrap()
    };
    let _daemons = ["index", "static", "media"].map(|name| {
        let socket = UnixListener::bind(sockets.path().join(format!("{name}.sock"))).unwrap();
        let (variables, start) = (
            value("Environment="),
            value("ExecStart=").replace("%i", name),
        );
        let mut command = Command::new("sh");
        command.args([
            "-c",
            &format!("exec env -i {variables} {start} 3<&0 </dev/null"),
        ]);
        Process::spawn(command.stdin(OwnedFd::from(socket)))
    });
    Apache::share(sockets.path());
    let directives = release::read("deploy/apache/proxy-fcgi.conf")
        .replace("/run/portico", sockets.path().to_str().unwrap());
    check_all(&Apache::start(shop.root(), &php, &[], &directives), &shop);
}

#[test]
fn the_file_for_mod_fcgid_works() {
    let ((shop, php), programs) = (apache_shop(), Apache::reachable_programs());
    let directives = release::read("deploy/apache/fcgid.conf")
        .replace(PHP, &php.address())
        .replace(PROGRAMS, &format!("{}/", programs.path().display()));
    let apache = Apache::start(shop.root(), &php, &["fcgid"], &directives);
    check_relay(&apache);
    check_routing(&apache, &shop);
}

#[test]
fn the_webp_rules_for_apache_work() {
    let (shop, php) = apache_shop();
    let rules = shop.read("pub/media/.htaccess") + &release::read("deploy/apache/webp.htaccess");
    shop.file("pub/media/.htaccess", rules);
    check_webp(&Apache::start(shop.root(), &php, &[], ""), &shop);
}
