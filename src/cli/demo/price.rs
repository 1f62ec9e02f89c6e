//! A slow page of the demo, which the page cache keeps until it is purged.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use crate::apps::index::page_cache::{self, Purge};
use crate::{Action, Dispatch, Response, Result};

const TAG: &str = "cat_p_1";
/// Stands for the time that PHP would take.
const WORK: Duration = Duration::from_millis(300);

/// Stands for the shop's database.
static PRICE: AtomicU32 = AtomicU32::new(40);

pub(super) fn show_or_raise(dispatch: &Dispatch) -> Result<Action> {
    let bootstrap = dispatch.bootstrap();
    if dispatch.request().method() == "POST" {
        PRICE.fetch_add(1, Relaxed);
        page_cache::purge(bootstrap.shop()?, &Purge::Tags(vec![TAG.into()]))?;
        return Ok(Response::text(200, format!("every page with the tag {TAG}")).into());
    }
    let render = || {
        let text = format!("the teapot costs {}", PRICE.load(Relaxed));
        std::thread::sleep(WORK);
        Ok(Response::text(200, text)
            .with_header("Cache-Control", "public, s-maxage=3600")
            .with_header("X-Magento-Tags", TAG))
    };
    Ok(page_cache::cached(bootstrap, render)?.into())
}
