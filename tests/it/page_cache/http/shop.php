<?php
// A storefront that answers as Magento does when it is set to Varnish. Its database is var/db.

namespace Magento\Framework\App {
    class ObjectManager
    {
        private static array $shared = [];

        public static function getInstance()
        {
            return new self();
        }

        public function get($class)
        {
            return self::$shared[$class] ??= new $class();
        }
    }
}

namespace Magento\PageCache\Observer {
    class ProcessLayoutRenderElement
    {
        private $isVarnishEnabled;

        public function wrap($url, $html)
        {
            return ($this->isVarnishEnabled ?? true) ? "<esi:include src=\"$url\" />" : $html;
        }
    }
}

namespace {
    const ROOT = __DIR__ . '/..';
    array_map(fn ($file) => require $file, glob(ROOT . '/app/code/*/*/cli_commands.php'));

    function row($name)
    {
        return @file_get_contents(ROOT . "/var/db/$name") ?: '0';
    }

    /** The config as Magento's cache has it. */
    function config()
    {
        $file = ROOT . '/var/cache/mage--' . substr(md5('t_SYSTEM_SCOPES'), -1) . '/mage---t_SYSTEM_SCOPES';
        if (!$entry = @file_get_contents($file)) {
            @mkdir(dirname($file), 0777, true);
            $entry = serialize(['expire' => 9999999999]) . "\n" . row('config') . "\n" . random_int(0, PHP_INT_MAX);
            file_put_contents($temporary = $file . getmypid(), $entry);
            @link($temporary, $file);
            unlink($temporary);
        }
        return explode("\n", $entry)[1];
    }

    function keep($seconds, $tags)
    {
        header("Cache-Control: max-age=$seconds, public, s-maxage=$seconds");
        header('Pragma: cache');
        header('Expires: ' . gmdate(DATE_RFC7231, time() + $seconds));
        header("X-Magento-Tags: $tags");
    }

    function sendPurgeRequest($url, $pattern)
    {
        class_exists('Laminas\Http\Client\Adapter\Socket');
        $options = ['method' => 'PURGE', 'header' => "X-Magento-Tags-Pattern: $pattern", 'follow_location' => 0];
        if (@file_get_contents($url, false, stream_context_create(['http' => $options])) === false) {
            class_exists('Laminas\Http\Client\Adapter\Exception\RuntimeException');
        }
    }

    if (PHP_SAPI == 'cli') {
        return array_map(fn ($url) => sendPurgeRequest($url, $argv[2]), explode(' ', $argv[1]));
    }

    $uri = $_SERVER['REQUEST_URI'];
    $path = explode('?', $uri)[0];
    $config = config();
    $sessionId = $_COOKIE['PHPSESSID'] ?? bin2hex(random_bytes(8));
    parse_str(trim(row("session-$sessionId"), '0'), $context);
    if (isset($_COOKIE['persistent_shopping_cart'])) {
        $context['group'] = 'remembered';
    }
    $context += array_intersect_key($_COOKIE, ['store' => 1]);
    $scheme = ($_SERVER['HTTPS'] ?? '') == 'on' ? 'https' : $_SERVER['HTTP_X_FORWARDED_PROTO'] ?? 'http';
    $whom = "$scheme $_SERVER[HTTP_HOST] " . ($_SERVER['MAGE_RUN_CODE'] ?? 'base') . ' ' . (http_build_query($context) ?: 'guest');
    $menu = "<nav>menu " . row('menu') . " for $whom</nav>";

    header('Cache-Control: max-age=0, must-revalidate, no-cache, no-store');
    $cookie = ['expires' => time() + 3600, 'path' => '/', 'samesite' => 'Lax'];
    if ($path == '/graphql') {
        $token = substr($_SERVER['HTTP_AUTHORIZATION'] ?? '', strlen('Bearer '));
        $group = $token ? row("token-$token") : $context['group'] ?? '0';
        $id = "id-$group-" . ($_SERVER['HTTP_STORE'] ?? '') . ($_SERVER['HTTP_CONTENT_CURRENCY'] ?? '');
        keep(86400, 'cat_p_1');
        header("X-Magento-Cache-Id: $id");
        header('Content-Type: application/json');
        setcookie('PHPSESSID', $sessionId, $cookie);
        $body = json_encode(['for' => $id, 'echo' => $_GET['query']], JSON_UNESCAPED_SLASHES);
    } else {
        setcookie('PHPSESSID', $sessionId, $cookie + ['httponly' => true]);
        if (isset($_COOKIE['form_key'])) {
            setcookie('form_key', $_COOKIE['form_key'], $cookie);
        }
        if ($context || isset($_COOKIE['X-Magento-Vary'])) {
            setcookie('X-Magento-Vary', $context ? md5(json_encode($context)) : '', $cookie);
        }
        class_exists('Magento\PageCache\Model\Layout\LayoutPlugin');
        $observer = Magento\Framework\App\ObjectManager::getInstance()->get('Magento\PageCache\Observer\ProcessLayoutRenderElement');
        $product = (int) substr($path, strlen('/product-'));
        $body = $observer->wrap("http://$_SERVER[HTTP_HOST]/page_cache/block/esi/menu", $menu)
            . "<h1>$uri for $whom</h1><b>price " . row("product-$product") . "</b><i>config $config</i>" . str_repeat("<p>Thé</p>\n", 300);
        if ($path == '/page_cache/block/esi/menu') {
            $body = $menu;
            keep(3600, 'cat_c_2');
        } elseif (!str_starts_with($path, '/checkout')) {
            keep(86400, "store,cat_p,cat_p_$product");
        }
    }
    // A test's own page changes what it likes.
    if (is_file($own = ROOT . '/var/pages' . $path . '.php')) {
        require $own;
    }

    // The data has been read, so a test that holds a render back can change it meanwhile.
    file_put_contents(ROOT . '/var/requests', "$uri\n", FILE_APPEND | LOCK_EX);
    while (file_exists(ROOT . '/var/hold')) {
        usleep(5000);
        clearstatcache();
    }
    echo $body;
}
