//! Cached pages from `index`, with PHP-FPM running a storefront that caches as Magento does.

mod answers;
mod backends;
mod compared;
mod crowds;
mod doubts;
mod faults;
mod freshness;
mod http;
mod storefront;
