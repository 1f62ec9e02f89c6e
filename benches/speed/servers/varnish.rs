//! Varnish, with the VCL that the shop's Magento generates.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::measure::Run;
use crate::shop::Shop;
use crate::support::http::Client;
use crate::support::process::{Process, installed, wait_until};

/// Magento's Content-Security-Policy is longer than Varnish expects.
const LIMITS: &str = "-p http_resp_hdr_len=32k -p http_resp_size=64k -p workspace_backend=128k";

/// Takes visitors on `varnish.sock` in `folder`, and Magento's purges on the port of `purges`.
pub fn start(shop: &Shop, folder: &Path, origin: Client, purges: Client) -> Process {
    let vcl = folder.join("varnish.vcl");
    Run::to_success(&mut shop.bin_magento(&[
        "varnish:vcl:generate",
        "--export-version=6",
        "--access-list=127.0.0.1",
        "--backend-host=127.0.0.1",
        &format!("--backend-port={}", origin.port),
        &format!("--output-file={}", vcl.display()),
    ]));
    // The older syntax allows no Unix socket, which is the fastest way to Varnish.
    let generated = fs::read_to_string(&vcl).unwrap();
    fs::write(&vcl, generated.replace("vcl 4.0;", "vcl 4.1;")).unwrap();
    let mut command = Command::new(installed("varnishd"));
    command.args("-F -j none -T none -s malloc,128m".split(' '));
    command.args(LIMITS.split(' '));
    command.arg("-n").arg(folder.join("varnish"));
    command.arg("-f").arg(vcl);
    command.arg("-a").arg(folder.join("varnish.sock"));
    command.args(["-a", &format!("127.0.0.1:{}", purges.port)]);
    let mut process = Process::spawn(&mut command);
    process.announced("Child starts");
    wait_until("Varnish finds the shop healthy", || {
        purges.get("/health_check.php").status == 200
    });
    process
}
