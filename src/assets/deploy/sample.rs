//! Picks resources on which Portico and the shop's PHP can be compared.

use super::inventory::Inventory;
use super::{Filter, Selection};
use crate::assets::pipeline::Pipeline;
use crate::assets::recipe::Recipe;
use crate::assets::translation::DICTIONARY;
use crate::error::Result;

/// Paths below `pub/static`: of each package in use the dictionary, the stylesheets that pages
/// link to, and `count` other files. Nothing minified is among them, since its bytes may differ.
pub(crate) fn sample(pipeline: &Pipeline, count: usize) -> Result<Vec<String>> {
    let everything = Selection {
        areas: Filter::AllBut(Vec::new()),
        themes: Filter::AllBut(Vec::new()),
        locales: Filter::AllBut(Vec::new()),
        parents: true,
    };
    let mut paths = Vec::new();
    for package in everything.packages(pipeline)? {
        let inventory = Inventory::of(&package)?;
        let (mut chosen, mut copies) = (vec![DICTIONARY.to_owned()], Vec::new());
        for (path, asset) in inventory.outputs() {
            let find = |asset: &_| Some(inventory.find(asset)?.path.clone());
            match package.recipe(&asset, find)? {
                _ if package.published_path(&asset)? != path => {}
                Some(Recipe::Copy(_)) => copies.push(path),
                // Asked for one by one, Magento does not know which theme an email's styles are for.
                Some(Recipe::Stylesheet(sheet))
                    if sheet.css.is_none()
                        && path.starts_with("css/")
                        && !path.contains("email") =>
                {
                    chosen.push(path);
                }
                _ => {}
            }
        }
        let step = (copies.len() / count.max(1)).max(1);
        chosen.extend(copies.into_iter().step_by(step).take(count));
        paths.extend(chosen.iter().map(|path| format!("{}/{path}", package.path)));
    }
    Ok(paths)
}
