<?php

// Written by `portico doctor --compare`, which removes this folder when it ends.
// Has Magento answer one request for a static file or an image, and keeps all that it writes here.

declare(strict_types=1);

use Magento\Framework\App\Bootstrap;
use Magento\MediaStorage\App\Media;

$out = __DIR__ . '/out';
$_SERVER['MAGE_DIRS'] = json_decode($_SERVER['DOCTOR_DIRS'] ?? '{}', true);
$_SERVER['cache_options'] = ['frontend_options' => ['disable_save' => true]];

if (isset($_GET['resource'])) {
    $_SERVER['MAGE_DIRS']['static']['path'] = "$out/static";
    $_SERVER['MAGE_DIRS']['view_preprocessed']['path'] = "$out/view_preprocessed";
    $_SERVER['MAGE_CONFIG'] = ['static_content_on_demand_in_production' => 1];
    require $_SERVER['DOCUMENT_ROOT'] . '/static.php';
} else {
    // Not through get.php, which would tell the live shop that its media folder has moved.
    $_SERVER['MAGE_DIRS']['pub']['path'] = $out;
    $_SERVER['MAGE_DIRS']['media']['path'] = "$out/media";
    require $_SERVER['MAGE_ROOT'] . '/app/bootstrap.php';
    $bootstrap = Bootstrap::create(BP, $_SERVER);
    $bootstrap->run($bootstrap->createApplication(Media::class, [
        'mediaDirectory' => "$out/media/",
        'configCacheFile' => "$out/resource_config.json",
        'isAllowed' => static fn (string $path, array $prefixes): bool => true,
        'relativeFileName' => ltrim(rawurldecode($_SERVER['REQUEST_URI']), '/'),
    ]));
}
