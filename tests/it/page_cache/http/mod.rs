//! `http_cache`, in front of a storefront that keeps Magento's contract with Varnish.

mod audiences;
mod changes;
mod crowds;
mod esi;
mod graphql;
mod guard;
mod lasting;
mod mixed;
mod purges;
mod shop;
mod storing;
