//! Random sequences of all that an operator, a deploy and a crash can do.

use std::time::Duration;

use super::super::is_portico;
use super::stage::*;
use crate::support::process::Process;

const COMMANDS: [&str; 4] = ["enable", "cache enable", "cache disable", "disable"];
const STEPS: usize = 30;

fn step(store: &CacheStage, random: &mut fastrand::Rng) -> String {
    // Switching on is the more likely, or most steps would meet a shop without Portico.
    let command = COMMANDS[[0, 0, 1, 1, 1, 2, 3][random.usize(..7)]];
    match random.u8(..12) {
        0..5 => format!("{command}: {}", store.run(command, &[]).1),
        5..8 => {
            let mut run = Process::spawn(&mut store.operator.command(command, &store.path("")));
            let moment = Duration::from_millis(random.u64(..1200));
            std::thread::sleep(moment);
            run.kill();
            format!("{command}, killed after {moment:?}: {}", run.log())
        }
        8 => {
            store.deploy_env(&store.first_env);
            "a fresh env.php".into()
        }
        9 => {
            store.magento("app:config:dump");
            "a config dump".into()
        }
        10 => {
            let has_guard = random.bool();
            store.release(has_guard);
            format!("a new release, with the guard: {has_guard}")
        }
        _ => {
            store.operator.kill_daemons();
            "the daemon stops".into()
        }
    }
}

fn run(seed: u64) {
    let (store, mut random) = (CacheStage::caching(), fastrand::Rng::with_seed(seed));
    let mut story = String::new();
    for _ in 0..STEPS {
        story += &format!("\n### {}", step(&store, &mut random));
        let has_guard = store
            .path(GUARD)
            .join("HttpCache/cli_commands.php")
            .exists();
        let is_covered = has_guard || is_portico(&store, "127.0.0.1");
        if is_covered || store.application_in_use() == "1" {
            for _ in 0..2 {
                assert_eq!(store.flaw_at(&store), None, "{story}");
                store.magento("save");
            }
        } else {
            assert!(!store.run("doctor", &[]).0, "{story}");
        }
    }
    // From wherever that has led, each way still works.
    for command in COMMANDS {
        let (succeeded, text) = store.run(command, &[]);
        assert!(succeeded, "{story}\n### {command}: {text}");
        assert_eq!(store.flaw_at(&store), None, "{story}\n### {command}");
        let expected = if command == "cache enable" { "2" } else { "1" };
        assert!(
            command == "enable" || store.application_in_use() == expected,
            "{story}"
        );
    }
    store.operator.assert_nothing_is_left();
}

#[test]
fn a_shoppers_page_is_whole_and_fresh_after_every_step() {
    let named = std::env::var("SEED").map(|seed| vec![seed.parse().unwrap()]);
    std::thread::scope(|scope| {
        for seed in named.unwrap_or(vec![1, 2, 3]) {
            let thread = std::thread::Builder::new().name(format!("seed {seed}"));
            thread.spawn_scoped(scope, move || run(seed)).unwrap();
        }
    });
}
