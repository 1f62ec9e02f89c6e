//! A deploy that fails, is killed, or meets another.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Stdio;
use std::time::Instant;

use super::{Themed, assert_has, on_a_full_disk, place};

const QUICKLY: &str = "-q -t Acme/child --no-parent --no-javascript --no-html-minify";
const FILES: usize = 20;

/// Gives every source a large content that names `round`.
fn edit_all(shop: &Themed, round: usize) {
    for file in 0..FILES {
        shop.put(
            &format!("child/web/{}/{file}.txt", file % 3),
            format!("{round:4}").repeat(5000),
        );
    }
}

fn assert_all_whole(shop: &Themed) {
    for file in 0..FILES {
        let text = fs::read(shop.path(&place(&format!("live/{}/{file}.txt", file % 3)))).unwrap();
        assert!(text == text[..4].repeat(5000));
    }
}

#[test]
fn a_failed_deploy_leaves_the_old_one_as_it_was() {
    let shop = Themed::new("production");
    edit_all(&shop, 0);
    shop.put("child/web/gone.txt", "").deploy("");
    let before = shop.tree("pub/static");
    edit_all(&shop, 1);
    shop.delete("child/web/gone.txt")
        .put("child/web/a.less", "\na { b: @missing }");
    assert_has(&shop.failed_deploy("en_US de_DE"), "child/web/a.less:2:");
    assert!(shop.tree("pub/static") == before);

    shop.delete("child/web/a.less");
    let output = on_a_full_disk(&shop.deploy_command("")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_has(&String::from_utf8_lossy(&output.stderr), "File too large");
    assert!(shop.tree("pub/static") == before);
}

#[test]
fn a_folder_that_cannot_be_written_is_named() {
    let shop = Themed::new("production");
    shop.put("pub/static/frontend", "");
    assert_has(&shop.failed_deploy(""), "pub/static/frontend/Acme/");
}

#[test]
fn a_killed_deploy_leaves_whole_files_and_does_not_hinder_the_next() {
    let shop = Themed::new("production");
    edit_all(&shop, 0);
    let started = Instant::now();
    shop.deploy(QUICKLY);
    let (time, mut random) = (started.elapsed(), fastrand::Rng::with_seed(3));
    for round in 1..=200 {
        edit_all(&shop, round);
        let mut deploy = shop.deploy_command(QUICKLY).spawn().unwrap();
        std::thread::sleep(time.mul_f64(random.f64() * 1.5));
        deploy.kill().unwrap();
        deploy.wait().unwrap();
        assert_all_whole(&shop);
    }
    shop.deploy(QUICKLY);
    assert!(shop.tree("live/") == shop.tree("child/web"));
}

#[test]
fn a_reader_misses_nothing_while_deploys_overlap() {
    let shop = Themed::new("production");
    edit_all(&shop, 0);
    shop.deploy(QUICKLY);
    for round in 1..10 {
        edit_all(&shop, round);
        let start = || {
            shop.deploy_command(QUICKLY)
                .stderr(Stdio::null())
                .spawn()
                .unwrap()
        };
        for mut deploy in [start(), start()] {
            while deploy.try_wait().unwrap().is_none() {
                assert_all_whole(&shop);
            }
            assert!(deploy.wait().unwrap().success());
        }
        assert!(shop.tree("live/") == shop.tree("child/web"));
    }
}

#[test]
fn published_symlinks_are_replaced_and_never_written_through() {
    let shop = Themed::new("production");
    shop.put("parent/web/a.txt", "parent")
        .put("parent/web/css/b.txt", "parent")
        .put("live/stale", "");
    for name in ["a.txt", "css"] {
        let [source, published] =
            ["parent/web", "live"].map(|at| shop.path(&place(&format!("{at}/{name}"))));
        symlink(source, published).unwrap();
    }
    let sources = shop.tree("parent/web");
    shop.put("child/web/a.txt", "child")
        .put("child/web/css/b.txt", "child")
        .deploy(QUICKLY);
    assert_eq!(shop.tree("parent/web"), sources);
    assert_eq!(shop.tree("live/"), shop.tree("child/web"));
}
