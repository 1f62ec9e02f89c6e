<?php
return [
    'install' => ['date' => 'Mon, 21 Dec 2026 09:00:00 +0000'],
    // Try 'developer': then an edit of the theme shows on the next request.
    'MAGE_MODE' => 'default',
    'portico' => ['http_cache' => true],
    'db' => [
        'connection' => [
            'default' => ['model' => 'sqlite', 'dbname' => 'var/shop.sqlite'],
        ],
    ],
];
