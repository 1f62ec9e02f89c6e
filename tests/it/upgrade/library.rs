//! Programs that were written against the release's library.

use std::borrow::Cow;
use std::io::{self, Empty};
use std::path::Path;

use portico::*;

use super::old_shop;

#[test]
fn the_examples_answer_as_they_did() {
    let shop = old_shop();
    let get = |uri| shop.visit(uri).cgi("examples/entry_point_0_1_0").text();
    assert_eq!(
        ["/hi?name=Ada", "/visitor", "/rest/V1/ping"].map(get),
        ["Hello, Ada!", "Welcome.", "pong"]
    );
    let get = || shop.visit("/").cgi("examples/application_0_1_0");
    assert_eq!(get().header("Location"), Some("/"));
    shop.file("var/.maintenance.flag", "")
        .file("var/progress.txt", "Step 2");
    assert_eq!(get().text(), "Step 2");
}

// The rest is checked by compiling: each public function still has its type.

struct EveryMethod;

impl Application for EveryMethod {
    fn launch(&mut self, _: &Bootstrap) -> Result<Response> {
        Ok(Response::new(204))
    }
    fn catch_exception(&mut self, _: &Bootstrap, _: &Error) -> Option<Response> {
        None
    }
    fn php_script(&self, _: &Request) -> &'static str {
        "index.php"
    }
    fn is_checked(&self, _: &Request) -> bool {
        true
    }
    fn is_profiled(&self) -> bool {
        true
    }
}

type Lookup<T> = for<'a> fn(&'a T, &str) -> Option<&'a [u8]>;
type Router = fn(&Dispatch) -> Result<Option<Action>>;

const _: fn(Params) -> Bootstrap = Bootstrap::create;
const _: fn(&Bootstrap) -> Http = Bootstrap::create_application;
const _: fn(&Bootstrap) -> Media = Bootstrap::create_application;
const _: fn(&Bootstrap) -> StaticResource = Bootstrap::create_application;
const _: fn(&Bootstrap, EveryMethod) -> Outcome = Bootstrap::run;
const _: fn(&Bootstrap, &str) -> Result<Option<String>> = Bootstrap::config;
const _: fn(&Bootstrap) -> Result<Option<Response>> = Bootstrap::hand_to_php;
const _: fn(&Bootstrap) -> Result<Mode> = Bootstrap::mode;
const _: for<'a> fn(&'a Bootstrap, &str) -> Option<&'a str> = Bootstrap::param;
const _: for<'a> fn(&'a Bootstrap, &str) -> Timer<'a> = Bootstrap::profile;
const _: fn(&Bootstrap) -> &Request = Bootstrap::request;
const _: fn(&Bootstrap) -> Result<&Path> = Bootstrap::root;

const _: fn(Request) -> Params = Params::new;
const _: fn(Params, Option<bool>) -> Params = Params::require_installed;

const _: fn(Http, Router) -> Http = Http::router;
const _: for<'a> fn(&'a Dispatch<'a>) -> (&'a Area, &'a Bootstrap, &'a str) =
    |it| (it.area(), it.bootstrap(), it.path());
const _: fn(&Area) -> &str = Area::code;

const _: fn([(&'static str, &'static str); 1]) -> Request = Request::new;
const _: fn(Request, Empty) -> Request = Request::with_body;
const _: [Lookup<Request>; 2] = [Request::var, Request::header];
const _: [fn(&Request) -> &[u8]; 2] = [Request::uri, Request::path];
const _: for<'a> fn(&'a Request, &str) -> Option<Cow<'a, [u8]>> = Request::cookie;
const _: fn(&Request) -> Result<Box<dyn io::Read + Send>> = Request::take_body;

const _: fn(u16, String) -> Response = Response::html;
const _: fn(Response, Vec<u8>) -> Response = Response::with_body;
const _: fn(Response, Empty) -> Response = Response::with_stream;
const _: Lookup<Response> = Response::header;
const _: fn(Response) -> io::Result<Vec<u8>> = Response::into_bytes;
const _: fn(Outcome) -> (u16, u8) = |it| (it.response.status(), it.exit_code);
const _: fn(Response) -> Outcome = Outcome::from;

const _: [fn(String) -> Error; 2] = [Error::new, Error::unsure];
const _: fn(Error, ErrorKind) -> Error = Error::with_kind;
