<?php

// Which of the given extensions belong to sources that this shop compiles into stylesheets.

declare(strict_types=1);

use Magento\Framework\ObjectManagerInterface;
use Magento\Framework\View\Asset\PreProcessor\FileNameResolver;

return static function (ObjectManagerInterface $objects, array $extensions): array {
    $resolver = $objects->get(FileNameResolver::class);
    $isCompiled = static fn (string $extension): bool => $resolver->resolve("a.$extension") !== "a.$extension";
    return array_values(array_filter($extensions, $isCompiled));
};
