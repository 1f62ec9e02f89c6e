<?php

// Has Magento make the missing sizes of some originals. Gives null or the error for each.

declare(strict_types=1);

use Magento\Framework\App\ErrorHandler;
use Magento\Framework\App\State;
use Magento\Framework\ObjectManagerInterface;
use Magento\MediaStorage\Service\ImageResize;

return static function (ObjectManagerInterface $objects, array $namesInHex): array {
    $objects->get(State::class)->setAreaCode('global');
    // GD reports a damaged file only by a warning.
    set_error_handler([new ErrorHandler(), 'handler']);
    $service = $objects->get(ImageResize::class);
    $resize = static function (string $name) use ($service): ?string {
        try {
            $service->resizeFromImageName('/' . ltrim((string) hex2bin($name), '/'));
            return null;
        } catch (Throwable $error) {
            return $error->getMessage();
        }
    };
    return array_map($resize, $namesInHex);
};
