//! One nginx, with a port for each way to serve the shop.

use std::fs;
use std::path::{Path, PathBuf};

use super::fpm::Fpm;
use super::varnish;
use crate::shop::Shop;
use crate::support::http::{Client, Reply};
use crate::support::nginx::{Nginx, SHOP_RULES};
use crate::support::process::{Process, free_port};
use crate::support::programs::Daemon;
use crate::support::shop::Shop as SmallShop;

/// Magento's own rules refuse a purge before the daemon sees it.
const PASS_PURGES: &str = "if ($request_method = PURGE) { rewrite ^ /index.php last; }";

const KEEP_CONNECTIONS: &str = "fastcgi_keep_conn on; postpone_output 32k;";

/// Keeps Varnish's probes out of PHP's count, and a busy PHP from being taken for sick.
const ALWAYS_HEALTHY: &str = "location = /health_check.php { return 200; }";

const TO_VARNISH: &str = "location / {
    proxy_pass http://varnish; proxy_http_version 1.1;
    proxy_set_header Connection ''; proxy_set_header Host $http_host;
    proxy_buffer_size 32k; proxy_buffers 16 16k; postpone_output 32k; }";

/// The page cache that Magento is set to.
#[derive(Clone, Copy, PartialEq)]
pub enum Cache {
    BuiltIn,
    Varnish,
    /// The setting `http_cache`.
    Portico,
}

pub struct Site {
    /// The shop with the one daemon in PHP's place. Its base URL has this port.
    pub portico: Client,
    /// The same daemon on kept connections, which the three daemons and Varnish have too.
    pub kept: Client,
    /// The shop with the shipped config for three daemons, once [`Self::start_three`] has run.
    pub three: Client,
    pub php: Client,
    /// The shop behind Varnish, once [`Self::start_varnish`] has run.
    pub varnish: Client,
    /// A shop that is one line of PHP, through the daemon and without it.
    pub relayed: Client,
    pub direct: Client,
    pub daemon: Daemon,
    pub fpm: Fpm,
    varnish_origin: Client,
    varnish_purges: Client,
    folder: PathBuf,
    _nginx: Nginx,
    _one_line: SmallShop,
}

impl Site {
    pub fn start(shop: &mut Shop) -> Self {
        let one_line = SmallShop::new("");
        one_line.file("pub/index.php", "<?php echo 'Hello';");
        let config = Nginx::config_folder();
        let folder = config.path().to_owned();
        let [
            kept,
            three,
            php,
            varnish,
            relayed,
            direct,
            varnish_origin,
            varnish_purges,
        ] = [(); 8].map(|()| Client { port: free_port() });
        let rules = match shop.is_magento {
            true => fs::read_to_string(shop.path("nginx.conf.sample")).unwrap(),
            false => SHOP_RULES.into(),
        };
        let to_daemon = |rules: &str| rules.replace("fastcgi_backend", "daemon");
        let nginx = Nginx::start(config, |port| {
            let (root, tiny) = (&shop.root, one_line.root());
            [
                upstreams(&folder),
                server(Client { port }, root, &[PASS_PURGES, &to_daemon(&rules)]),
                server(
                    kept,
                    root,
                    &[KEEP_CONNECTIONS, &rules.replace("fastcgi_backend", "kept")],
                ),
                server(three, root, &[&rules, "include portico/server.conf;"]),
                server(php, root, &[&rules]),
                server(varnish, root, &[TO_VARNISH]),
                server(varnish_origin, root, &[&rules, ALWAYS_HEALTHY]),
                server(relayed, tiny, &[&to_daemon(SHOP_RULES)]),
                server(direct, tiny, &[SHOP_RULES]),
            ]
            .join("\n")
        });
        shop.set_base_url(&nginx.url("/"));
        let php_address = format!("unix:{}/php.sock", folder.display());
        shop.environment.insert("PORTICO_PHP", php_address);
        Self {
            portico: *nginx,
            kept,
            three,
            php,
            varnish,
            relayed,
            direct,
            fpm: Fpm::start(shop, &folder, None),
            daemon: start_daemon(shop, &folder),
            varnish_origin,
            varnish_purges,
            folder,
            _nginx: nginx,
            _one_line: one_line,
        }
    }

    pub fn start_anew(&mut self, shop: &mut Shop, cache: Cache) {
        self.daemon.stop();
        self.fpm.stop();
        let purge_port = match cache {
            Cache::BuiltIn => None,
            Cache::Varnish => Some(self.varnish_purges.port),
            Cache::Portico => Some(self.portico.port),
        };
        shop.set_page_cache(purge_port, cache == Cache::Portico);
        self.fpm = Fpm::start(shop, &self.folder, None);
        self.daemon = start_daemon(shop, &self.folder);
    }

    /// A new daemon, which has read nothing yet.
    pub fn restart_daemon(&mut self, shop: &Shop) {
        self.daemon.stop();
        self.daemon = start_daemon(shop, &self.folder);
    }

    pub fn start_three(&self, shop: &Shop) -> [Daemon; 3] {
        let socket = |name| self.folder.join(format!("{name}.sock"));
        ["index", "static", "media"].map(|name| Daemon::on_socket(shop.program(name), socket(name)))
    }

    pub fn start_varnish(&self, shop: &Shop) -> Process {
        varnish::start(shop, &self.folder, self.varnish_origin, self.varnish_purges)
    }

    /// The host of the shop's base URL, which every request must name.
    pub fn host(&self) -> String {
        format!("127.0.0.1:{}", self.portico.port)
    }

    /// An answer that has the expected status.
    pub fn get(&self, way: Client, path: &str, status: u16) -> Reply {
        let request = way.request("GET", path).header("Host", self.host());
        let reply = request.header("X-Portico-Debug", "1").send();
        assert_eq!(reply.status, status, "{path}: {reply:?}");
        reply
    }
}

/// The daemon has no `backup`, so that PHP cannot answer in its place unnoticed.
fn upstreams(folder: &Path) -> String {
    let here = folder.display();
    format!(
        "sendfile on;
         upstream fastcgi_backend {{ server unix:{here}/php.sock; }}
         upstream daemon {{ server unix:{here}/daemon.sock; }}
         upstream kept {{ server unix:{here}/daemon.sock; keepalive 64; }}
         upstream varnish {{ server unix:{here}/varnish.sock; keepalive 64; }}
         include portico/upstreams.conf;"
    )
}

fn server(way: Client, root: &Path, rules: &[&str]) -> String {
    let (port, root, rules) = (way.port, root.display(), rules.join("\n"));
    format!("server {{ listen 127.0.0.1:{port}; set $MAGE_ROOT '{root}';\n{rules}\n}}")
}

fn start_daemon(shop: &Shop, folder: &Path) -> Daemon {
    let mut command = shop.program("portico");
    command.arg("daemon");
    Daemon::on_socket(command, folder.join("daemon.sock"))
}
