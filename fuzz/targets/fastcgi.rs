//! A FastCGI connection means the same however its bytes are cut into reads, and all that is sent
//! in reply is whole records. The first byte is the size of a read.
#![no_main]

#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/http"]
mod http {
    mod caller;
    mod vars;

    pub(crate) use caller::Caller;
    pub(crate) use vars::Vars;
}
#[path = "../../src/sync.rs"]
mod sync;

/// The protocol, and stand-ins for the little that it takes from the folder around it.
#[path = "../../src/gateway"]
mod gateway {
    use std::io::{self, Read};

    use fastcgi::{Event, Inbox, Session};

    mod fastcgi;

    mod body {
        pub(super) const CHUNK_SIZE: usize = 0xfff8;
    }

    /// Small enough for the fuzzer to reach.
    const MAX_HEAD_SIZE: usize = 512;

    #[derive(Debug)]
    enum Refusal {
        TooLarge,
        Malformed(&'static str),
    }

    fn invalid(message: impl Into<String>) -> io::Error {
        io::Error::new(io::ErrorKind::InvalidData, message.into())
    }

    /// Echoes each body. Returns the events and the reply.
    pub(super) fn converse(mut input: &[u8], read_size: usize) -> (Vec<String>, Vec<u8>) {
        let mut session = Session::new(4);
        let mut events = Vec::new();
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
                    let read = |buffer: &mut [u8]| (&mut input).take(read_size as u64).read(buffer);
                    if session.inbox.fill(read).is_err() {
                        assert!(input.is_empty(), "the inbox has no room for a record");
                        break;
                    }
                }
                Err(_) => break,
            }
        }
        let mut reply = Vec::new();
        let write = |slices: &[io::IoSlice<'_>]| {
            (&slices[0][..])
                .take(read_size as u64)
                .read_to_end(&mut reply)
        };
        session.outbox.flush(write).unwrap();
        (events, reply)
    }

    pub(super) fn is_whole_records(mut bytes: &[u8]) -> bool {
        let mut inbox = Inbox::default();
        while inbox.fill(|buffer| bytes.read(buffer)).is_ok() {
            while inbox.next_record().unwrap().is_some() {}
        }
        inbox.is_empty()
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&read_size, input)) = data.split_first() else {
        return;
    };
    let at_once = gateway::converse(input, usize::MAX);
    assert_eq!(
        gateway::converse(input, usize::from(read_size) + 1),
        at_once
    );
    assert!(gateway::is_whole_records(&at_once.1));
});
