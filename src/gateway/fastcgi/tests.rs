//! Seeded properties of the codec: however bytes are cut up, they mean the same.

use std::io::{self, Read};

use fastrand::Rng;

use super::*;
use crate::http::Vars;

/// Bytes whose length is often at an edge of the encoding.
fn some_bytes(random: &mut Rng) -> Vec<u8> {
    let edges = [0, 1, 127, 128, 255, 256, 65_527, 65_528, 65_535, 65_536];
    let length = match random.u8(..8) {
        0 => edges[random.usize(..edges.len())],
        _ => random.usize(..200),
    };
    let mut bytes = vec![0; length];
    random.fill(&mut bytes);
    bytes
}

fn some_vars(random: &mut Rng) -> Vars {
    let count = random.usize(..6);
    (0..count)
        .map(|_| (some_bytes(random), some_bytes(random)))
        .collect()
}

fn some_size(random: &mut Rng) -> usize {
    let bits = random.u8(..18);
    random.usize(1..=1 << bits)
}

/// A request as it leaves through a socket that takes a few bytes at a time.
fn encode_request(vars: &Vars, body: &[u8], random: &mut Rng) -> Vec<u8> {
    let (mut outbox, id) = (Outbox::default(), random.u16(1..));
    outbox.push_record(Kind::BEGIN_REQUEST, id, &[0, 1, 1, 0, 0, 0, 0, 0]);
    let mut params = Vec::new();
    for (name, value) in vars.iter() {
        pairs::push(&mut params, name, value);
    }
    for (kind, data) in [(Kind::PARAMS, params), (Kind::STDIN, body.to_vec())] {
        outbox.push_stream(kind, id, data.into());
        outbox.push_record(kind, id, &[]);
    }
    let mut wire = Vec::new();
    let write = |pieces: &[io::IoSlice<'_>]| {
        let (before, room) = (wire.len(), some_size(random));
        wire.extend(pieces.iter().flat_map(|piece| piece.iter()).take(room));
        Ok(wire.len() - before)
    };
    outbox.flush(write).unwrap();
    wire
}

/// The requests in `wire`, up to its end or its first fault.
fn decode_requests(mut wire: &[u8], random: &mut Rng) -> Vec<(Vars, Vec<u8>)> {
    let (mut session, mut requests) = (Session::new(1), Vec::new());
    let (mut vars, mut body) = (Vars::default(), Vec::new());
    while let Ok(event) = session.next_event() {
        match event {
            Some(Event::Request(Ok(arrived))) => (vars, body) = (arrived, Vec::new()),
            Some(Event::Body) => body.extend(session.inbox.content()),
            Some(Event::BodyEnded) => {
                requests.push((vars.clone(), body.clone()));
                session.end_request(0);
            }
            Some(Event::Request(Err(_)) | Event::Aborted) => session.end_request(1),
            None => {
                let mut piece = (&mut wire).take(some_size(random) as u64);
                if session.inbox.fill(|buffer| piece.read(buffer)).is_err() {
                    break;
                }
            }
        }
    }
    requests
}

#[test]
fn requests_arrive_whole_however_the_bytes_are_cut() {
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let sent: Vec<_> = (0..3)
            .map(|_| (some_vars(random), some_bytes(random)))
            .collect();
        let encode = |(vars, body): &(Vars, Vec<u8>)| encode_request(vars, body, random);
        let wire: Vec<u8> = sent.iter().flat_map(encode).collect();
        let received = decode_requests(&wire, random);
        assert_eq!(received.len(), sent.len(), "seed {seed}");
        for ((vars, body), (sent_vars, sent_body)) in received.iter().zip(&sent) {
            assert!(
                vars.iter().eq(sent_vars.iter()) && body == sent_body,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_request_that_is_cut_short_never_counts_as_whole() {
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let wire = encode_request(&some_vars(random), &some_bytes(random), random);
        let part = &wire[..random.usize(..wire.len())];
        assert!(decode_requests(part, random).is_empty(), "seed {seed}");
    }
}

#[test]
fn damage_never_spoils_the_request_before_it() {
    let vars: Vars = [("REQUEST_URI", "/a"), ("HTTP_COOKIE", "b=c")]
        .into_iter()
        .collect();
    for seed in 0..3000 {
        let random = &mut Rng::with_seed(seed);
        let whole = encode_request(&vars, b"body", random);
        let mut damaged = whole.clone();
        for _ in 0..random.usize(1..4) {
            damaged[random.usize(..whole.len())] = random.u8(..);
        }
        let received = decode_requests(&[whole, damaged].concat(), random);
        assert_eq!(received[0].1, b"body", "seed {seed}");
    }
}

#[test]
fn lengths_take_one_byte_up_to_127_and_four_from_128() {
    let mut encoded = Vec::new();
    pairs::push(&mut encoded, &[b'n'; 127], &[b'v'; 128]);
    assert_eq!(encoded[..5], [127, 0x80, 0, 0, 128]);
    assert!(pairs::decode(&encoded[..encoded.len() - 1]).is_none());
    assert!(pairs::decode(&[0xff; 8]).is_none());
}

#[test]
fn nothing_is_served_after_a_refusal_that_closes_the_connection() {
    let mut random = Rng::with_seed(1);
    let unknown_role = [1, 1, 0, 1, 0, 8, 0, 0, 0, 9, 0, 0, 0, 0, 0, 0];
    let request = encode_request(&Vars::default(), b"", &mut random);
    let wire = [&unknown_role[..], &request].concat();
    let mut session = Session::new(1);
    session
        .inbox
        .fill(|room| wire.as_slice().read(room))
        .unwrap();
    assert!(session.next_event().unwrap().is_none());
    assert!(session.is_over());
}
