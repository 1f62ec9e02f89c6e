//! A private Varnish that keeps to Magento's contract with an outside cache.

use std::fs;
use std::ops::Deref;
use std::process::Command;

use tempfile::TempDir;

use super::http::Client;
use super::process::{Process, installed, open_folder};

const VCL: &str = r#"vcl 4.1;
backend shop { .host = "127.0.0.1"; .port = "PORT"; }
sub vcl_recv {
    if (req.method == "PURGE" && req.http.X-Magento-Tags-Pattern) {
        ban("obj.http.X-Magento-Tags ~ " + req.http.X-Magento-Tags-Pattern);
        return (synth(200));
    } else if (req.method == "PURGE") {
        return (synth(400));
    }
}
sub vcl_backend_response { set beresp.do_esi = true; }
sub vcl_deliver {
    set resp.http.Cache-Control = "no-store";
    set resp.http.X-Hits = obj.hits;
    unset resp.http.X-Magento-Tags;
}
"#;

/// Requests are sent through it as through a [`Client`].
pub struct Varnish {
    _process: Process,
    client: Client,
    _folder: TempDir,
}

impl Varnish {
    pub fn start(port: u16, backend: &Client) -> Self {
        let folder = open_folder();
        let vcl = folder.path().join("shop.vcl");
        fs::write(&vcl, VCL.replace("PORT", &backend.port.to_string())).unwrap();
        let mut command = Command::new(installed("varnishd"));
        command
            .args("-F -j none -T none -s malloc,16m -p feature=+esi_disable_xml_check".split(' '));
        command
            .arg("-n")
            .arg(folder.path().join("work"))
            .arg("-f")
            .arg(vcl);
        let mut process = Process::spawn(command.args(["-a", &format!("127.0.0.1:{port}")]));
        process.announced("Child starts");
        Self {
            _process: process,
            client: Client { port },
            _folder: folder,
        }
    }

    pub fn is_hit(&self, path: &str) -> bool {
        self.get(path).header("X-Hits") != Some("0")
    }
}

impl Deref for Varnish {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
