<?php

// The regular expressions that find phrases in scripts, after every plugin.

declare(strict_types=1);

use Magento\Framework\ObjectManagerInterface;
use Magento\Translation\Model\Js\Config;

return static function (ObjectManagerInterface $objects): array {
    return array_values($objects->get(Config::class)->getPatterns());
};
