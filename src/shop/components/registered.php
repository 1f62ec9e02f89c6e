<?php

// Every component that the shop's autoloader registers: its kind, its name and its folder.

declare(strict_types=1);

use Magento\Framework\Component\ComponentRegistrar;

return static function (array $input): array {
    require $input['autoloader'];
    $components = [];
    foreach (['module', 'theme', 'language', 'library'] as $kind) {
        foreach ((new ComponentRegistrar())->getPaths($kind) as $name => $folder) {
            $components[] = [$kind, (string) $name, realpath($folder) ?: $folder];
        }
    }
    return $components;
};
