//! A request that no proof covers: PHP answers it, once for a crowd, and its answer is learnt from.

use super::digest::{Digest, digest};
use super::page::Page;
use super::proof::{Proof, matching};
use super::store::{Config, Mark, Store};
use super::turn::Turn;
use super::verdict::{Reason, Verdict};
use super::visit::Visit;
use super::{Answer, Declined, headers, key, serve, serve_if_proved};
use crate::bootstrap::Bootstrap;
use crate::error::Result;
use crate::http::Response;

/// What the cache held before PHP was asked.
struct Before {
    config: Config,
    ids: Vec<String>,
    /// Stands for the page, whichever of the IDs is the right one.
    subject: Digest,
    pages: Vec<Page>,
}

impl Before {
    fn read(bootstrap: &Bootstrap, store: &Store, visit: &Visit) -> Result<Self, Declined> {
        let config = store.current_config()?;
        let policy = store.policy(config)?;
        policy.check()?;
        let has_query = !visit.request.query_string().is_empty();
        let marketing = if has_query {
            store.marketing(&policy)
        } else {
            &[]
        };
        let ids = key::candidates(visit, &policy, marketing, |name| bootstrap.param(name))?;
        Ok(Self {
            config,
            subject: digest([&store.generation, ids[0].as_bytes()]),
            pages: Page::find(&store.pages, &ids)?,
            ids,
        })
    }
}

pub(super) fn answer(
    bootstrap: &Bootstrap,
    store: &Store,
    visit: &Visit,
) -> Result<Answer, Declined> {
    let mut before = Before::read(bootstrap, store, visit)?;
    let mut turn = None;
    if before.pages.is_empty() && !store.is_marked(Mark::Uncacheable, &before.subject) {
        // A crowd waits for one render and then for one proof, and for nothing else.
        for job in [before.subject, visit.identity] {
            let ended = match store.turn(&job) {
                Turn::Taken(waiting) => {
                    let _as_if_in_php = bootstrap.php_turn()?;
                    waiting.wait(store.patience)
                }
                mine => {
                    turn = Some(mine);
                    false
                }
            };
            if let Some(hit) = serve_if_proved(store, visit)? {
                return Ok(hit);
            }
            before = Before::read(bootstrap, store, visit)?;
            if !ended || before.pages.is_empty() {
                break;
            }
        }
    }
    let answer = ask_php(bootstrap, store, visit, &before);
    drop(turn);
    Ok(answer)
}

fn ask_php(bootstrap: &Bootstrap, store: &Store, visit: &Visit, before: &Before) -> Answer {
    let mut response = bootstrap.hand_to_php();
    let verdict = match &mut response {
        Ok(Some(answer)) if answer.relayed && before.pages.is_empty() => {
            learn_from_render(store, visit, before, answer).map_err(Declined::from)
        }
        Ok(Some(answer)) if answer.relayed => match prove(store, visit, before, answer) {
            Ok(verdict) => Ok(verdict),
            Err(error) => {
                response = Err(error);
                Err(Reason::NoAnswer.into())
            }
        },
        _ => match serve_by_precedent(store, visit, before) {
            Ok(Some(hit)) => return hit,
            Ok(None) => Err(Reason::NoAnswer.into()),
            Err(error) => Err(error.into()),
        },
    };
    let verdict = verdict.unwrap_or_else(|declined| Verdict::Pass(declined.logged(bootstrap)));
    Answer { verdict, response }
}

/// Magento has saved a page before it sends the first byte, so the cache tells what this one was.
fn learn_from_render(
    store: &Store,
    visit: &Visit,
    before: &Before,
    answer: &Response,
) -> Result<Verdict> {
    let pages = Page::find(&store.pages, &before.ids)?;
    // A failure says nothing about the page, and the crowd that follows one is the worst.
    if answer.status < 500 {
        store.set_mark(Mark::Uncacheable, &before.subject, pages.is_empty());
    }
    let Some(page) = pages.first() else {
        return Ok(Verdict::Pass(Reason::NotCached));
    };
    // A render is no proof, but it is a witness to the headers.
    _ = headers::learn(store, visit, page, answer);
    Ok(Verdict::Miss)
}

fn prove(store: &Store, visit: &Visit, before: &Before, answer: &mut Response) -> Result<Verdict> {
    if visit.request.method() == "HEAD" {
        return Ok(Verdict::Pass(Reason::Head));
    }
    let page = matching(&before.pages, answer)?.ok_or(Reason::Differs);
    let proof = page.and_then(|page| {
        let headers = headers::learn(store, visit, page, answer)?;
        Ok(Proof::new(page, before.config, headers).with_reason_of(answer))
    });
    if answer.status < 500 {
        store.set_mark(Mark::Refused, &visit.identity, proof.is_err());
    }
    Ok(proof.map_or_else(Verdict::Pass, |proof| {
        store.keep_proof(visit, proof);
        Verdict::Proved
    }))
}

/// With PHP away, a cached page is sent on the strength of what PHP did with other pages for the
/// same audience under the same config.
fn serve_by_precedent(store: &Store, visit: &Visit, before: &Before) -> Result<Option<Answer>> {
    let precedent = store.precedent(visit).filter(|precedent| {
        precedent.config == before.config.digest()
            && !store.is_marked(Mark::Refused, &visit.identity)
    });
    // The wait for PHP may have been long, and the entry must be valid now.
    let pages = Page::find(&store.pages, &before.ids)?;
    let (Some(precedent), [page]) = (precedent, pages.as_slice()) else {
        return Ok(None);
    };
    let proof = Proof::by_precedent(page, before.config, &precedent);
    serve(store, visit, &proof, Verdict::HitWithoutPhp)
}
