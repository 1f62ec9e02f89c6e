//! Database storage, on MariaDB and on SQLite.

use mysql::prelude::Queryable;

use super::pictures::{Seen, jpeg};
use super::*;
use crate::support::mariadb::MariaDb;
use crate::support::process::wait_until;
use crate::support::programs::Daemon;

const STORAGE: &str = "default/system/media_storage_configuration/media_storage";

fn env(connections: &str) -> String {
    format!(
        "'db' => ['table_prefix' => 'm2_', 'connection' => [{connections}]], {}",
        system(&[(STORAGE, "1")])
    )
}

fn shop_on(db: &MariaDb) -> Catalog {
    db.execute(&storage_tables("m2_", "AUTO_INCREMENT"));
    Catalog::new(&env(&format!("'default' => {}", db.connection_php())))
}

fn store(db: &MariaDb, path: &str, content: impl AsRef<[u8]>) {
    let (folder, name) = path.rsplit_once('/').unwrap();
    let sql =
        "INSERT INTO m2_media_storage_file_storage (directory, filename, content) VALUES (?, ?, ?)";
    db.connect()
        .exec_drop(sql, (folder, name, content.as_ref()))
        .unwrap();
}

#[test]
fn a_file_comes_out_of_the_database_over_tcp_and_a_socket_and_is_published() {
    let db = MariaDb::start();
    let shop = shop_on(&db);
    let binary = Vec::from_iter((0..=255).cycle().take(3 << 20));
    store(&db, "wysiwyg/a b/it's 100% +é..bin", &binary);
    assert!(
        shop.get("/media/wysiwyg/a%20b/it's%20100%25%20+%C3%A9..bin")
            .body
            == binary
    );
    assert!(shop.published("/media/wysiwyg/a b/it's 100% +é..bin") == Some(binary));

    let by_socket = db.connection_php_at(db.socket().to_str().unwrap());
    store(&db, "wysiwyg/empty.txt", "");
    shop.configure(&env(&format!("'default' => {by_socket}")));
    assert_eq!(shop.get("/media/wysiwyg/empty.txt").status, 200);
    for missing in [
        "%25.txt",
        "empty_txt",
        "x'%20OR%20''='",
        "%E9.txt",
        "%F0%9F%8E%88.txt",
    ] {
        let reply = shop.get(&format!("/media/wysiwyg/{missing}"));
        assert_refused(&reply);
        assert_eq!(reply.stderr, "");
    }
}

#[test]
fn the_databases_loose_comparison_opens_no_private_folder_and_fills_no_disk() {
    let db = MariaDb::start();
    let shop = shop_on(&db);
    store(&db, "customer/a.txt", "secret");
    store(&db, "wysiwyg/a.txt", "public");
    for private in ["customer", "CUSTOMER", "customer%20", "cust%C3%B6mer"] {
        assert_refused(&shop.get(&format!("/media/{private}/a.txt")));
    }
    assert_eq!(shop.get("/media/WYSIWYG/A.txt").text(), "public");
    assert_eq!(shop.count("pub"), 0);
}

#[test]
fn a_separate_connection_over_tls_holds_the_media() {
    let db = MariaDb::start_with_tls();
    let shop = shop_on(&db);
    store(&db, "wysiwyg/a.txt", "a");
    shop.file("main.db", "").env(&format!(
        "'db' => ['table_prefix' => 'm2_', 'connection' => [
            'default' => ['model' => 'sqlite', 'dbname' => 'main.db'], 'files' => {}]],
        'resource' => ['media_setup' => ['connection' => 'files']], {}",
        db.connection_php(),
        system(&[
            (STORAGE, "1"),
            (
                "default/system/media_storage_configuration/media_database",
                "media_setup"
            )
        ]),
    ));
    let reply = shop.get("/media/wysiwyg/a.txt");
    assert_eq!(reply.text(), "a", "{}", reply.stderr);
}

#[test]
fn a_resized_image_is_made_from_the_database_and_stored_there_for_other_nodes() {
    let db = MariaDb::start();
    let shop = shop_on(&db);
    store(&db, "catalog/product/a/b/c.jpg", jpeg(80, 40));
    let uri = resized(GRID, "a/b/c.jpg");
    let made = shop.get(&uri).body;
    assert_eq!(Seen::of(&made).size, (24, 30));

    let sql = "SELECT CONCAT('/media/', up.path, '/', up.name, '/', folder.name, '/', filename)
        FROM m2_media_storage_file_storage JOIN m2_media_storage_directory_storage folder USING (directory_id)
        JOIN m2_media_storage_directory_storage up ON up.directory_id = folder.parent_id";
    assert_eq!(db.connect().query::<String, _>(sql).unwrap(), [&*uri]);
    assert!(shop.resize(&[]).status.success());
    let count = |table| {
        db.connect()
            .query_first(format!("SELECT COUNT(*) FROM m2_media_storage_{table}"))
    };
    assert_eq!(
        [
            count("file_storage").unwrap(),
            count("directory_storage").unwrap()
        ],
        [Some(4), Some(12)]
    );

    db.execute("DELETE FROM m2_media_storage_file_storage WHERE directory_id IS NULL");
    shop.remove("pub/media");
    assert_eq!(shop.get(&uri).body, made);
}

#[test]
fn an_outage_is_not_remembered_and_spares_originals_on_disk() {
    let mut db = MariaDb::start();
    let shop = shop_on(&db);
    shop.original("a/b/c.jpg", jpeg(80, 40));
    shop.file(
        &format!("{MODULE}/view/base/web/images/product/placeholder/image.jpg"),
        jpeg(1, 1),
    );
    for name in ["first", "second", "third"] {
        store(&db, &format!("wysiwyg/{name}.txt"), name);
    }
    shop.file("var/log/portico.log", "");
    let daemon = Daemon::start("media", &[("PORTICO_DATABASE_TIMEOUT", "1")]);
    let get = |uri: &str| daemon.send(&shop.visit(uri));
    assert_eq!(get("/media/wysiwyg/first.txt").text(), "first");

    db.stop();
    assert_refused(&get("/media/wysiwyg/second.txt"));
    assert_refused(&get(&resized(GRID, "a/b/elsewhere.jpg")));
    assert_eq!(get(&resized(GRID, "a/b/c.jpg")).status, 200);
    assert!(
        shop.read("var/log/portico.log")
            .contains("cannot query the database")
    );
    db.restart();
    assert_eq!(get("/media/wysiwyg/second.txt").text(), "second");

    shop.file("var/log/portico.log", "");
    db.hang();
    wait_until("the config is due for reading again", || {
        assert_refused(&get("/media/wysiwyg/third.txt"));
        shop.read("var/log/portico.log")
            .contains("config as last read")
    });
    assert_eq!(get(&resized(THUMB, "a/b/c.jpg")).status, 200);
    db.resume();
    wait_until("the file is served", || {
        get("/media/wysiwyg/third.txt").text() == "third"
    });
}

#[test]
fn a_server_that_dies_in_the_middle_of_a_statement_costs_only_that_request() {
    let mut db = MariaDb::start();
    let shop = shop_on(&db);
    store(&db, "wysiwyg/a.txt", "whole");
    let daemon = Daemon::start("media", &[("PORTICO_DATABASE_TIMEOUT", "100")]);
    let get = || daemon.send(&shop.visit("/media/wysiwyg/a.txt"));
    let mut holder = db.connect();
    holder
        .query_drop("LOCK TABLES m2_media_storage_file_storage WRITE")
        .unwrap();
    std::thread::scope(|scope| {
        let interrupted = scope.spawn(get);
        wait_until("the statement is under way", || {
            let sql = "SELECT 1 FROM information_schema.processlist WHERE state LIKE 'Waiting for table%'";
            holder.query_first::<u8, _>(sql).unwrap().is_some()
        });
        db.stop();
        assert_refused(&interrupted.join().unwrap());
    });
    db.restart();
    assert_eq!(get().text(), "whole");
}

#[test]
fn sqlite_serves_as_database_storage_but_only_when_that_is_switched_on() {
    let connection = "'default' => ['model' => 'sqlite', 'dbname' => 'shop.db']";
    let shop = Catalog::new(&env(connection).replace("=> '1'", "=> '0'"));
    let db = rusqlite::Connection::open(shop.path("shop.db")).unwrap();
    db.execute_batch(&storage_tables("m2_", "")).unwrap();
    let sql = "INSERT INTO m2_media_storage_file_storage (directory, filename, content)
        VALUES ('catalog/product/a/b', 'c.jpg', ?)";
    db.execute(sql, [jpeg(80, 40)]).unwrap();
    let uri = resized(THUMB, "a/b/c.jpg");
    assert_refused(&shop.get(&uri));

    let made = shop.configure(&env(connection)).get(&uri).body;
    let sql = "SELECT content FROM m2_media_storage_file_storage WHERE directory LIKE '%/cache/%'";
    assert_eq!(db.query_row(sql, [], |row| row.get(0)), Ok(made));
}
