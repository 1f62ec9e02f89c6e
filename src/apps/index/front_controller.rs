//! Finds the area, and asks the routers in order until one has a response.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode, utf8_percent_encode};

use super::address::{self, Script};
use super::error_pages::Page;
use super::{Action, Dispatch, page_cache};
use crate::bootstrap::Bootstrap;
use crate::error::{Error, Result};
use crate::http::Response;
use crate::shop::Area;

pub(super) type Router = Box<dyn Fn(&Dispatch) -> Result<Option<Action>>>;

const MAX_ROUNDS: usize = 100;
const NO_ROUTE: &str = "/noroute";
const NOT_IN_A_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'?').add(b'#').add(b'%');

pub(super) fn dispatch(bootstrap: &Bootstrap, routers: &[Router]) -> Result<Response> {
    let (area, front_name, path) = split_off_area(bootstrap)?;
    let path = percent_decode(path).decode_utf8_lossy();
    let mut dispatch = Dispatch {
        bootstrap,
        area,
        path: rooted(&path),
    };
    for round in 0..MAX_ROUNDS {
        let action = match ask(routers, &dispatch)? {
            Some(action) => action,
            None if round == 0 => ask_the_shop(&dispatch)?.map_or(Action::NotFound, Action::from),
            None => forward_to_php(&dispatch, front_name)?.map_or(Action::NotFound, Action::from),
        };
        dispatch.path = match action {
            Action::Respond(response) => return Ok(response),
            Action::Forward(path) => rooted(&path),
            Action::NotFound if dispatch.path == NO_ROUTE => {
                return Ok(Page::NotFound.respond(bootstrap));
            }
            Action::NotFound => NO_ROUTE.into(),
        };
    }
    Err(Error::new(format!(
        "the front controller gave up after {MAX_ROUNDS} rounds of forwards"
    )))
}

/// The area, its front name with the slash before it (nothing for the storefront), and the rest.
fn split_off_area(bootstrap: &Bootstrap) -> Result<(Area, &[u8], &[u8])> {
    let _timer = bootstrap.profile("area");
    let path = address::path_info(bootstrap.request());
    let start = path.iter().take_while(|byte| **byte == b'/').count();
    let end = memchr::memchr(b'/', &path[start..]).map_or(path.len(), |length| start + length);
    let area = bootstrap.shop()?.area(&path[start..end])?;
    let (front_name, rest) = path.split_at(if area == Area::Frontend { 0 } else { end });
    Ok((area, front_name, rest))
}

fn rooted(path: &str) -> String {
    format!("/{}", path.trim_start_matches('/'))
}

fn ask(routers: &[Router], dispatch: &Dispatch) -> Result<Option<Action>> {
    let _timer = dispatch.bootstrap.profile("routers");
    routers
        .iter()
        .find_map(|router| router(dispatch).transpose())
        .transpose()
}

/// The last two routers: the page cache, and PHP.
fn ask_the_shop(dispatch: &Dispatch) -> Result<Option<Response>> {
    match page_cache::answer(dispatch.bootstrap, &dispatch.area)? {
        None => {
            dispatch.bootstrap.require_php()?;
            dispatch.bootstrap.pass_to_php()
        }
        answered => Ok(answered),
    }
}

fn forward_to_php(dispatch: &Dispatch, front_name: &[u8]) -> Result<Option<Response>> {
    let request = dispatch.request();
    let path = utf8_percent_encode(&dispatch.path, NOT_IN_A_PATH).to_string();
    let query = &request.uri()[request.path().len()..];
    let uri = [
        address::base_path(request).as_bytes(),
        front_name,
        path.as_bytes(),
        query,
    ]
    .concat();
    dispatch
        .bootstrap
        .hand_to_php_as(Script::Index.file(), &[("REQUEST_URI", &uri)])
}
