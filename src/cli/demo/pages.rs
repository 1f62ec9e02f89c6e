//! The demo's entry point and its controllers.

use serde::Deserialize;

use super::price;
use super::stock::{POTS, Pot};
use crate::http::html;
use crate::{Action, Area, Bootstrap, Dispatch, Error, Http, Outcome, Params, Response, Result};

const SWITCH: &str = "/maintenance";
const PROFILED: &str = "/profile";

pub(super) fn index(params: Params) -> Outcome {
    let params = match str::from_utf8(params.request().path()) {
        Ok(SWITCH) => params.require_maintenance(None),
        Ok(PROFILED) => params.with("MAGE_PROFILER", "html"),
        _ => params,
    };
    let bootstrap = Bootstrap::create(params);
    let app = bootstrap
        .create_application::<Http>()
        .route(Area::Frontend, "/", home)
        .route(Area::Frontend, PROFILED, |_| {
            Ok(Action::Forward("/".into()))
        })
        .route(Area::Frontend, SWITCH, maintenance)
        .route(Area::Frontend, "/cache", |dispatch| {
            page(dispatch, include_str!("cache.html"))
        })
        .route(Area::Frontend, "/cache/price", price::show_or_raise)
        .route(Area::Frontend, "/error", |_| {
            Err(Error::new("the kiln is cold").context("cannot fire the pots"))
        });
    bootstrap.run(app)
}

fn home(dispatch: &Dispatch) -> Result<Action> {
    let _timer = dispatch.bootstrap().profile("home_page");
    let on_shelf = |pot: &Pot| {
        let (Pot { name, price, .. }, file) = (pot, pot.file_name());
        format!(
            r#"<li><img src="/media/wysiwyg/{file}" alt="" width="400" height="320">{name} <span>{price}</span></li>"#
        )
    };
    let shelf = POTS.each_ref().map(on_shelf).join("\n");
    let report = latest_report(dispatch.bootstrap())?;
    let values = [("shelf", &*shelf), ("report", &report)];
    page(dispatch, &html::fill(include_str!("home.html"), &values))
}

fn latest_report(bootstrap: &Bootstrap) -> Result<String> {
    let shop = bootstrap.shop()?;
    let Some((_, id)) = shop.reports().into_iter().next() else {
        return Ok("The visitor gets a calm page with an ID, and you get the cause. Come back here to read it.".into());
    };
    let message = html::escape(&shop.report(&id)?.unwrap_or_default().message);
    Ok(format!(
        "The report <code>{:.8}…</code> says “{message}”. The visitor saw only its ID.",
        id.to_string()
    ))
}

fn maintenance(dispatch: &Dispatch) -> Result<Action> {
    #[derive(Deserialize)]
    struct Form {
        turn: String,
    }
    let maintenance = dispatch.bootstrap().shop()?.maintenance();
    if dispatch.request().method() == "POST" {
        let Form { turn } = dispatch.request().form()?;
        maintenance.set(turn == "on")?;
        return Ok(Response::redirect(SWITCH).into());
    }
    let (state, other) = if maintenance.is_on() {
        ("on", "off")
    } else {
        ("off", "on")
    };
    let values = [("state", state), ("other", other)];
    let content = html::fill(include_str!("maintenance.html"), &values);
    page(dispatch, &content)
}

fn page(dispatch: &Dispatch, content: &str) -> Result<Action> {
    let mode = dispatch.bootstrap().mode()?.to_string();
    let values = [("mode", &*mode), ("content", content)];
    let page = html::fill(include_str!("layout.html"), &values);
    Ok(Response::html(200, page).never_cached().into())
}
