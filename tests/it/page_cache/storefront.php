<?php
// A storefront that treats its page cache as Magento does. `quirks` in env.php change its ways.

const ROOT = __DIR__ . '/..';
$env = require ROOT . '/app/etc/env.php';
$quirks = $env['quirks'] ?? [];
$path = explode('?', $_SERVER['REQUEST_URI'])[0];

/** One cache frontend, in files or in Redis. */
class Cache
{
    private $redis;
    private $options;

    public function __construct(array $frontend, private string $folder)
    {
        $options = $frontend['backend_options'] ?? [];
        $this->options = $options['remote_backend_options'] ?? $options;
        if ($server = $GLOBALS['quirks']['redis'] ?? $this->options['server'] ?? null) {
            $this->redis = stream_socket_client($server[0] == '/' ? "unix://$server" : "tcp://$server:{$this->options['port']}");
            $this->ask('AUTH', $this->options['password']);
            $this->ask('SELECT', $this->options['database']);
        }
    }

    private function ask(...$words)
    {
        fwrite($this->redis, '*' . count($words) . "\r\n" . implode(array_map(fn ($word) => '$' . strlen($word) . "\r\n$word\r\n", $words)));
        $line = fgets($this->redis);
        $length = (int) substr($line, 1);
        return $line[0] == '$' && $length >= 0 ? substr(stream_get_contents($this->redis, $length + 2), 0, -2) : null;
    }

    private function name($id)
    {
        $id = 't_' . preg_replace('/\W/', '_', strtoupper($id));
        return $this->redis ? "zc:k:$id" : ROOT . "/var/$this->folder/mage--" . substr(md5($id), -1) . "/mage---$id";
    }

    public function load($id)
    {
        if ($this->redis) {
            $data = $this->ask('HGET', $this->name($id), 'd');
            return $data && str_starts_with($data, "gz:\x1f\x8b") ? gzuncompress(substr($data, 5)) : $data;
        }
        [$metadata, $data] = explode("\n", @file_get_contents($this->name($id)) ?: "\n", 2);
        return $data && unserialize($metadata)['expire'] >= time() ? $data : null;
    }

    public function save($id, $data, $lifetime)
    {
        $name = $this->name($id);
        if ($this->redis) {
            $data = empty($this->options['compress_data']) ? $data : "gz:\x1f\x8b" . gzcompress($data);
            // An entry that is really old never has the same second as its successor.
            $written = empty($GLOBALS['quirks']['backdate']) ? time() : random_int(1, time() - 100);
            $this->ask('HSET', $name, 'd', $data, 'm', $written, 't', 't_FPC', 'i', 0);
            $this->ask('EXPIRE', $name, $lifetime);
        } else {
            @mkdir(dirname($name), 0777, true);
            file_put_contents($name, serialize(['expire' => time() + $lifetime, 'tags' => 't_FPC']) . "\n$data", LOCK_EX);
        }
    }
}

function pageId($vary)
{
    $https = ($_SERVER['HTTPS'] ?? '') == 'on' || ($_SERVER['HTTP_X_FORWARDED_PROTO'] ?? '') == 'https';
    $url = ($https ? 'https' : 'http') . "://$_SERVER[HTTP_HOST]$_SERVER[REQUEST_URI]";
    $run = array_filter(['MAGE_RUN_TYPE' => $_SERVER['MAGE_RUN_TYPE'] ?? null, 'MAGE_RUN_CODE' => $_SERVER['MAGE_RUN_CODE'] ?? null]);
    $stripped = preg_replace('/&?gclid\=[^&]+/', '', $url);
    parse_str(parse_url($stripped, PHP_URL_QUERY) ?? '', $query);
    ksort($query);
    return match ($GLOBALS['quirks']['key'] ?? 'prefixed') {
        'prefixed' => implode(array_map(fn ($name) => "$name=$run[$name]|", array_keys($run))) . sha1(json_encode([$https, $url, $vary])),
        'stripped' => sha1(json_encode([$https, $stripped, $vary] + $run)),
        'sorted' => sha1(json_encode([$https, strtok($stripped, '?'), http_build_query($query), $vary] + $run)),
        'salted' => sha1(json_encode([$https, $url, $vary, 'salt'])),
    };
}

function vary(array $context)
{
    return $context ? hash('sha256', json_encode($context)) : null;
}

function note($what)
{
    file_put_contents(ROOT . '/var/requests', "$what\n", FILE_APPEND | LOCK_EX);
}

$config = new Cache($env['cache']['frontend']['default'], 'cache');
$pages = new Cache($env['cache']['frontend']['page_cache'], 'page_cache');
$policy = $config->load('system_scopes');
if (!$policy) {
    $policy = json_encode([@file_get_contents(ROOT . '/var/policy') ?: "default-src 'self'", bin2hex(random_bytes(8))]);
    if ($env['cache_types']['config']) {
        $config->save('system_scopes', $policy, 3600);
    }
}

$session = $_COOKIE['PHPSESSID'] ?? bin2hex(random_bytes(8));
setcookie('PHPSESSID', $session, ['expires' => time() + 3600, 'httponly' => true]);
if (isset($_COOKIE['form_key'])) {
    setcookie('form_key', $_COOKIE['form_key'], ['expires' => time() + 3600, 'path' => '/']);
}

$sent = $_GET['X-Magento-Vary'] ?? $_COOKIE['X-Magento-Vary'] ?? null;
$readsOnly = in_array($_SERVER['REQUEST_METHOD'], ['GET', 'HEAD']);
$remembered = array_intersect_key($_COOKIE, ['persistent_shopping_cart' => 1]);
$page = $readsOnly ? json_decode($pages->load(pageId($sent ?? vary($remembered))) ?? 'null', true) : null;
note($page ? 'hit' : 'render');
if (!$page) {
    // A test holds renders back until it has seen who else arrives.
    while (file_exists(ROOT . '/var/hold-' . count(file(ROOT . '/var/requests')))) {
        usleep(5000);
        clearstatcache();
    }
    $context = array_intersect_key($_COOKIE, ['store' => 1, 'currency' => 1, 'group' => 1]) + $remembered;
    $facts = [$_SERVER['HTTP_HOST'], $_SERVER['HTTPS'] ?? $_SERVER['HTTP_X_FORWARDED_PROTO'] ?? '', $_SERVER['MAGE_RUN_CODE'] ?? '', $_SERVER['REQUEST_URI'], $context];
    // The date is random, so that renders differ in it without a test having to wait.
    $page = [
        'content' => '<h1>Thé ' . json_encode($facts) . '</h1><b>' . @file_get_contents(ROOT . '/var/price') . '</b>' . str_repeat("<p>filler</p>\n", 400),
        'status_code' => $path == '/gone' ? 404 : 200,
        'headers' => ['Pragma' => 'no-cache', 'Cache-Control' => 'max-age=0, no-store', 'Expires' => gmdate(DATE_RFC7231, random_int(0, time())), 'X-Page' => $path],
        'context' => ['data' => $context, 'default' => []],
    ];
    if ($readsOnly && $path != '/uncacheable') {
        $pages->save(pageId(vary($context)), json_encode($page), $quirks['lifetime'] ?? 3600);
    }
}

http_response_code($page['status_code']);
foreach ($page['headers'] as $name => $value) {
    header("$name: $value");
}
header('Content-Security-Policy: ' . json_decode($policy)[0] . ($path == '/nonce' ? " 'nonce-$session'" : ''));
header('X-Frame-Options: ' . ($env['x-frame-options'] ?? 'SAMEORIGIN'));
if ($vary = vary($page['context']['data'])) {
    setcookie('X-Magento-Vary', $vary, ['expires' => time() + 3600, 'path' => '/', 'httponly' => true]);
} elseif ($sent) {
    setcookie('X-Magento-Vary', '', ['path' => '/']);
}
match ($path) {
    '/request-id' => header('X-Request-Id: ' . bin2hex(random_bytes(8))),
    '/visitor-id' => header("X-Visitor: $session"),
    '/extension' => header('X-Extension: on'),
    '/tracker' => setcookie('tracker', 'the same for all'),
    '/greeting' => $page['content'] .= "Hello, $session",
    '/zipped' => ob_start('ob_gzhandler'),
    default => null,
};
echo $page['content'];
