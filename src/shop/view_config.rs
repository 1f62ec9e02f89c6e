//! A theme's `view.xml`, merged with those of its ancestors and of the modules.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Shop, Theme};
use crate::error::Result;
use crate::files::Watch;
use crate::files::xml::{self, Node};

const FILE: &str = "etc/view.xml";
const NIL: (&str, &str) = ("http://www.w3.org/2001/XMLSchema-instance", "nil");

/// An image's `type`, and the untrimmed text of its child elements. `None` stands for `xsi:nil`.
pub(crate) type ImageFields = BTreeMap<String, Option<String>>;

#[derive(Debug, Clone, Default, Hash, Serialize, Deserialize)]
pub(crate) struct ViewConfig {
    /// By keys such as `Magento_Catalog/gallery/nav`.
    vars: BTreeMap<String, String>,
    /// By module, then by ID.
    images: BTreeMap<String, BTreeMap<String, ImageFields>>,
    /// By type: `file` or `directory`.
    excludes: BTreeMap<String, Vec<String>>,
}

impl Shop {
    /// Lowest first: the theme's ancestors, the modules, the nearest theme that has the file.
    pub(crate) fn view_config(&self, theme: &Theme) -> Result<Arc<ViewConfig>> {
        let components = self.components()?;
        let of_modules = self.config_memo("view/modules", components.fingerprint(), |watch| {
            let mut config = ViewConfig::default();
            for module in components.modules() {
                config.read(&module.path.join(FILE), watch)?;
            }
            Ok(config)
        })?;
        let themes = self.themes()?;
        let lineage = themes.lineage(theme)?;
        let files: Vec<PathBuf> = lineage.iter().map(|theme| theme.path.join(FILE)).collect();
        let name = format!("view/{}", theme.full_path());
        self.memo(&name, (&files, &of_modules), |watch| {
            let present: Vec<_> = files.iter().filter(|file| watch.add(file)).collect();
            let mut merged = ViewConfig::default();
            for file in present.iter().skip(1).rev() {
                let mut ancestor = ViewConfig::default();
                ancestor.read(file, watch)?;
                merged.overlay(ancestor);
            }
            let mut own = ViewConfig::clone(&of_modules);
            if let Some(file) = present.first() {
                own.read(file, watch)?;
            }
            merged.overlay(own);
            Ok(merged)
        })
    }
}

impl ViewConfig {
    /// A variable such as `gallery/nav`. As in PHP, `true` reads as `1` and `false` as nothing.
    pub(crate) fn var(&self, module: &str, path: &str) -> Option<&str> {
        let value = self.vars.get(&format!("{module}/{path}"))?;
        Some(match value {
            _ if value.eq_ignore_ascii_case("true") => "1",
            _ if value.eq_ignore_ascii_case("false") => "",
            _ => value,
        })
    }

    /// A module's images by their IDs.
    pub(crate) fn images(&self, module: &str) -> impl Iterator<Item = (&str, &ImageFields)> {
        let images = self.images.get(module).into_iter().flatten();
        images.map(|(id, fields)| (id.as_str(), fields))
    }

    /// What is kept out of script bundles, of the type `file` or `directory`.
    pub(crate) fn excludes(&self, kind: &str) -> &[String] {
        self.excludes.get(kind).map_or(&[], Vec::as_slice)
    }

    fn read(&mut self, file: &Path, watch: &mut Watch) -> Result<()> {
        watch.add(file);
        xml::read(file, |view| {
            for vars in xml::children(view, "vars") {
                self.add_vars(attribute(vars, "module"), vars);
            }
            let media = xml::children(view, "media");
            media
                .flat_map(|media| xml::children(media, "images"))
                .for_each(|images| self.add_images(images));
            let excludes = xml::children(view, "exclude");
            for item in excludes.flat_map(|exclude| xml::children(exclude, "item")) {
                let items = self.excludes.entry(attribute(item, "type")).or_default();
                items.push(xml::text(item));
            }
            Ok(())
        })
        .map(drop)
    }

    fn add_vars(&mut self, key: String, parent: Node) {
        let mut children = xml::children(parent, "var").peekable();
        if children.peek().is_none() {
            self.vars.insert(key, xml::text(parent));
            return;
        }
        for var in children {
            self.add_vars(format!("{key}/{}", attribute(var, "name")), var);
        }
    }

    fn add_images(&mut self, images: Node) {
        let by_id = self.images.entry(attribute(images, "module")).or_default();
        for image in xml::children(images, "image") {
            let fields = by_id.entry(attribute(image, "id")).or_default();
            fields.insert("type".into(), Some(attribute(image, "type")));
            for field in image.children().filter(Node::is_element) {
                // PHP takes the attribute for a boolean, so even `false` makes it nil.
                let is_nil = !matches!(field.attribute(NIL), None | Some("" | "0"));
                let value = (!is_nil).then(|| xml::text(field));
                fields.insert(field.tag_name().name().into(), value);
            }
        }
    }

    /// PHP's `array_replace_recursive`, which replaces the items of a list by their position.
    fn overlay(&mut self, higher: Self) {
        self.vars.extend(higher.vars);
        for (module, images) in higher.images {
            let by_id = self.images.entry(module).or_default();
            for (id, fields) in images {
                by_id.entry(id).or_default().extend(fields);
            }
        }
        for (kind, items) in higher.excludes {
            let lower = self.excludes.entry(kind).or_default();
            lower.splice(..items.len().min(lower.len()), items);
        }
    }
}

fn attribute(element: Node, name: &str) -> String {
    element.attribute(name).unwrap_or_default().into()
}

#[cfg(test)]
mod tests {
    use super::super::fixture::Fixture;
    use super::*;

    /// The child theme's config, given the inside of a module's, the parent's and its own file.
    fn merged(module: &str, parent: &str, child: &str) -> Arc<ViewConfig> {
        let view = |inside| format!("<view xmlns:xsi='{}'>{inside}</view>", NIL.0);
        let fixture = Fixture::new("");
        fixture
            .modules(&["A_B"])
            .theme("frontend/A/parent", None)
            .theme("frontend/A/child", Some("A/parent"))
            .file("app/code/A/B/etc/view.xml", view(module))
            .file("app/design/frontend/A/parent/etc/view.xml", view(parent))
            .file("app/design/frontend/A/child/etc/view.xml", view(child));
        let shop = fixture.shop();
        let themes = shop.themes().unwrap();
        let child = themes.get("frontend", "A/child").unwrap();
        shop.view_config(child).unwrap()
    }

    #[test]
    fn a_module_beats_a_parent_theme_but_not_the_theme_itself() {
        let config = merged(
            "<vars module='M'><var name='a'>module</var><var name='b'>module</var></vars>",
            "<vars module='M'><var name='a'>parent</var><var name='c'><var name='d'>False</var></var></vars>",
            "<vars module='M'><var name='b'>child</var></vars>",
        );
        assert_eq!(
            ["a", "b", "c/d", "e"].map(|path| config.var("M", path)),
            [Some("module"), Some("child"), Some(""), None]
        );
    }

    #[test]
    fn an_image_inherits_each_field_that_it_does_not_set() {
        let image = |inside| {
            format!(
                "<media><images module='M'><image id='i' type='t'>{inside}</image></images></media>"
            )
        };
        let config = merged(
            "",
            &image("<width>1</width><height>2</height><frame>true</frame>"),
            &image("<width>3</width><height xsi:nil='true'/>"),
        );
        let (id, fields) = config.images("M").next().unwrap();
        assert_eq!(id, "i");
        assert_eq!(
            ["type", "width", "height", "frame"].map(|name| fields[name].as_deref()),
            [Some("t"), Some("3"), None, Some("true")]
        );
    }

    #[test]
    fn excludes_replace_those_of_a_parent_by_position() {
        let config = merged(
            "",
            "<exclude><item type='file'>a</item><item type='file'>b</item></exclude>",
            "<exclude><item type='file'>c</item></exclude>",
        );
        assert_eq!(config.excludes("file"), ["c", "b"]);
    }
}
