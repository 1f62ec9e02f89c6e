//! The hash that names a size's folder, as each release of Magento computes it.

use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use md5::{Digest, Md5};

use crate::error::Result;
use crate::files::text;
use crate::shop::{Component, Shop};

const ENCODED_KEY_PREFIX: &str = "base64";

/// One way to hash the description of a size.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Hashing {
    /// HMAC-MD5 with the shop's newest key.
    Keyed(Vec<u8>),
    /// MD5, from 2.4.8 on.
    Plain,
}

impl Hashing {
    /// Each way that some release hashes on this shop.
    ///
    /// A hash stands for the same picture whichever way it was made, so a request may use any.
    pub(super) fn all(shop: &Shop) -> Result<Vec<Self>> {
        let mut all = vec![
            Self::keyed(shop, true)?,
            Self::keyed(shop, false)?,
            Self::Plain,
        ];
        all.dedup();
        Ok(all)
    }

    /// The way of the installed release. Its code is asked, since patches and forks make the
    /// version number a poor guide. Without the code, the way of 2.4.7 is assumed.
    pub(super) fn installed(shop: &Shop) -> Result<Self> {
        let components = shop.components()?;
        let says = |component: Option<&Component>, file: &str, words: &str| -> Result<bool> {
            let path = component.map(|component| component.path.join(Path::new(file)));
            let code = path
                .map(|path| text::read_bytes(&path))
                .transpose()?
                .flatten();
            Ok(code.is_none_or(|code| memchr::memmem::find(&code, words.as_bytes()).is_some()))
        };
        let catalog = components.module("Magento_Catalog");
        let framework = components.library("magento/framework");
        let encryptor_says = |words| says(framework, "Encryption/Encryptor.php", words);
        if says(catalog, "Model/View/Asset/Image.php", "encryptor->hash(")?
            && encryptor_says("hash_hmac(")?
        {
            Self::keyed(shop, encryptor_says("decodeKey(")?)
        } else {
            Ok(Self::Plain)
        }
    }

    /// Before 2.4.7, a key is used as it is written even if it says that it is encoded.
    fn keyed(shop: &Shop, decodes: bool) -> Result<Self> {
        let keys = shop.config()?.text_at("crypt/key").unwrap_or_default();
        let Some(key) = keys.split_ascii_whitespace().next_back() else {
            return Ok(Self::Plain);
        };
        let encoded = key.strip_prefix(ENCODED_KEY_PREFIX).filter(|_| decodes);
        let decoded =
            encoded.and_then(|text| STANDARD_NO_PAD.decode(text.trim_end_matches('=')).ok());
        Ok(Self::Keyed(decoded.unwrap_or_else(|| key.into())))
    }

    pub(super) fn hash(&self, description: &str) -> String {
        match self {
            Self::Plain => hex::encode(Md5::digest(description)),
            Self::Keyed(key) => {
                let keyed =
                    Hmac::<Md5>::new_from_slice(key).expect("HMAC takes a key of any length");
                hex::encode(keyed.chain_update(description).finalize().into_bytes())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shop::fixture::Fixture;

    const SIZE: &str =
        "h:300_w:240_rgb255,255,255_r:empty_q:80_proportional_frame_transparency_doconstrainonly";
    const KEYED: &str = "91bcdb52307e6d6b8d4ac5c2cac2fab7";
    const ENCODED_KEY: &str = "base64MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";

    fn hash(keys: &str, image_class: &str, encryptor_class: &str) -> String {
        let fixture = Fixture::new(&format!("'crypt' => ['key' => '{keys}']"));
        let framework = "lib/internal/Magento/Framework";
        fixture
            .modules(&["Magento_Catalog"])
            .register(framework, "LIBRARY", "magento/framework")
            .file(
                "app/code/Magento/Catalog/Model/View/Asset/Image.php",
                image_class,
            )
            .file(
                &format!("{framework}/Encryption/Encryptor.php"),
                encryptor_class,
            );
        let installed = Hashing::installed(&fixture.shop()).unwrap();
        assert!(Hashing::all(&fixture.shop()).unwrap().contains(&installed));
        installed.hash(SIZE)
    }

    #[test]
    fn the_installed_code_decides_how_the_newest_key_is_used() {
        let (keyed, decoding) = ("$this->encryptor->hash(", "hash_hmac( decodeKey(");
        assert_eq!(
            hash("old\n 0123456789abcdef0123456789abcdef\n", keyed, decoding),
            KEYED
        );
        assert_eq!(hash(ENCODED_KEY, keyed, decoding), KEYED);
        assert_eq!(
            hash(ENCODED_KEY, keyed, "hash_hmac("),
            "3a6ead60ebef105ed2f684a8a7f2b605"
        );
        assert_eq!(
            hash(ENCODED_KEY, "hash('md5')", decoding),
            "2765542505660baab28ecd555e27366e"
        );
    }
}
