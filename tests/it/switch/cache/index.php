<?php

// A storefront whose second store view is chosen by a cookie.

$path = $_SERVER['REQUEST_URI'];
$store = $_COOKIE['store'] ?? 'default';
file_put_contents(dirname(__DIR__) . '/var/requests', "$store $path\n", FILE_APPEND | LOCK_EX);
if ($store != 'default') {
    setcookie('X-Magento-Vary', "of-$store");
}
http_response_code(['/broken' => 500, '/gone.html' => 404][$path] ?? 200);
header('Cache-Control: ' . (http_response_code() == 200 ? 'public, s-maxage=600' : 'no-store'));
header('X-Magento-Tags: tag_' . trim($path, '/'));
echo "$path in $store";
