use super::{FRONT_CONTROLLER, INDEX, shop_with, wired, with_plugin_class};
use crate::shop::Cure;
use crate::shop::fixture::Fixture;

const RESPONSE: &str = r"Magento\Framework\App\Response\Http";
const CONTEXT: &str = r"Magento\Framework\App\Http\Context";

/// The value of each setting that is needed, `refuse` and `note`.
fn cures(fixture: &Fixture) -> String {
    let concerns = fixture.shop().code_of_hits(None).concerns;
    let cures = concerns.iter().map(|concern| match concern.cure() {
        Cure::Setting(_, value) => value,
        Cure::ByHand(_) => "refuse",
        Cure::NotNeeded => "note",
    });
    Vec::from_iter(cures).join(" ")
}

fn of_plugin(target: &str, members: &str) -> String {
    cures(&with_plugin_class(
        target,
        &format!("class Plugin {{ {members} }}"),
    ))
}

#[test]
fn an_edit_of_a_script_counts_only_where_a_visitor_changes_the_answer() {
    #[rustfmt::skip]
    let edits = [
        ("", ""),
        ("if ($_SERVER['REMOTE_ADDR'] !== '127.0.0.1') { http_response_code(403); exit; }", "refuse"),
        ("in_array(getenv('REMOTE_ADDR'), $office) or die('no');", "refuse"),
        ("function ip() { return $_SERVER['HTTP_X_REAL_IP']; } if (ip() == '::1') exit;", "refuse"),
        ("if ($_SERVER['REMOTE_ADDR'] != '::1') { ?> <p>Closed</p> <?php return; }", "refuse"),
        ("if (date('N') == 7) die('closed');", "refuse"),
        ("if (is_file(BP . '/maintenance.flag')) { readfile('503.html'); exit; }", "refuse"),
        ("require getenv('FIREWALL');", "refuse"),
        (r"\Waf\Guard::check();", "refuse"),
        ("require __DIR__ . '/../rule.php';", "preview"),
        ("if ($_SERVER['HTTP_CF_IPCOUNTRY'] == 'CH') { header('Location: /ch/'); exit; }", "CF-IPCountry"),
        ("$h = getallheaders(); if ($h['X-Tenant']) exit;", "X-Tenant"),
        ("$h = array_change_key_case(getallheaders()); if (!empty($h['x-user'])) ob_start(fn($it) => $it . $h['x-user']);", "X-User"),
        ("$h = function_exists('getallheaders') ? getallheaders() : []; if (array_key_exists('X-A', $h)) exit;", "X-A"),
        ("function all() { return apache_request_headers(); } $h = all(); $i = $h; echo $i['X-A'];", "X-A"),
        ("foreach (getallheaders() as $name => $value) { if ($name == 'X-A') echo $value; }", "refuse"),
        ("echo implode(getallheaders());", "refuse"),
        ("$all = $_COOKIE; echo $all['name'];", "name"),
        ("echo filter_input_array(INPUT_COOKIE)['name'];", "name"),
        ("foreach ($_COOKIE as $value) { echo $value['name']; }", "refuse"),
        ("echo json_decode($_COOKIE['all'], true)['name'];", "all"),
        ("$all = ['name' => $_COOKIE]; echo $all['name'];", "refuse"),
        ("$query = $_GET; echo $query['gclid'];", "refuse"),
        ("$h = getallheaders(); error_log(json_encode($h)); $_SERVER['HTTP_AUTHORIZATION'] = $h['Authorization'];", ""),
        ("$l = substr($_SERVER['HTTP_ACCEPT_LANGUAGE'], 0, 2); $_SERVER['MAGE_RUN_CODE'] = $l;", "Accept-Language"),
        ("switch ($_COOKIE['site']) { case 'b2b': $_SERVER['MAGE_RUN_CODE'] = 'b2b'; }", "site"),
        ("if (array_key_exists('age', $_COOKIE)) exit;", "age"),
        ("if (isset($_GET['gclid'])) $_SERVER['MAGE_RUN_CODE'] = 'ads';", "refuse"),
        ("if ($_SERVER['HTTP_HOST'] == 'b.test') { $_SERVER['MAGE_RUN_CODE'] = 'b'; }", ""),
        ("if ($_SERVER['REQUEST_URI'] == '/old' || $_GET['a']) { header('Location: /'); exit; }", ""),
        ("error_log($_SERVER['REMOTE_ADDR'] . date('c')); header('X-Node: 1');", ""),
        ("if ($_SERVER['REMOTE_ADDR'] == '::1') { ini_set('display_errors', 1); }", ""),
        ("if ($ip = $_SERVER['HTTP_CF_CONNECTING_IP']) { $_SERVER['REMOTE_ADDR'] = $ip; }", ""),
        ("if ($_SERVER['HTTP_CF_VISITOR']) { $_SERVER['HTTPS'] = 'on'; }", ""),
        ("if ($_SERVER['PHP_AUTH_PW'] != 'a' && !$_SERVER['HTTP_AUTHORIZATION']) exit;", ""),
    ];
    for (edit, expected) in edits {
        for script in ["pub/index.php", "app/bootstrap.php", "pub/de/index.php"] {
            let fixture = shop_with("");
            let rule = "<?php if (empty($_COOKIE['preview'])) exit;";
            fixture.file("rule.php", rule).file("pub/rule.php", rule);
            fixture.file(script, INDEX.replace("// EDIT", edit));
            assert_eq!(cures(&fixture), expected, "{script}: {edit}");
        }
    }
}

#[test]
fn a_cookie_is_followed_through_each_way_to_write_php() {
    #[rustfmt::skip]
    let edits = [
        "$a = $_COOKIE['n']; register_shutdown_function(function () use ($a) { echo $a; });",
        "$a = $_COOKIE['n']; ob_start(static function ($it) use (&$a): string { return $it . $a; });",
        "$a = $_COOKIE['n']; ob_start(fn ($it) => $it . $a);",
        "$f = function () use (&$a) { $a = $_COOKIE['n']; }; $f(); echo $a;",
        "$f = function ($a) { echo $a; }; $f($_COOKIE['n']);",
        "(function ($a) { if ($a) exit; })($_COOKIE['n']);",
        "function greet($it) { return $it . $_COOKIE['n']; } ob_start('greet');",
        "function gate() { if ($_COOKIE['n']) exit; } call_user_func('gate');",
        "$a = $_COOKIE['n']; function greet() { global $a; echo $a; } greet();",
        "$a = $_COOKIE['n']; function greet() { echo $GLOBALS['a']; } greet();",
        "function look() { global $a; $a = $_COOKIE['n']; } look(); echo $a;",
        "function look() { $GLOBALS['a'] = $_COOKIE['n']; } look(); echo $a;",
        "$f = function ($g) { $g($g); $g($g); }; $f($f); echo $_COOKIE['n'];",
        "define('WHO', $_COOKIE['n']); echo WHO;",
        "if ($_COOKIE['n']): exit; endif;",
        "if (1) { } elseif ($_COOKIE['n']) { } else { exit; }",
        "echo match ($_COOKIE['n']) { 'a' => 1, default => 2 };",
        "$a = $_COOKIE['n']; echo <<<X\n$a\nX;",
        "[$a, $b] = explode(':', $_COOKIE['n']); echo $b;",
        "parse_str($_COOKIE['n'], $a); echo $a['b'];",
        "$a = new stdClass(); $a->b = $_COOKIE['n']; echo $a->b;",
        "$a = 0; $a += $_COOKIE['n']; echo $a;",
        "do { $a = $_COOKIE['n']; } while (0); print $a;",
        "try { $a = $_COOKIE['n']; } finally { echo $a; }",
        "class Gate { static function check() { if ($_COOKIE['n']) exit; } } Gate::check();",
        "class Gate { function check() { if ($_COOKIE['n']) exit; } } (new Gate())->check();",
        "$a = $_COOKIE['n']; ?><?= $a ?><?php",
    ];
    let is_missed = |edit: &&str| {
        let fixture = shop_with("");
        fixture.file("pub/index.php", INDEX.replace("// EDIT", edit));
        cures(&fixture) != "n"
    };
    assert_eq!(Vec::from_iter(edits.into_iter().filter(is_missed)), [""; 0]);
}

#[test]
fn a_rule_is_seen_after_more_code_than_is_followed() {
    let calls = (0..24).map(|n| format!("function f{n}() {{ f{0}(); f{0}(); }}", n + 1));
    let edit = String::from_iter(calls) + "f0(); if ($_COOKIE['age']) exit;";
    let fixture = shop_with("");
    fixture.file("pub/index.php", INDEX.replace("// EDIT", &edit));
    assert_eq!(cures(&fixture), "age");
}

#[test]
fn a_plugin_on_sending_counts_only_where_a_visitor_changes_the_answer() {
    #[rustfmt::skip]
    let bodies = [
        ("$it->setBody(str_replace('NAME', $_COOKIE['name'] ?? '', $it->getBody()));", "name"),
        (r#"$it->appendBody("Hello {$_COOKIE['name']}");"#, "name"),
        ("$name = $this->cookies->getCookie(self::COOKIE); $it->setContent($name);", "who"),
        ("$it->setHeader('X-A', $this->request->getHeader('x-tenant'));", "X-Tenant"),
        ("$it->setBody($this->request->getHeaders()->get('X-A'));", "X-A"),
        ("$all = $this->request->getHeaders()->toArray(); $it->setBody($all['X-A']);", "X-A"),
        ("$it->setBody($this->request->getHeaders('X-A')->getFieldValue());", "X-A"),
        ("foreach ($this->request->getHeaders() as $one) { $it->appendBody($one); }", "refuse"),
        ("foreach ($it->getHeaders() as $one) { $it->appendBody($one); }", ""),
        ("if (!$this->detect->isMobile()) { return; } $it->setBody('small');", "User-Agent"),
        ("$it->setBody($this->cookies->getCookie('a' . $this->id));", "refuse"),
        ("foreach ($_COOKIE as $value) { $it->appendBody($value); }", "refuse"),
        ("$it->appendBody($this->customerSession->getCustomer()->getName());", "refuse"),
        ("if ($this->remote->getRemoteAddress() != '::1') { $it->setStatusCode(403); }", "refuse"),
        ("setcookie('partner', $this->request->getParam('ref'));", "refuse"),
        ("foreach ($_COOKIE as $name => $_) { $this->cookies->deleteCookie($name); }", "note"),
        ("setcookie('seen', '1', time() + 60);", "note"),
        ("$ab = $_COOKIE['ab'] ?? rand(0, 1); setcookie('ab', $ab); $it->appendBody($ab);", "ab"),
        ("$this->logger->info($this->remote->getRemoteAddress()); $it->setHeader('X-A', 1);", ""),
        ("if (!file_put_contents('log', $_SERVER['REMOTE_ADDR'])) { throw new Fault(); }", ""),
        ("$this->curl->addHeader('X-For', $_SERVER['REMOTE_ADDR']);", ""),
        ("if (!$this->customerSession->isLoggedIn()) { $it->setRedirect('/login'); }", ""),
        ("$it->setBody(uniqid() . $_COOKIE['store'] . $it->getBody());", ""),
    ];
    for (body, expected) in bodies {
        let members = format!(
            "const COOKIE = 'who'; function beforeSendResponse($it) {{ {body} }}
            function beforeSetTtl() {{ echo $_COOKIE['never']; }}"
        );
        assert_eq!(of_plugin(RESPONSE, &members), expected, "{body}");
    }
}

#[test]
fn a_plugin_around_the_lookup_counts_unless_it_only_hands_on() {
    let around = |body| format!("function aroundDispatch($it, $next, $request) {{ {body} }}");
    let skips = "if ($request->getClientIp() == '::1') { return $next($request); }";
    let logs = around(format!("{skips} $this->count++; return $next($request);"));
    assert_eq!(of_plugin(FRONT_CONTROLLER, &logs), "");
    let refuses = around(format!("{skips} return $this->closed;"));
    assert_eq!(of_plugin(FRONT_CONTROLLER, &refuses), "refuse");

    let of_session = "function beforeGetVaryString($it) { $it->setValue('a', $_SESSION['a'], 0); }";
    assert_eq!(of_plugin(CONTEXT, of_session), "");
    let key = "function afterGetValue($it, $key) { return $key . $_SERVER['HTTP_X_DEVICE']; }";
    let identifier = r"Magento\Framework\App\PageCache\Identifier";
    assert_eq!(of_plugin(identifier, key), "X-Device");
}

#[test]
fn a_hook_is_read_with_its_parent_its_traits_and_what_it_calls_of_its_helpers() {
    let fixture = wired(
        "frontend/events.xml",
        r"<event name='controller_front_send_response_before'>
            <observer name='o' instance='Acme\One\Observer'/></event>",
    );
    assert_eq!(cures(&fixture), "note");
    for (body, expected) in [
        ("$this->h->isSmall()", "User-Agent"),
        ("$this->h->cookie('size')", "size"),
        ("$this->h->again()", ""),
    ] {
        let shared = format!("trait Shared {{ function execute($it) {{ echo {body}; }} }}");
        for (file, code) in [
            (
                "One/Observer",
                r"class Observer extends \Acme\Two\Base { use Shared; }",
            ),
            ("One/Shared", &shared),
            (
                "Two/Base",
                "class Base { function __construct(Helper $it) { $this->h = $it; } }",
            ),
            (
                "Two/Helper",
                "class Helper { const A = 'HTTP_USER_AGENT';
                function isSmall() { return $_SERVER[self::A]; }
                function cookie($name) { return $_COOKIE[$name]; }
                function again() { return $this->again(); } }",
            ),
        ] {
            let source = format!("<?php namespace Acme\\{}; {code}", &file[..3]);
            fixture.file(&format!("app/code/Acme/{file}.php"), source);
        }
        assert_eq!(cures(&fixture), expected, "{body}");
    }
}

#[test]
fn a_prepended_script_is_read_and_a_setting_ends_a_concern() {
    let with = |settings, script: &str| {
        let fixture = shop_with(settings);
        fixture.file("pub/.user.ini", "auto_prepend_file = ../first.php");
        cures(fixture.file("first.php", format!("<?php {script}")))
    };
    assert_eq!(
        with("", "$_SERVER['MAGE_RUN_CODE'] = $_SERVER['HTTP_HOST'];"),
        ""
    );
    let rule = "if ($_SERVER['HTTP_X_A'] || $_COOKIE['b'] || $_SERVER['REMOTE_ADDR']) exit;";
    assert_eq!(with("", rule), "refuse X-A b");
    let listed = "'http_cache_vary_headers' => 'x-a', 'http_cache_pass_cookies' => 'b'";
    assert_eq!(with(listed, rule), "refuse");
    assert_eq!(
        with("'trusted_extensions' => 'pub/.user.ini:page_cache'", rule),
        ""
    );
}

#[test]
fn code_of_any_depth_or_length_is_read_to_an_end() {
    for part in [
        "(",
        "if (1) ",
        "$a = ",
        "f(",
        "{",
        "function () {",
        "exit ",
        "$a->b()",
    ] {
        let fixture = shop_with("");
        let code = format!("<?php if ($_COOKIE['a']) exit; {}", part.repeat(20_000));
        assert_eq!(cures(fixture.file("pub/index.php", code)), "a", "{part}");
    }
}
