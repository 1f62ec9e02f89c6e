//! The three applications, one for each entry point. Each turns a [`Bootstrap`](crate::Bootstrap)
//! into a response, and never sees a socket. May use every folder but `cli`.

pub(crate) mod index;
pub(crate) mod media;
pub(crate) mod static_files;
