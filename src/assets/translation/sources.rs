//! Gathers a package's translations. Weakest first: modules, language packs, themes, the database.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::csv;
use super::packs::Packs;
use crate::assets::package::Package;
use crate::assets::text;
use crate::error::{Error, Result};
use crate::php::Value;
use crate::shop::Param;

/// PHP's `htmlspecialchars_decode`, with the ampersand last so that nothing is decoded twice.
const ENTITIES: [(&str, &str); 7] = [
    ("&lt;", "<"),
    ("&gt;", ">"),
    ("&quot;", "\""),
    ("&#039;", "'"),
    ("&#39;", "'"),
    ("&#x27;", "'"),
    ("&amp;", "&"),
];

/// The translation so far of each phrase that was asked for, or why it is unusable.
pub(super) struct Translations<'a>(FxHashMap<&'a [u8], Result<Option<String>>>);

impl<'a> Translations<'a> {
    pub(super) fn load(package: &Package, phrases: &'a [String]) -> Result<Self> {
        let untranslated = phrases.iter().map(|phrase| (phrase.as_bytes(), Ok(None)));
        let mut translations = Self(untranslated.collect());
        let components = &package.pipeline.components;
        let file = format!("i18n/{}.csv", package.locale);
        for module in components.modules() {
            translations.add_file(&module.path.join(&file), Some(b""))?;
        }
        for file in Packs::read(components)?.files(&package.locale, components)? {
            translations.add_file(&file, None)?;
        }
        for theme in package.lineage.iter().rev() {
            translations.add_file(&theme.path.join(&file), Some(b""))?;
        }
        for (phrase, translation) in inline_translations(package)? {
            let translation = decode_entities(&translation);
            translations.add(phrase.as_bytes(), translation.as_bytes(), || {
                "the database".into()
            });
        }
        Ok(translations)
    }

    pub(super) fn get(&self, phrase: &str) -> Result<Option<&str>> {
        match self.0.get(phrase.as_bytes()) {
            Some(Err(error)) => Err(error.clone()),
            Some(Ok(translation)) => Ok(translation.as_deref()),
            None => Ok(None),
        }
    }

    /// A line with one field is translated as `if_missing`, or skipped if that is `None`.
    fn add_file(&mut self, path: &Path, if_missing: Option<&[u8]>) -> Result<()> {
        for row in csv::read(path)? {
            if let Some(translation) = row.translation.as_deref().or(if_missing) {
                self.add(&row.phrase, translation, || {
                    format!("{}:{}", path.display(), row.line)
                });
            }
        }
        Ok(())
    }

    fn add(&mut self, phrase: &[u8], translation: &[u8], place: impl FnOnce() -> String) {
        let undoubled = |text| text::replace(text, b"\"\"", b"\"");
        let known = match phrase.contains(&b'"') {
            true => self.0.get_mut(&*undoubled(phrase)),
            false => self.0.get_mut(phrase),
        };
        let Some(known) = known else { return };
        // Translating a phrase as itself takes back the translations before it.
        *known = (phrase != translation)
            .then(|| String::from_utf8(undoubled(translation)))
            .transpose()
            .map_err(|_| {
                Error::new("this is not UTF-8 text; save the file as UTF-8").context(place())
            });
    }
}

/// What was entered with Magento's inline translation: dumped to `config.php`, then in the database.
fn inline_translations(package: &Package) -> Result<Vec<(String, String)>> {
    let (pipeline, locale) = (package.pipeline, &package.locale);
    let store = pipeline.store()?;
    let code = store.map_or("default", |store| &store.code);
    let dumped = pipeline.shop.config()?.at(&format!("i18n/{locale}/{code}"));
    let mut pairs: Vec<_> = (dumped.into_iter().flat_map(Value::entries))
        .filter_map(|(phrase, value)| Some((phrase.into(), value.to_text()?.into_owned())))
        .collect();
    if let Some(database) = pipeline.database()? {
        let sql = format!(
            "SELECT `string`, `translate` FROM {} \
             WHERE store_id IN (0, ?) AND locale = ? ORDER BY store_id",
            database.table("translation")
        );
        let id = store.map_or(0, |store| store.id);
        let params = [Param::Int(id), Param::Text(locale.as_bytes())];
        for row in database
            .query_if_table_exists(&sql, &params)?
            .unwrap_or_default()
        {
            let text = |column| row.text(column).unwrap_or_default();
            // Magento decodes these once more than the dumped ones.
            pairs.push((text("string").into(), decode_entities(text("translate"))));
        }
    }
    Ok(pairs)
}

fn decode_entities(text: &str) -> String {
    let decode = |text: String, (entity, character): &(&str, &str)| text.replace(entity, character);
    ENTITIES.iter().fold(text.to_owned(), decode)
}
