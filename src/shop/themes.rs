//! The registered themes, and which one inherits from which.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Component, Shop};
use crate::error::{Context, Error, Result};
use crate::files::{Watch, xml};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Theme {
    /// Such as `frontend`.
    pub(crate) area: String,
    /// Such as `Magento/luma`.
    pub(crate) code: String,
    pub(crate) path: PathBuf,
    /// The parent's code, or why `theme.xml` is unreadable. One broken theme spoils no other.
    parent: Result<Option<String>, String>,
}

impl Theme {
    /// Such as `frontend/Magento/luma`.
    pub(crate) fn full_path(&self) -> String {
        format!("{}/{}", self.area, self.code)
    }

    fn read(component: &Component, watch: &mut Watch) -> Option<Self> {
        let (area, code) = component.name.split_once('/')?;
        let declaration = component.path.join("theme.xml");
        watch.add(&declaration);
        let parent = xml::read(&declaration, |root| Ok(xml::text_at(root, &["parent"])));
        Some(Self {
            area: area.into(),
            code: code.into(),
            path: component.path.clone(),
            parent: parent
                .map(Option::flatten)
                .map_err(|error| error.to_string()),
        })
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Themes(Vec<Theme>);

impl Shop {
    pub(crate) fn themes(&self) -> Result<Arc<Themes>> {
        let components = self.components()?;
        self.memo("themes", components.fingerprint(), |watch| {
            Ok(Themes(
                components
                    .themes()
                    .filter_map(|theme| Theme::read(theme, watch))
                    .collect(),
            ))
        })
    }
}

impl Themes {
    /// In the order of their registration.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Theme> {
        self.0.iter()
    }

    pub(crate) fn get(&self, area: &str, code: &str) -> Option<&Theme> {
        self.iter()
            .find(|theme| theme.code == code && theme.area == area)
    }

    /// The theme, then its parent, and so on.
    pub(crate) fn lineage<'a>(&'a self, mut theme: &'a Theme) -> Result<Vec<&'a Theme>> {
        let mut lineage = vec![theme];
        while let Some(parent) = theme.parent.as_ref().map_err(Error::new)? {
            let declaration = theme.path.join("theme.xml");
            let problem = |what| {
                format!(
                    "{}: the parent theme {parent} {what}",
                    declaration.display()
                )
            };
            theme = self
                .get(&theme.area, parent)
                .context(|| problem("is not installed"))?;
            if lineage.len() == self.0.len() {
                return Err(Error::new(problem("inherits from itself")));
            }
            lineage.push(theme);
        }
        Ok(lineage)
    }
}

#[cfg(test)]
mod tests {
    use crate::shop::fixture::Fixture;

    fn lineage(fixture: &Fixture, code: &str) -> Result<Vec<String>, String> {
        let themes = fixture.shop().themes().unwrap();
        let lineage = themes.lineage(themes.get("frontend", code).unwrap());
        let lineage = lineage.map_err(|error| error.to_string())?;
        Ok(lineage.iter().map(|theme| theme.code.clone()).collect())
    }

    #[test]
    fn a_new_theme_and_a_new_parent_show_at_once() {
        let fixture = Fixture::new("");
        fixture.theme("frontend/A/one", None).settle();
        assert_eq!(lineage(&fixture, "A/one").unwrap(), ["A/one"]);
        fixture
            .theme("frontend/B/two", None)
            .theme("frontend/A/one", Some("\n B/two "));
        assert_eq!(lineage(&fixture, "A/one").unwrap(), ["A/one", "B/two"]);
    }

    #[test]
    fn a_broken_theme_is_named_and_spoils_no_other() {
        let fixture = Fixture::new("");
        fixture
            .theme("frontend/A/fine", None)
            .theme("frontend/A/orphan", Some("A/gone"));
        fixture
            .theme("frontend/A/hen", Some("A/egg"))
            .theme("frontend/A/egg", Some("A/hen"));
        fixture
            .theme("frontend/A/torn", None)
            .file("app/design/frontend/A/torn/theme.xml", "<theme>");
        assert!(lineage(&fixture, "A/fine").is_ok());
        assert!(
            lineage(&fixture, "A/orphan")
                .unwrap_err()
                .contains("A/gone is not installed")
        );
        assert!(
            lineage(&fixture, "A/hen")
                .unwrap_err()
                .contains("inherits from itself")
        );
        assert!(
            lineage(&fixture, "A/torn")
                .unwrap_err()
                .contains("torn/theme.xml")
        );
    }
}
