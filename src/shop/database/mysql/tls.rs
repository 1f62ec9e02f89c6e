//! TLS, as PDO's `driver_options` ask for it.
//!
//! While the server is verified, its certificate must be X.509 v3 and name the host in a
//! `subjectAltName`. The client could pass over the name, but it also trusts the public
//! authorities, so any web site's certificate would then do.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use mysql::{ClientIdentity, SslOpts};

use crate::error::{Context, Result};
use crate::php::Value;

// The keys of `driver_options`, as PDO numbers them.
const KEY: &str = "driver_options/1007";
const CERT: &str = "driver_options/1008";
const CA: &str = "driver_options/1009";
const CA_PATH: &str = "driver_options/1010";
const CIPHER: &str = "driver_options/1011";
const VERIFY: &str = "driver_options/1014";

pub(super) struct Tls {
    pub(super) options: SslOpts,
    /// The client reads its authorities from one file at each connection. This is it, with no name.
    _authorities: Option<File>,
}

impl Tls {
    /// `None` if the entry asks for no TLS.
    pub(super) fn of(entry: &Value) -> Result<Option<Self>> {
        let path = |key| entry.text_at(key).map(|text| PathBuf::from(&*text));
        if [KEY, CERT, CA, CA_PATH, CIPHER]
            .map(path)
            .iter()
            .all(Option::is_none)
        {
            return Ok(None);
        }
        let is_verified = entry.at(VERIFY).is_none_or(Value::is_truthy);
        // Unverified, the authority is often no file at all, but `true` to switch TLS on.
        let authorities = is_verified.then(|| authorities(path(CA), path(CA_PATH)));
        let authorities = authorities.transpose()?;
        let named = |file: &File| PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
        // Without a key of its own, PHP looks for one in the certificate's file.
        let identity =
            path(CERT).map(|cert| ClientIdentity::new(cert.clone(), path(KEY).unwrap_or(cert)));
        let options = SslOpts::default()
            .with_root_cert_path(authorities.as_ref().map(named))
            .with_client_identity(identity)
            .with_danger_accept_invalid_certs(!is_verified)
            .with_danger_skip_domain_validation(!is_verified);
        Ok(Some(Self {
            options,
            _authorities: authorities,
        }))
    }
}

fn authorities(file: Option<PathBuf>, folder: Option<PathBuf>) -> Result<File> {
    let mut sources = Vec::from_iter(file);
    if let Some(folder) = folder {
        let listed =
            fs::read_dir(&folder).context(|| format!("cannot read {}", folder.display()))?;
        sources.extend(
            listed
                .flatten()
                .map(|entry| entry.path())
                .filter(|path| is_hashed(path)),
        );
    }
    let mut joined = File::from(nix::sys::memfd::memfd_create(
        c"authorities",
        nix::sys::memfd::MFdFlags::MFD_CLOEXEC,
    )?);
    for source in sources {
        let text = fs::read(&source).context(|| format!("cannot read {}", source.display()))?;
        joined.write_all(&text)?;
        joined.write_all(b"\n")?;
    }
    Ok(joined)
}

/// OpenSSL finds a certificate in a folder only under a name such as `5ad8a5d6.0`.
fn is_hashed(path: &Path) -> bool {
    let number = path.extension().and_then(|number| number.to_str());
    number.is_some_and(|number| number.parse::<u8>().is_ok()) && path.is_file()
}
