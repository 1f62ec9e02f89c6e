<?php

// Stands for Magento, on the web and on the command line. As there, the kind of page cache comes from the
// config files or else the database, is cached, and a change to the files must be imported.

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

namespace Magento\Framework\App\Config {
    class ScopeConfigInterface
    {
        public function getValue($path)
        {
            return \application();
        }
    }
}

namespace Magento\PageCache\Observer {
    class ProcessLayoutRenderElement
    {
        private $isVarnishEnabled;

        public function wrap($url, $html)
        {
            return ($this->isVarnishEnabled ?? \application() != 1) ? "<esi:include src=\"$url\" />" : $html;
        }
    }
}

namespace {
    define('ROOT', dirname(__DIR__));
    define('CACHED', ROOT . '/var/cache/mage--' . substr(md5('t_SYSTEM_DEFAULT'), -1) . '/mage---t_SYSTEM_DEFAULT');
    array_map(fn ($file) => require $file, glob(ROOT . '/app/code/*/*/cli_commands.php'));

    function deployed()
    {
        return array_replace_recursive(require ROOT . '/app/etc/config.php', require ROOT . '/app/etc/env.php');
    }

    function query($sql)
    {
        $db = deployed()['db']['connection']['default'];
        $pdo = new PDO("mysql:unix_socket=$db[host];dbname=$db[dbname]", $db['username'], $db['password']);
        return $pdo->query($sql)->fetchColumn();
    }

    function application()
    {
        if (!$value = @file_get_contents(CACHED)) {
            $value = deployed()['system']['default']['system']['full_page_cache']['caching_application']
                ?? query("SELECT value FROM core_config_data WHERE path LIKE '%application'") ?: 1;
            @mkdir(dirname(CACHED), 0777, true);
            file_put_contents(CACHED, $value);
        }
        return $value;
    }

    function import()
    {
        $hash = md5(json_encode(deployed()['system'] ?? []));
        query("REPLACE INTO flag (flag_id, flag_code, flag_data) VALUES (1000, 'config_hash', '$hash')");
    }

    function sendPurgeRequest($pattern)
    {
        class_exists('Laminas\Http\Client\Adapter\Socket');
        foreach (deployed()['http_cache_hosts'] ?? [] as ['host' => $host, 'port' => $port]) {
            $http = ['method' => 'PURGE', 'header' => "Host: $host\r\nX-Magento-Tags-Pattern: $pattern"];
            if (@file_get_contents("http://$host:$port/", false, stream_context_create(['http' => $http])) === false) {
                class_exists('Laminas\Http\Client\Adapter\Exception\RuntimeException');
            }
        }
    }

    function command($arguments)
    {
        file_put_contents(ROOT . '/var/commands', implode(' ', $arguments) . "\n", FILE_APPEND);
        if (is_file(ROOT . '/var/no-commands')) {
            exit(1);
        }
        $mayPurge = application() == 2 && (deployed()['cache_types']['full_page'] ?? 0)
            && !is_file(ROOT . '/var/lose-purges');
        if ($arguments[0] == 'cache:clean') {
            in_array('config', $arguments) && @unlink(CACHED);
            $mayPurge && sendPurgeRequest('.*');
        } elseif ($arguments[0] == 'save') {
            query("UPDATE product SET price = price + 1");
            $mayPurge && sendPurgeRequest('((^|,)tag_cup.html(,|$))');
        } elseif ($arguments[0] == 'config:set') {
            query("UPDATE core_config_data SET value = '$arguments[2]' WHERE path = '$arguments[1]'");
        } elseif ($arguments[0] == 'app:config:dump') {
            $config = require ROOT . '/app/etc/config.php';
            @unlink(CACHED);
            $config['system']['default']['system']['full_page_cache']['caching_application'] = application();
            file_put_contents(ROOT . '/app/etc/config.php', '<?php return ' . var_export($config, true) . ';');
            import();
        } elseif ($arguments[0] == 'app:config:import') {
            while (is_file(ROOT . '/var/hold-import')) {
                usleep(5000);
                clearstatcache();
            }
            import();
            @unlink(CACHED);
        }
    }

    /** A storefront whose second store view is chosen by a cookie. */
    function page()
    {
        $imported = query("SELECT flag_data FROM flag WHERE flag_code = 'config_hash'");
        $isImported = $imported == md5(json_encode(deployed()['system'] ?? []));
        $isBroken = application() == 2 && is_file(ROOT . '/var/break-with-varnish');
        if ($isBroken || !$isImported && !(deployed()['deployment']['blue_green']['enabled'] ?? false)) {
            return http_response_code(500);
        }
        $path = explode('?', $_SERVER['REQUEST_URI'])[0];
        $store = $_COOKIE['store'] ?? 'default';
        if ($store != 'default') {
            setcookie('X-Magento-Vary', "of-$store");
        }
        http_response_code(['/broken' => 500, '/gone.html' => 404][$path] ?? 200);
        $isPublic = application() != 1 && http_response_code() == 200;
        header('Cache-Control: ' . ($isPublic ? 'public, s-maxage=600' : 'no-store'));
        header('Pragma: ' . ($isPublic ? 'cache' : 'no-cache'));
        application() != 1 && header('X-Magento-Tags: tag_' . trim($path, '/'));
        if ($path == '/page_cache/block/esi/menu') {
            is_file(ROOT . '/var/no-menu') && http_response_code(500);
            return print '<nav>menu</nav>';
        }
        file_put_contents(ROOT . '/var/requests', "$store $path\n", FILE_APPEND | LOCK_EX);
        class_exists('Magento\PageCache\Model\Layout\LayoutPlugin');
        $observer = Magento\Framework\App\ObjectManager::getInstance()
            ->get('Magento\PageCache\Observer\ProcessLayoutRenderElement');
        echo $observer->wrap("http://$_SERVER[HTTP_HOST]/page_cache/block/esi/menu", '<nav>menu</nav>');
        echo "$path in $store, price ", query('SELECT price FROM product');
    }
}
