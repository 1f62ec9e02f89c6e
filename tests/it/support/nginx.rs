//! A private nginx with the shipped config, and a whole site behind it.

use std::fs;
use std::ops::Deref;
use std::path::Path;
use std::process::Command;

use nix::unistd::geteuid;
use tempfile::TempDir;

use super::http::Client;
use super::php::PhpFpm;
use super::process::{Process, installed, open_folder};
use super::programs::{self, Daemon};

/// Routes requests to the seven scripts as the config that comes with Magento does.
pub const SHOP_RULES: &str = r"
    root $MAGE_ROOT/pub;
    index index.php;
    error_page 403 404 = /errors/404.php;
    location / { try_files $uri /index.php$is_args$args; }
    location /media/ { try_files $uri /get.php$is_args$args; }
    location /static/ {
        rewrite ^/static/version\d*/(.*) /static/$1 last;
        if (!-f $request_filename) { rewrite ^/static/(.*) /static.php?resource=$1 last; }
    }
    location ~ ^/(index|get|static|errors/(report|404|503)|health_check)\.php$ {
        try_files $uri =404;
        fastcgi_pass fastcgi_backend;
        fastcgi_param SCRIPT_FILENAME $document_root$fastcgi_script_name;
        include fastcgi_params;
    }
    location ~ \.php$ { deny all; }
";

/// Requests are sent through it as through a [`Client`].
pub struct Nginx {
    pub process: Process,
    client: Client,
    _folder: TempDir,
}

impl Nginx {
    /// A folder that stands for `/etc/nginx`, with the shipped files in `portico/`. They look for
    /// the daemons' sockets in the folder itself.
    pub fn config_folder() -> TempDir {
        Self::config_folder_of(env!("CARGO_MANIFEST_DIR").as_ref())
    }

    /// The same with the files of the release in the folder `release`.
    pub fn config_folder_of(release: &Path) -> TempDir {
        let folder = open_folder();
        let here = folder.path();
        fs::create_dir(here.join("portico")).unwrap();
        for entry in fs::read_dir(release.join("nginx")).unwrap() {
            let entry = entry.unwrap();
            let text = fs::read_to_string(entry.path()).unwrap();
            let text = text.replace("/run/portico", here.to_str().unwrap());
            fs::write(here.join("portico").join(entry.file_name()), text).unwrap();
        }
        // Debian's own file drops the port from the host, and ours is never 80.
        let params = fs::read_to_string("/etc/nginx/fastcgi_params").unwrap();
        let params: Vec<_> = params
            .lines()
            .filter(|line| !line.contains("HTTP_HOST"))
            .collect();
        fs::write(here.join("fastcgi_params"), params.join("\n")).unwrap();
        folder
    }

    /// Serves the shop in `root` with the shipped config, falling back to `php`.
    pub fn in_front_of(
        root: &Path,
        folder: TempDir,
        php: Option<&PhpFpm>,
        directives: &str,
    ) -> Self {
        let backend = php.map_or(folder.path().join("no-php"), PhpFpm::socket);
        Self::start(folder, |port| {
            format!(
                "upstream fastcgi_backend {{ server unix:{}; }}
                 include portico/upstreams.conf;
                 server {{ listen 127.0.0.1:{port}; set $MAGE_ROOT '{}';
                 {SHOP_RULES} include portico/server.conf; {directives} }}",
                backend.display(),
                root.display()
            )
        })
    }

    /// Starts nginx in `folder`, with what `http` returns for a port as its http block.
    pub fn start(folder: TempDir, http: impl Fn(u16) -> String) -> Self {
        let here = folder.path();
        let (process, port) = Process::spawn_on_free_port(&here.join("pid"), |port| {
            let user = if geteuid().is_root() {
                "user root;"
            } else {
                ""
            };
            let temporary = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"]
                .map(|kind| format!("{kind}_temp_path {kind}_temp;"));
            let config = format!(
                "{user} daemon off; pid pid; error_log stderr notice; events {{}}
                 http {{ access_log off; include /etc/nginx/mime.types; client_max_body_size 0;
                 {} {} }}",
                temporary.concat(),
                http(port)
            );
            fs::write(here.join("nginx.conf"), config).unwrap();
            let mut command = Command::new(installed("nginx"));
            command
                .arg("-p")
                .arg(here)
                .args(["-e", "stderr", "-c", "nginx.conf"]);
            command
        });
        Self {
            process,
            client: Client { port },
            _folder: folder,
        }
    }
}

impl Deref for Nginx {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

/// A shop behind nginx and the three daemons. Requests are sent through it as through a [`Client`].
pub struct Site {
    pub index: Daemon,
    pub static_files: Daemon,
    pub media: Daemon,
    pub nginx: Nginx,
}

impl Site {
    /// `php` becomes the daemons' backend and nginx's fallback. `env` is the daemons' environment.
    pub fn start(root: &Path, php: Option<&PhpFpm>, env: &[(&str, &str)]) -> Self {
        Self::with_directives(root, php, env, "")
    }

    /// The same, with more `directives` in the server block.
    pub fn with_directives(
        root: &Path,
        php: Option<&PhpFpm>,
        env: &[(&str, &str)],
        directives: &str,
    ) -> Self {
        Self::in_folder(Nginx::config_folder(), root, php, env, directives)
    }

    /// The same, with a given [`Nginx::config_folder`].
    pub fn in_folder(
        folder: TempDir,
        root: &Path,
        php: Option<&PhpFpm>,
        env: &[(&str, &str)],
        directives: &str,
    ) -> Self {
        let [index, static_files, media] = ["index", "static", "media"].map(|name| {
            let mut command = programs::command(name);
            command.envs(php.map(|php| ("PORTICO_PHP", php.address())));
            command.envs(env.iter().copied());
            Daemon::on_socket(command, folder.path().join(format!("{name}.sock")))
        });
        let nginx = Nginx::in_front_of(root, folder, php, directives);
        Self {
            index,
            static_files,
            media,
            nginx,
        }
    }
}

impl Deref for Site {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.nginx
    }
}
