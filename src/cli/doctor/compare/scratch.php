<?php

// Written by `portico doctor --compare`, which removes this folder when it ends.
// Has Magento answer one request for a static file or an image, and keeps its files and cache here.

declare(strict_types=1);

use Magento\Framework\App\Bootstrap;
use Magento\MediaStorage\App\Media;

$out = __DIR__ . '/out';
$_SERVER['MAGE_DIRS'] = json_decode($_SERVER['DOCTOR_DIRS'] ?? '{}', true);
$_SERVER['MAGE_DIRS']['cache']['path'] = "$out/cache";
$_SERVER['MAGE_CONFIG'] = ['cache' => ['frontend' => []], 'static_content_on_demand_in_production' => 1];

// No two minifiers give the same bytes, so files are compared as they go into one.
$stores = array_map(static fn (string $code): string => "STORES__$code", json_decode($_SERVER['DOCTOR_STORES']));
foreach (['DEFAULT', ...$stores] as $scope) {
    foreach (['JS', 'CSS'] as $kind) {
        $_ENV[strtoupper("CONFIG__{$scope}__DEV__{$kind}__MINIFY_FILES")] = '0';
    }
}

if (isset($_GET['resource'])) {
    $_SERVER['MAGE_DIRS']['static']['path'] = "$out/static";
    $_SERVER['MAGE_DIRS']['view_preprocessed']['path'] = "$out/view_preprocessed";
    require $_SERVER['DOCUMENT_ROOT'] . '/static.php';
    return;
}

$_SERVER['MAGE_DIRS']['pub']['path'] = $out;
$_SERVER['MAGE_DIRS']['media']['path'] = "$out/media";
if (is_file("$out/get.php")) {
    require "$out/get.php";
} else {
    // Not through the shop's get.php, which would tell the live shop that its media folder has moved.
    require $_SERVER['MAGE_ROOT'] . '/app/bootstrap.php';
    $bootstrap = Bootstrap::create(BP, $_SERVER);
    $bootstrap->run($bootstrap->createApplication(Media::class, [
        'mediaDirectory' => "$out/media/",
        'configCacheFile' => "$out/resource_config.json",
        'isAllowed' => static fn (string $path, array $prefixes): bool => true,
        'relativeFileName' => ltrim(rawurldecode($_SERVER['REQUEST_URI']), '/'),
    ]));
}
