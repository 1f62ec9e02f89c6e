//! Which area the first segment of a path belongs to.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use memchr::memmem;

use super::{Dir, Shop};
use crate::error::{Error, Result};
use crate::files::xml::{self, Node};
use crate::files::{Watch, text};
use crate::sync::Recent;

const AREA_LIST: &str = r"Magento\Framework\App\AreaList";

/// The part of a shop that a request is for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Area {
    /// The storefront.
    Frontend,
    /// The admin, under `backend/frontName` of `env.php`.
    Adminhtml,
    /// `/rest`
    WebapiRest,
    /// `/soap`
    WebapiSoap,
    /// `/graphql`
    Graphql,
    /// An area that a module declares in its `di.xml`, by its code.
    Declared(String),
}

impl Area {
    /// Magento's code for the area, such as `webapi_rest`.
    pub fn code(&self) -> &str {
        match self {
            Self::Frontend => "frontend",
            Self::Adminhtml => "adminhtml",
            Self::WebapiRest => "webapi_rest",
            Self::WebapiSoap => "webapi_soap",
            Self::Graphql => "graphql",
            Self::Declared(code) => code,
        }
    }

    fn with_code(code: &str) -> Self {
        [
            Self::Frontend,
            Self::Adminhtml,
            Self::WebapiRest,
            Self::WebapiSoap,
            Self::Graphql,
        ]
        .into_iter()
        .find(|area| area.code() == code)
        .unwrap_or_else(|| Self::Declared(code.into()))
    }
}

impl fmt::Display for Area {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.code())
    }
}

/// Each area's front name, by its code.
#[derive(serde::Serialize, serde::Deserialize)]
struct FrontNames(BTreeMap<String, String>);

impl Shop {
    /// The area whose paths start with the segment `front_name`.
    pub(crate) fn area(&self, front_name: &[u8]) -> Result<Area> {
        if front_name.is_empty() {
            return Ok(Area::Frontend);
        }
        let admin = self.config()?.text_at("backend/frontName");
        if admin.as_deref().unwrap_or("admin").as_bytes() == front_name {
            return Ok(Area::Adminhtml);
        }
        let names = self
            .state::<Recent<FrontNames>>()
            .get(|_| self.front_names())?;
        let found = names
            .0
            .iter()
            .find(|(_, name)| name.as_bytes() == front_name);
        Ok(found.map_or(Area::Frontend, |(code, _)| Area::with_code(code)))
    }

    fn front_names(&self) -> Result<Arc<FrontNames>> {
        let components = self.components()?;
        let build = |watch: &mut Watch| {
            let stock = [
                ("webapi_rest", "rest"),
                ("webapi_soap", "soap"),
                ("graphql", "graphql"),
            ];
            let mut names = BTreeMap::from(stock.map(|(code, name)| (code.into(), name.into())));
            let of_modules = components
                .modules()
                .map(|module| module.path.join("etc/di.xml"));
            for path in std::iter::once(self.dir(Dir::Etc).join("di.xml")).chain(of_modules) {
                watch.add(&path);
                let source = text::read_bytes(&path)?.unwrap_or_default();
                if memmem::find(&source, AREA_LIST.as_bytes()).is_some() {
                    names.extend(xml::parse(&path, &source, |root| Ok(declared_in(root)))?);
                }
            }
            Ok(FrontNames(names))
        };
        self.config_memo("areas", components.fingerprint(), build)
            .map_err(Error::lasting)
    }
}

fn declared_in(config: Node) -> Vec<(String, String)> {
    let is = |name| {
        move |node: &Node| {
            node.attribute("name")
                .map(|own| own.trim_start_matches('\\'))
                == Some(name)
        }
    };
    xml::children(config, "type")
        .filter(is(AREA_LIST))
        .flat_map(|class| xml::children(class, "arguments"))
        .flat_map(|arguments| xml::children(arguments, "argument").filter(is("areas")))
        .flat_map(|areas| xml::children(areas, "item"))
        .filter_map(|area| {
            let front_name = xml::children(area, "item").find(is("frontName"))?;
            Some((
                area.attribute("name")?.into(),
                xml::text(front_name).trim().into(),
            ))
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shop::fixture::Fixture;

    #[test]
    fn the_first_segment_picks_the_area() {
        let fixture = Fixture::new("'backend' => ['frontName' => 'office']");
        fixture.modules(&["Acme_Feed"]).file(
            "app/code/Acme/Feed/etc/di.xml",
            format!(
                r#"<config><type name="{AREA_LIST}"><arguments><argument name="areas">
                <item name="feed_area"><item name="frontName">feeds</item></item>
                </argument></arguments></type></config>"#
            ),
        );
        let area = |name: &str| fixture.shop().area(name.as_bytes()).unwrap().to_string();
        assert_eq!(
            ["", "admin", "office", "rest", "soap", "graphql", "feeds"].map(area),
            [
                "frontend",
                "frontend",
                "adminhtml",
                "webapi_rest",
                "webapi_soap",
                "graphql",
                "feed_area"
            ]
        );
    }
}
