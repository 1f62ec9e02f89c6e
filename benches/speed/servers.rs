//! One nginx on loopback, with a port for each way to serve the shop.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Bench;
use crate::measure::{Load, Run, median, median_time};
use crate::shop::Shop;
use crate::support::http::{Client, Reply};
use crate::support::nginx::{Nginx, SHOP_RULES};
use crate::support::process::{Process, free_port, installed};
use crate::support::programs::{Daemon, Visit};
use crate::support::shop::Shop as SmallShop;
use crate::table::Value;

const PROGRAMS: [&str; 3] = ["index", "static", "media"];

/// Keeps every page, which is the least work that Varnish can be given.
const VCL: &str = r#"vcl 4.1;
backend default { .host = "127.0.0.1"; .port = "PORT"; }
sub vcl_backend_response { unset beresp.http.Set-Cookie; set beresp.ttl = 1d; return (deliver); }
"#;

pub struct Servers {
    /// The shop, with Portico's config added to its own. Its base URL has this port.
    pub portico: Client,
    /// The shop with its own config alone.
    pub php: Client,
    pub varnish: Client,
    /// A shop that is one line of PHP, through Portico and without it.
    pub relayed: Client,
    pub direct: Client,
    /// In the order of [`PROGRAMS`].
    pub daemons: [Daemon; 3],
    folder: PathBuf,
    _fpm: Process,
    _nginx: Nginx,
    _one_line: SmallShop,
}

impl Servers {
    pub fn start(shop: &mut Shop) -> Self {
        let one_line = SmallShop::new("");
        one_line.file("pub/index.php", "<?php echo 'Hello';");
        let config = Nginx::config_folder();
        let folder = config.path().to_owned();
        let [php, varnish, relayed, direct] = [(); 4].map(|()| Client { port: free_port() });
        let rules = match shop.is_magento {
            true => format!("include '{}';", shop.path("nginx.conf.sample").display()),
            false => SHOP_RULES.into(),
        };
        let nginx = Nginx::start(config, |port| {
            let server = |port: u16, root: &Path, rules: &str, added: &str| {
                let root = root.display();
                format!(
                    "server {{ listen 127.0.0.1:{port}; set $MAGE_ROOT '{root}'; {rules} {added} }}"
                )
            };
            let (here, with_portico) = (folder.display(), "include portico/server.conf;");
            let to_varnish = "location / { proxy_pass http://varnish; proxy_http_version 1.1;
                proxy_set_header Connection ''; proxy_set_header Host $http_host;
                proxy_buffer_size 32k; proxy_buffers 16 16k; postpone_output 32k; }";
            [
                format!("sendfile on; upstream fastcgi_backend {{ server unix:{here}/php.sock; }}"),
                format!("upstream varnish {{ server unix:{here}/varnish.sock; keepalive 64; }}"),
                "include portico/upstreams.conf;".into(),
                server(port, &shop.root, &rules, with_portico),
                server(php.port, &shop.root, &rules, ""),
                server(varnish.port, &shop.root, to_varnish, ""),
                server(relayed.port, one_line.root(), SHOP_RULES, with_portico),
                server(direct.port, one_line.root(), SHOP_RULES, ""),
            ]
            .join("\n")
        });
        let portico = *nginx;
        shop.environment = vec![
            ("PORTICO_PHP", format!("unix:{}/php.sock", folder.display())),
            ("CONFIG__DEFAULT__WEB__UNSECURE__BASE_URL", portico.url("/")),
            ("CONFIG__DEFAULT__WEB__SECURE__BASE_URL", portico.url("/")),
            (
                "CONFIG__DEFAULT__SYSTEM__FULL_PAGE_CACHE__CACHING_APPLICATION",
                "1".into(),
            ),
        ];
        let servers = Self {
            portico,
            php,
            varnish,
            relayed,
            direct,
            daemons: PROGRAMS.map(|name| start_daemon(shop, name, &folder)),
            _fpm: start_fpm(shop, &folder),
            folder,
            _nginx: nginx,
            _one_line: one_line,
        };
        if shop.is_magento {
            shop.find_files_in(&servers.get(php, "/", 200).text(), "mage/url.js");
        }
        servers
    }

    /// New daemons, which have read nothing yet.
    pub fn restart_daemons(&mut self, shop: &Shop) {
        for (daemon, name) in self.daemons.iter_mut().zip(PROGRAMS) {
            daemon.stop();
            *daemon = start_daemon(shop, name, &self.folder);
        }
    }

    pub fn start_varnish(&self) -> Process {
        let [vcl, socket] = ["varnish.vcl", "varnish.sock"].map(|name| self.folder.join(name));
        fs::write(&vcl, VCL.replace("PORT", &self.php.port.to_string())).unwrap();
        let mut command = Command::new(installed("varnishd"));
        command.args("-F -j none -T none -s malloc,64m".split(' '));
        // Magento's Content-Security-Policy is longer than Varnish expects.
        command.args(
            "-p http_resp_hdr_len=32k -p http_resp_size=64k -p workspace_backend=128k".split(' '),
        );
        command
            .arg("-n")
            .arg(self.folder.join("varnish"))
            .arg("-f")
            .arg(vcl)
            .arg("-a")
            .arg(socket);
        let mut process = Process::spawn(&mut command);
        process.announced("Child starts");
        process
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

fn start_daemon(shop: &Shop, name: &str, folder: &Path) -> Daemon {
    Daemon::on_socket(shop.program(name), folder.join(format!("{name}.sock")))
}

fn start_fpm(shop: &Shop, folder: &Path) -> Process {
    let workers = 2 * std::thread::available_parallelism().unwrap().get();
    let config = format!(
        "[global]\nerror_log = /dev/stderr\n[shop]\nlisten = {}/php.sock\nclear_env = no\n\
         pm = static\npm.max_children = {workers}\n",
        folder.display()
    );
    fs::write(folder.join("fpm.conf"), config).unwrap();
    let mut command = shop.php("php-fpm");
    command.args(["--nodaemonize", "--allow-to-run-as-root", "-y"]);
    let mut process = Process::spawn(command.arg(folder.join("fpm.conf")));
    process.announced("ready to handle connections");
    process
}

impl Bench {
    /// The load on one path, of which every answer must be an error or none.
    pub fn load(&self, way: Client, path: &str, status: u16, connections: usize) -> Load {
        self.servers.get(way, path, status);
        let load = Load::on(
            &way.url(path),
            &self.servers.host(),
            connections,
            self.amount(2),
        );
        let refusals = if status < 400 { 0 } else { load.requests };
        assert_eq!((load.refusals, load.socket_errors), (refusals, 0), "{path}");
        load
    }

    /// The median rate of each way. They take turns, so that a busy moment hits them alike.
    pub fn rates<const N: usize>(&self, ways: [Client; N], path: &str, status: u16) -> [Value; N] {
        let rate = |way: Client| {
            // More than PHP has workers would only leave a queue behind for the next turn.
            let connections = if way.port == self.servers.php.port {
                8
            } else {
                32
            };
            self.load(way, path, status, connections).rate
        };
        let rounds = Vec::from_iter((0..self.amount(7)).map(|_| ways.map(rate)));
        std::array::from_fn(|way| Value::PerSecond(median(rounds.iter().map(|round| round[way]))))
    }

    /// One request as plain CGI, to one of our programs or to php-cgi. Returns its seconds.
    pub fn cgi(&self, program: &str, uri: &str, expected: &str) -> f64 {
        let mut command = match program {
            "php-cgi" => self.shop.php(program),
            _ => self.shop.program(program),
        };
        let visit = Visit::new(&self.shop.root, uri).header("Host", self.servers.host());
        let visit = visit
            .header("Accept-Encoding", "gzip")
            .header("X-Portico-Debug", "1");
        for (name, value) in visit.var("REDIRECT_STATUS", "200").vars {
            command.env(name, String::from_utf8(value).unwrap());
        }
        let run = Run::of(&mut command);
        assert!(
            run.output.to_lowercase().contains(expected),
            "{program} {uri}: {:.500}",
            run.output
        );
        run.seconds
    }

    /// The median time of such a request, for our `program` and, on a Magento, for php-cgi.
    pub fn cgi_times(
        &self,
        program: &str,
        uri: &str,
        expected: [&str; 2],
    ) -> (Value, Option<Value>) {
        let time = |program, expected, rounds| {
            // The first requests fill the caches on disk.
            for _ in 0..self.amount(rounds / 5) {
                self.cgi(program, uri, "");
            }
            median_time(self.amount(rounds), || self.cgi(program, uri, expected))
        };
        let php = self
            .shop
            .is_magento
            .then(|| time("php-cgi", expected[1], 7));
        (time(program, expected[0], 101), php)
    }
}
