//! Fuzz targets for the protocols.

use std::io::{IoSlice, Read};

use bytes::Bytes;

use super::cgi::head;
use super::fastcgi::{Event, Inbox, Session};
use super::http_server::incoming;
use crate::http::Request;

/// A connection means the same however its bytes are cut into reads, and all that is sent in reply
/// is whole records. The first byte is the size of a read.
pub fn fastcgi(data: &[u8]) {
    let Some((&read_size, input)) = data.split_first() else {
        return;
    };
    let at_once = converse(input, u64::MAX);
    assert_eq!(converse(input, u64::from(read_size) + 1), at_once);

    let (mut reply, mut inbox) = (&at_once.1[..], Inbox::default());
    while inbox.fill(|buffer| reply.read(buffer)).is_ok() {
        while inbox.next_record().expect("a record").is_some() {}
    }
    assert!(inbox.is_empty());
}

/// Echoes each body. Returns the events and the reply.
fn converse(mut input: &[u8], read_size: u64) -> (Vec<String>, Vec<u8>) {
    let (mut session, mut events) = (Session::new(4), Vec::new());
    while !session.is_over() {
        match session.next_event() {
            Ok(Some(event)) => {
                events.push(format!("{event:?}"));
                match event {
                    Event::Body => session.push_output(session.inbox.content().to_vec().into()),
                    Event::BodyEnded | Event::Aborted => session.end_request(0),
                    Event::Request(_) => {}
                }
                session.inbox.discard_content();
            }
            Ok(None) => {
                let read = |buffer: &mut [u8]| (&mut input).take(read_size).read(buffer);
                if session.inbox.fill(read).is_err() {
                    assert!(input.is_empty(), "the inbox has no room for a record");
                    break;
                }
            }
            Err(_) => break,
        }
    }
    let mut reply = Vec::new();
    let write = |slices: &[IoSlice<'_>]| (&slices[0][..]).take(read_size).read_to_end(&mut reply);
    session.outbox.flush(write).expect("memory can be written");
    (events, reply)
}

/// The head of PHP's answer is passed on with the same status and the same headers.
pub(crate) fn check_answer(output: &[u8]) {
    let length = head::length(output).unwrap_or(output.len());
    if let Ok(answer) = head::decode(&Bytes::copy_from_slice(&output[..length])) {
        let again = head::decode(&head::encode(&answer).into()).expect("our own head");
        assert_eq!(
            (again.status, again.headers),
            (answer.status, answer.headers)
        );
    }
}

/// The request that the development server makes of an HTTP head.
pub(crate) fn request(head: &[u8]) -> Option<Request> {
    incoming::parse(head).ok().map(Request::from_vars)
}
