//! Stampedes, kills, and too little disk or memory.

use std::process::Stdio;
use std::time::{Duration, Instant};

use super::pictures::{Seen, jpeg, jpeg_with_chroma};
use super::*;
use crate::support::programs::Daemon;

/// Answers `uri` as CGI, after a shell has run `limits`.
fn get_limited(shop: &Catalog, uri: &str, limits: &str) -> Reply {
    let cgi = shop.visit(uri).cgi_command("media");
    let output = Command::new("/bin/sh")
        .args(["-c", &format!("{limits}; exec \"$0\"")])
        .arg(cgi.get_program())
        .envs(
            cgi.get_envs()
                .filter_map(|(name, value)| Some((name, value?))),
        )
        .output()
        .unwrap();
    Reply {
        stderr: String::from_utf8_lossy(&output.stderr).into(),
        ..Reply::from_cgi(&output.stdout, output.status.code().unwrap())
    }
}

fn at_once(count: usize, request: impl Fn(usize) -> Reply + Sync) -> Vec<Reply> {
    std::thread::scope(|scope| {
        let request = &request;
        let threads = Vec::from_iter((0..count).map(|index| scope.spawn(move || request(index))));
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

#[test]
fn many_processes_that_want_one_image_make_it_once() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(1200, 1200));
    let visit = shop
        .visit(&resized(FULL, "a/b/c.jpg"))
        .var("RUST_LOG", "debug");
    let replies = at_once(16, |_| visit.cgi("media"));
    assert!(
        replies
            .iter()
            .all(|reply| reply.status == 200 && reply.body == replies[0].body)
    );
    assert_eq!(
        replies
            .iter()
            .filter(|reply| reply.stderr.contains("making "))
            .count(),
        1
    );
}

#[test]
fn large_images_asked_for_at_once_take_turns_with_the_memory() {
    // At this unusual sampling, the decoder holds 3 bytes for each pixel.
    let (shop, large, each_mib) = (Catalog::new(""), jpeg_with_chroma(5000, 4000, (4, 1)), 57);
    let cores = std::thread::available_parallelism().unwrap().get();
    let count = 4 * cores.max(3);
    for index in 0..count {
        shop.original(&format!("a/b/{index}.jpg"), &large);
    }
    let daemon = Daemon::start("media", &[]);
    let replies = at_once(count, |index| {
        daemon.send(&shop.visit(&resized(GRID, &format!("a/b/{index}.jpg"))))
    });
    assert!(replies.iter().all(|reply| reply.status == 200));
    let peak_mib = daemon.process.status("VmHWM") as usize / 1024;
    assert!(peak_mib < 60 + each_mib * cores, "{peak_mib} MiB");
}

#[test]
fn under_a_memory_cap_an_image_too_large_is_refused_with_the_reason() {
    let shop = Catalog::new("");
    let mut file = jpeg(8, 8);
    let frame = memchr::memmem::find(&file, &[0xFF, 0xC2]).unwrap();
    for (side, cause) in [
        (60_000_u16, "past the limit of 100 megapixels"),
        (10_000, "memory"),
    ] {
        file[frame + 5..][..4].copy_from_slice(&side.to_be_bytes().repeat(2));
        let reply = get_limited(
            shop.original("a/b/c.jpg", &file),
            &resized(FULL, "a/b/c.jpg"),
            "ulimit -v 250000",
        );
        assert_refused(&reply);
        assert!(
            reply.stderr.contains("a/b/c.jpg") && reply.stderr.contains(cause),
            "{}",
            reply.stderr
        );
    }
    assert_eq!(shop.resized_files(), 0);
}

#[test]
fn an_image_that_cannot_be_stored_is_still_served_and_the_log_says_why() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(80, 40));
    let uri = resized(GRID, "a/b/c.jpg");
    let on_a_full_disk = get_limited(&shop, &uri, "trap '' XFSZ; ulimit -f 0");
    assert_eq!(shop.resized_files(), 0);
    // Files in the place of folders stop root too, which permissions would not.
    shop.remove("var").file("var", "");
    shop.remove(&format!("{PRODUCTS}/cache"))
        .file(&format!("{PRODUCTS}/cache"), "");
    for reply in [on_a_full_disk, shop.get(&uri)] {
        assert_eq!(Seen::of(&reply.body).size, (24, 30));
        assert!(
            reply.stderr.contains("served but not stored: cannot write"),
            "{}",
            reply.stderr
        );
    }
}

#[test]
fn a_stream_of_distinct_urls_leaves_a_bounded_number_of_files() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(8, 8));
    let daemon = Daemon::start("media", &[]);
    let files_after = |indexes: std::ops::Range<u32>| {
        for index in indexes {
            let unknown_size = resized(&index.to_string(), "a/b/c.jpg");
            let no_original = resized(GRID, &format!("a/b/{index}.jpg"));
            for uri in [
                unknown_size,
                no_original,
                format!("/media/wysiwyg/{index}"),
                format!("/x/{index}"),
            ] {
                assert_refused(&daemon.send(&shop.visit(&uri)));
            }
        }
        (shop.count(""), shop.read("var/log/portico.log"))
    };
    // A few caches are written only once the shop's files are some seconds old.
    let (few, many) = (files_after(0..3).0, files_after(3..100).0);
    assert!(many < few + 10, "{few} became {many}");
    assert!(files_after(0..0).1.lines().count() <= 2);
}

#[test]
fn two_hundred_kills_leave_no_partial_image_and_block_no_later_run() {
    let shop = Catalog::new("");
    shop.original("a/b/c.jpg", jpeg(200, 200));
    let uris = [GRID, THUMB, FULL].map(|size| resized(size, "a/b/c.jpg"));
    let mut commands = [
        shop.resize_command(),
        shop.visit(&uris[2]).cgi_command("media"),
    ];
    let clear = || {
        uris.iter()
            .for_each(|uri| _ = fs::remove_file(shop.path(&format!("pub{uri}"))))
    };
    let mut random = fastrand::Rng::with_seed(7);
    for command in &mut commands {
        command.stdout(Stdio::null());
        clear();
        let started = Instant::now();
        assert!(command.status().unwrap().success());
        let whole_run = started.elapsed().min(Duration::from_millis(100));
        for _ in 0..100 {
            clear();
            let mut child = command.spawn().unwrap();
            std::thread::sleep(whole_run.mul_f64(random.f64()));
            child.kill().unwrap();
            child.wait().unwrap();
            for file in uris.iter().filter_map(|uri| shop.published(uri)) {
                assert_eq!(Seen::of(&file).format, "jpeg");
            }
        }
    }
    clear();
    assert_eq!(shop.get(&uris[2]).status, 200);
    assert!(shop.resize(&[]).status.success());
    assert!(uris.iter().all(|uri| shop.published(uri).is_some()));
}
