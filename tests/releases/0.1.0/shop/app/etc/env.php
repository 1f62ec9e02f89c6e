<?php

// Every setting of this release, but for `php`, which the test gives.
return [
    'install' => ['date' => 'today'],
    'MAGE_MODE' => 'production',
    'static_content_on_demand_in_production' => 1,
    'cache_types' => ['config' => 1, 'full_page' => 1],
    'cache' => ['frontend' => ['default' => ['id_prefix' => 't_'], 'page_cache' => ['id_prefix' => 't_']]],
    'portico' => [
        'php_timeout' => 120,
        'database_timeout' => 2.5,
        'trusted_proxies' => ['127.0.0.1', '10.0.0.0/8'],
        'source_maps' => 'yes',
        'media_placeholder' => false,
        'media_webp' => 'on',
        'page_cache' => true,
        'page_cache_memory' => 64,
        'page_cache_wait' => 5,
        'page_cache_session_cookie' => 'PHPSESSID',
        'php_jobs' => ['images'],
        'native_jobs' => 'static, minify, deploy, media, maintenance',
        'trusted_extensions' => ['Acme_Blog:static', 'pub/index.php'],
    ],
];
