<?php

// The patterns of the scripts and stylesheets that are never minified, after every plugin.

declare(strict_types=1);

use Magento\Framework\ObjectManagerInterface;
use Magento\Framework\View\Asset\Minification;
use Magento\Store\Model\StoreManagerInterface;

return static function (ObjectManagerInterface $objects, array $input): array {
    if ($input['store'] !== null) {
        $objects->get(StoreManagerInterface::class)->setCurrentStore($input['store']);
    }
    $lists = [];
    foreach (['js', 'css'] as $kind) {
        $patterns = $objects->get(Minification::class)->getExcludes($kind);
        $lists[$kind] = array_map('strval', array_values($patterns));
    }
    return $lists;
};
