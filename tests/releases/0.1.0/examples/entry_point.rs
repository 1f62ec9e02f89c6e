//! An entry point of your own: the shop as usual, with a store chosen by host name and a few
//! routes answered in Rust. Point the web server at it in place of `index`.

use std::process::ExitCode;

use portico::{Action, Area, Bootstrap, Dispatch, Http, Params, Response, Result};
use serde::Deserialize;

fn main() -> ExitCode {
    portico::serve(|params| {
        let bootstrap = Bootstrap::create(with_store(params));
        let app = bootstrap
            .create_application::<Http>()
            .route(Area::Frontend, "/hello", hello)
            .route(Area::Frontend, "/hi", |_| {
                Ok(Action::Forward("/hello".into()))
            })
            .route(Area::Frontend, "/visitor", visitor)
            .route(Area::WebapiRest, "/V1/ping", |_| {
                Ok(Response::text(200, "pong").into())
            });
        bootstrap.run(app)
    })
}

fn with_store(params: Params) -> Params {
    match params.request().header("Host") {
        Some(host) if host.starts_with(b"de.") => params.with("MAGE_RUN_CODE", "de"),
        _ => params,
    }
}

#[derive(Deserialize)]
struct Greeting {
    name: Option<String>,
}

fn hello(dispatch: &Dispatch) -> Result<Action> {
    let request = dispatch.request();
    let Greeting { name } = match request.method() {
        "POST" => request.form()?,
        _ => request.query()?,
    };
    let name = name.as_deref().unwrap_or("stranger");
    Ok(Response::text(200, format!("Hello, {name}!")).into())
}

fn visitor(dispatch: &Dispatch) -> Result<Action> {
    let text = match dispatch.session_id()? {
        Some(_) => "Welcome back.",
        None => "Welcome.",
    };
    Ok(Response::text(200, text)
        .with_header("Cache-Control", "private")
        .into())
}
