<?php

// Stands for bin/magento. As there, a cleaned page cache is purged only if the cached config says Varnish.

$root = dirname(__DIR__);
$env = require "$root/app/etc/env.php";
file_put_contents("$root/var/commands", implode(' ', array_slice($argv, 1)) . "\n", FILE_APPEND);
if (!in_array('cache:clean', $argv)) {
    exit;
}
$db = $env['db']['connection']['default'];
$rows = new PDO("mysql:unix_socket=$db[host];dbname=$db[dbname]", $db['username'], $db['password']);
$application = @file_get_contents("$root/var/config") ?: 1;
if (in_array('config', $argv)) {
    $row = $rows->query("SELECT value FROM core_config_data WHERE path LIKE '%application'")->fetchColumn();
    $locked = $env['system']['default']['system']['full_page_cache']['caching_application'] ?? null;
    file_put_contents("$root/var/config", $locked ?? $row);
}
if ($application == 2 && $env['cache_types']['full_page'] && !is_file("$root/var/lose-purges")) {
    foreach ($env['http_cache_hosts'] as ['host' => $host, 'port' => $port]) {
        $http = ['method' => 'PURGE', 'header' => "Host: $host\r\nX-Magento-Tags-Pattern: .*"];
        @file_get_contents("http://$host:$port/", false, stream_context_create(['http' => $http]));
    }
}
