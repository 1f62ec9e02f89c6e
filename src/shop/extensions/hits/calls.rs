//! What the functions of PHP and the methods of Magento read or do, as far as their names tell.

use super::input::{Input, lists};
use super::value::{Table, Value};

const RULES: &str = "http_response_code setredirect redirect sethttpresponsecode setstatuscode \
    setstatusheader setcustomstatuscode sendresponse";
const OF_THE_PAGE: &str = "header header_remove printf readfile ob_start putenv setbody appendbody \
    setcontent setheader addheader addheaderline clearheader setnocacheheaders setprivateheaders \
    setpublicheaders setcurrentstore setcurrentcurrencycode setdesigntheme setlocale setparam \
    setparams setqueryvalue setpathinfo setrequesturi createapplication";
const SETTING_COOKIES: &str =
    "setcookie setrawcookie setpubliccookie setsensitivecookie deletecookie";
/// Their headers and bodies go elsewhere than to the visitor.
const NO_RESPONSES: [&str; 5] = ["curl", "client", "mail", "message", "entry"];
const KEEPING_KEYS: &str = "array_change_key_case array_filter array_map array_merge array_replace";
const RECORDING: &str = "error_log syslog file_put_contents fwrite fputs fputcsv";

/// `X-Magento-Vary` holds these.
const SESSION_IN_THE_KEY: &str = "isloggedin getcustomergroupid getcurrencycode";
const OF_THE_BROWSER: &str = "gethttpuseragent getuseragent get_browser ismobile istablet \
    isdesktop isphone isbot iscrawler getdevicetype";

/// What a statement does to the visitor's answer.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Effect {
    /// It refuses the visitor, or sends them elsewhere.
    Rule,
    /// It changes the page, its headers, its store or its key.
    Page,
    /// It changes `X-Magento-Vary`.
    Vary,
    /// It sets the cookie of this name, if that is known.
    Cookie(Option<String>),
}

/// A call of code that is not read.
pub(super) struct Call<'a> {
    /// In lower case.
    pub(super) name: &'a str,
    /// The name and the class of the object, in lower case. Empty for a function.
    pub(super) receiver: &'a str,
    pub(super) arguments: &'a [Value],
}

impl Call<'_> {
    pub(super) fn reads(&self) -> Vec<Input> {
        let (name, first) = (self.name, self.arguments.first());
        let is_getter = ["get", "is", "has"].iter().any(|it| name.starts_with(it));
        let named = |input| first.map_or(vec![Input::Unnamed], |it| it.as_names(input));
        match name {
            "getcookie" => named(|name| Input::Cookie(name.into())),
            "getheader" | "getheaders" | "getheaderline" if self.is_on("request") => {
                named(Input::header)
            }
            "getparam" | "getquery" | "getqueryvalue" => {
                first.map(Value::as_parameters).unwrap_or_default()
            }
            "filter_input" | "filter_has_var" => match self.arguments {
                [kind, name, ..] if kind.label == "input_cookie" => {
                    name.as_names(|name| Input::Cookie(name.into()))
                }
                [_, name, ..] => name.as_parameters(),
                _ => Vec::new(),
            },
            "getremoteaddress" | "getremoteaddr" | "getclientip" | "getremotehost" => {
                vec![Input::Address]
            }
            "gethttpacceptlanguage" => vec![Input::header("Accept-Language")],
            "gethttpreferer" | "getrefererurl" => vec![Input::header("Referer")],
            "time" | "date" | "gmdate" | "idate" | "gmtdate" => vec![Input::Time],
            "rand" | "mt_rand" | "random_int" | "random_bytes" | "uniqid" | "array_rand"
            | "getrandomstring" | "getuniquehash" => vec![Input::Chance],
            "file_exists" | "is_file" if first.is_some_and(names_a_flag) => vec![Input::Flag],
            _ if lists(OF_THE_BROWSER, name) || self.is_on_a_detector() => vec![Input::browser()],
            _ if self.is_on("session") && is_getter && !lists(SESSION_IN_THE_KEY, name) => {
                vec![Input::Session]
            }
            _ => Vec::new(),
        }
    }

    /// The table that it returns whole.
    pub(super) fn table(&self) -> Option<Table> {
        match (self.name, self.arguments) {
            ("getallheaders" | "apache_request_headers", _) => Some(Table::Headers),
            ("getheaders", []) if self.is_on("request") => Some(Table::Headers),
            ("getcookie" | "getcookies", []) if self.is_on("request") => Some(Table::Cookies),
            ("getparams" | "getquery" | "getqueryvalue", []) => Some(Table::Parameters),
            ("filter_input_array", [kind, ..]) => match &*kind.label {
                "input_cookie" => Some(Table::Cookies),
                "input_get" => Some(Table::Parameters),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether it gives back an array with the names that it had.
    pub(super) fn keeps_keys(&self) -> bool {
        lists(KEEPING_KEYS, self.name)
    }

    pub(super) fn effect(&self) -> Option<Effect> {
        let first = self.arguments.first();
        let is_location = |it: &Value| {
            let mut texts = it.texts.iter().map(|text| text.to_ascii_lowercase());
            texts.any(|text| text.starts_with("location") || text.starts_with("http/"))
        };
        match self.name {
            _ if NO_RESPONSES.iter().any(|name| self.is_on(name)) => None,
            // Without a status it only asks for one.
            "http_response_code" if first.is_none() => None,
            "header" | "setheader" if first.is_some_and(is_location) => Some(Effect::Rule),
            "run" if self.is_on("bootstrap") => Some(Effect::Rule),
            "create" if self.is_on("bootstrap") => Some(Effect::Page),
            "setvalue" if self.arguments.len() == 3 => Some(Effect::Vary),
            name if lists(RULES, name) => Some(Effect::Rule),
            name if lists(OF_THE_PAGE, name) => Some(Effect::Page),
            name if lists(SETTING_COOKIES, name) => {
                Some(Effect::Cookie(first.and_then(Value::only_text)))
            }
            _ => None,
        }
    }

    /// Such a library reads dozens of headers, of which only one matters.
    pub(super) fn is_on_a_detector(&self) -> bool {
        let class = self.receiver.rsplit(['\\', ' ']).next().unwrap_or_default();
        let detectors = "mobiledetect mobile_detect devicedetector crawlerdetect";
        lists(detectors, class)
    }

    /// Whether it succeeds does not depend on what is written.
    pub(super) fn only_records(&self) -> bool {
        self.is_on("logger") || lists(RECORDING, self.name)
    }

    fn is_on(&self, part: &str) -> bool {
        self.receiver.contains(part)
    }
}

fn names_a_flag(path: &Value) -> bool {
    let words = ["maintenance", "flag", "offline", "closed", ".lock"];
    (path.texts.iter()).any(|text| words.iter().any(|word| text.contains(word)))
}
