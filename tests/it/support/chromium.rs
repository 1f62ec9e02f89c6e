//! A headless Chromium, driven through chromedriver. It can reach nothing but loopback.

use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::http::Client;
use super::process::{Process, installed, wait_until};

pub struct Chromium {
    _driver: Process,
    _home: TempDir,
    client: Client,
    session: String,
}

impl Chromium {
    /// A browser whose pages are `width` by `height` pixels.
    pub fn start(width: u32, height: u32) -> Self {
        let home = tempfile::tempdir().unwrap();
        let mut command = Command::new(installed("chromedriver"));
        command.env("HOME", home.path()).env("TMPDIR", home.path());
        let mut driver = Process::spawn(command.arg("--port=0"));
        let port = driver.announced("started successfully on port ");
        let port = port.trim_end_matches('.').parse().unwrap();
        let mut browser = Self {
            _driver: driver,
            _home: home,
            client: Client { port },
            session: String::new(),
        };
        let arguments = [
            "--headless",
            // The sandbox does not start as root or in most containers.
            "--no-sandbox",
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ];
        let capabilities = json!({"capabilities": {"alwaysMatch": {
            "goog:loggingPrefs": {"browser": "SEVERE"},
            "goog:chromeOptions": {"args": arguments, "mobileEmulation": {"deviceMetrics":
                {"width": width, "height": height, "mobile": false, "touch": false}}},
        }}});
        let session = browser.post("", &capabilities);
        browser.session = format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    /// Loads a page and all that it refers to.
    pub fn open(&self, url: &str) {
        self.post("/url", &json!({"url": url}));
    }

    /// The value of a JavaScript expression in the page.
    pub fn eval(&self, expression: &str) -> Value {
        let script = format!("return ({expression})");
        self.post("/execute/sync", &json!({"script": script, "args": []}))
    }

    /// Waits until a JavaScript expression is truthy.
    pub fn wait_for(&self, expression: &str) {
        wait_until(expression, || {
            self.eval(&format!("!!({expression})")) == true
        });
    }

    /// The text that the page shows.
    pub fn text(&self) -> String {
        let text = self.eval("document.body.innerText");
        text.as_str().unwrap().to_owned()
    }

    pub fn click(&self, selector: &str) {
        let found = self.post(
            "/element",
            &json!({"using": "css selector", "value": selector}),
        );
        let id = found.as_object().unwrap().values().next().unwrap();
        self.post(
            &format!("/element/{}/click", id.as_str().unwrap()),
            &json!({}),
        );
    }

    /// Script errors and failed loads since the last call.
    pub fn errors(&self) -> Vec<String> {
        let entries = self.post("/se/log", &json!({"type": "browser"}));
        let entries = entries.as_array().unwrap().iter();
        entries.map(|entry| entry["message"].to_string()).collect()
    }

    fn post(&self, command: &str, arguments: &Value) -> Value {
        let path = format!("/session{}{command}", self.session);
        let call = self.client.request("POST", path);
        let reply = call.body(arguments.to_string()).send();
        assert_eq!(reply.status, 200, "{command} {arguments}: {reply:?}");
        serde_json::from_slice::<Value>(&reply.body).unwrap()["value"].take()
    }
}
