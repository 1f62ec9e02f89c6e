//! The last step: fills in a page's includes, and gives it the headers that a browser may see.

use bytes::Bytes;

use super::body::esi::{self, Node};
use super::body::include::Include;
use super::body::splice::Splice;
use super::exchange::{Exchange, Page};
use super::fetch::origin::{Fetched, Origin};
use super::fetch::subrequest;
use super::refresh::Refresh;
use super::settings::CacheSettings;
use super::store::entry::{Entry, Part};
use super::store::headers;
use super::store::storable::Contract;
use crate::apps::index::page_cache::encoding::Encoding;
use crate::apps::index::page_cache::policy::Policy;
use crate::apps::index::page_cache::status::wants_status;
use crate::bootstrap::{Bootstrap, Params};
use crate::error::{Error, Result};
use crate::http::{Body, Request, Response};

/// How deep includes may nest, as in Varnish, and how many one page may have in all.
const MAX_DEPTH: usize = 5;
const MAX_INCLUDES: usize = 100;

/// Tells a request with `X-Portico-Debug` how many includes have failed, if any.
pub(crate) const LEFT_OUT_HEADER: &str = "X-Portico-Left-Out";

/// Room for the includes of a usual page, so that its body is allocated once.
const ROOM_FOR_INCLUDES: usize = 16 << 10;

pub(super) fn stored(exchange: &Exchange, entry: &Entry) -> Result<Response> {
    let encoding = match exchange.cache.shared.compresses {
        true => Encoding::gzip_if_accepted_by(exchange.visitor.request),
        false => Encoding::Identity,
    };
    let sizes = entry.parts.iter().map(|part| match part {
        Part::Text(piece) => piece.size_in(encoding),
        Part::Include(_) => 0,
    });
    let splice = Splice::new(encoding, sizes.sum::<usize>() + ROOM_FOR_INCLUDES);
    let mut assembly = Assembly::new(exchange.bootstrap, Some(exchange), splice);
    assembly.add_entry(exchange, entry, 0)?;
    Ok(assembly.finish(|body| (entry.head).respond(&exchange.visitor, encoding, body)))
}

pub(super) fn fetched(
    bootstrap: &Bootstrap,
    mut page: Fetched,
    refresh: Refresh,
) -> Result<Response> {
    let text = if page.is_html() { page.text()? } else { None };
    let nodes = esi::parse(text.as_deref().unwrap_or_default());
    let mut response = page.response;
    response.headers = headers::for_browser(&response);
    if text
        .as_ref()
        .is_none_or(|text| text.is_empty() || nodes == [Node::Text(text)])
    {
        return Ok(response);
    }
    let request = Request::from_vars(subrequest::after(bootstrap.request(), &response));
    let bootstrap = Bootstrap::create(Params::new(request));
    let exchange = Exchange::begin(&bootstrap, Contract::Storefront, refresh).ok();
    let splice = Splice::new(page.encoding, ROOM_FOR_INCLUDES);
    let mut assembly = Assembly::new(&bootstrap, exchange.as_ref(), splice);
    assembly.add_nodes(nodes, 0)?;
    response.remove_header("Content-Length");
    Ok(assembly.finish(|body| Response {
        body: Body::Bytes(body),
        relayed: false,
        ..response
    }))
}

struct Assembly<'a> {
    bootstrap: &'a Bootstrap,
    /// `None` where nothing may be cached for this visitor.
    exchange: Option<&'a Exchange<'a>>,
    splice: Splice,
    includes: usize,
    left_out: usize,
}

impl<'a> Assembly<'a> {
    fn new(bootstrap: &'a Bootstrap, exchange: Option<&'a Exchange>, splice: Splice) -> Self {
        Self {
            bootstrap,
            exchange,
            splice,
            includes: 0,
            left_out: 0,
        }
    }

    fn finish(self, respond: impl FnOnce(Bytes) -> Response) -> Response {
        let response = respond(self.splice.finish());
        match self.left_out > 0 && wants_status(self.bootstrap) {
            true => response.with_header(LEFT_OUT_HEADER, self.left_out.to_string()),
            false => response,
        }
    }

    fn add_entry(&mut self, exchange: &Exchange, entry: &Entry, depth: usize) -> Result<()> {
        entry.parts.iter().try_for_each(|part| match part {
            Part::Text(piece) => self.splice.push(piece, &exchange.cache.shared.storage),
            Part::Include(include) => self.include(include, depth + 1),
        })
    }

    fn add_nodes(&mut self, nodes: Vec<Node>, depth: usize) -> Result<()> {
        nodes.into_iter().try_for_each(|node| match node {
            Node::Text(text) => self.splice.push_text(text),
            Node::Include(source) => match self.resolve(&source)? {
                Some(include) => self.include(&include, depth + 1),
                None => Ok(()),
            },
        })
    }

    fn resolve(&self, source: &str) -> Result<Option<Include>> {
        let (shop, request) = (self.bootstrap.shop()?, self.bootstrap.request());
        if let Some(Exchange { view, cache, .. }) = self.exchange {
            return Ok(Include::of(
                source,
                request,
                &view.epoch.policy.hosts,
                &cache.settings,
            ));
        }
        let hosts = shop.scoped_config().map(|config| Policy::hosts_in(&config));
        let hosts = hosts.unwrap_or_default();
        Ok(Include::of(
            source,
            request,
            &hosts,
            &CacheSettings::default(),
        ))
    }

    /// An include that fails is left out. A page without its menu is better than none.
    fn include(&mut self, include: &Include, depth: usize) -> Result<()> {
        self.includes += 1;
        let added = if depth > MAX_DEPTH {
            Err(Error::new(format!(
                "includes nest deeper than the limit of {MAX_DEPTH}"
            )))
        } else if self.includes > MAX_INCLUDES {
            Err(Error::new(format!(
                "a page has more than the limit of {MAX_INCLUDES}"
            )))
        } else {
            self.add_fragment(include, depth)
        };
        if let Err(error) = added {
            self.left_out += 1;
            let message = format!("an ESI include is left out: {error}");
            self.bootstrap.shop()?.log_once(log::Level::Warn, &message);
        }
        Ok(())
    }

    fn add_fragment(&mut self, include: &Include, depth: usize) -> Result<()> {
        let mut fetched = match self.exchange.filter(|_| include.may_be_cached) {
            None => Origin::Php.fetch(self.bootstrap, Some(&include.url))?,
            Some(exchange) => match exchange.get(&include.url, Origin::Php)? {
                (_, Page::Fetched(fetched)) => fetched,
                (_, Page::Stored(entry)) => {
                    check_status(entry.head.status)?;
                    return self.add_entry(exchange, &entry, depth);
                }
            },
        };
        check_status(fetched.response.status)?;
        match fetched.text()? {
            Some(text) if fetched.is_html() => self.add_nodes(esi::parse(&text), depth),
            Some(text) => self.splice.push_text(&text),
            None => Err(Error::new("it is too large, or in an unknown encoding")),
        }
    }
}

fn check_status(status: u16) -> Result<()> {
    match status {
        200 | 204 => Ok(()),
        _ => Err(Error::new(format!(
            "PHP answered it with the status {status}"
        ))),
    }
}
