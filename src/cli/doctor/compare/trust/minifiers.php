<?php

// Which of a deploy's minified files are not what Magento's minifiers, without plugins, make of the plain ones.

declare(strict_types=1);

use Magento\Framework\Code\Minifier\Adapter\Css\CSSmin;
use Magento\Framework\Code\Minifier\Adapter\Js\JShrink;
use tubalmartin\CssMin\Minifier;

return static function (array $input): array {
    $minifiers = ['js' => new JShrink(), 'css' => new CSSmin(new Minifier())];
    // A stylesheet names another by its minified name only where minification is on.
    $digest = static fn (string $code): string => sha1(str_replace('.min.css', '.css', $code));
    // Themes and locales share most of their scripts.
    $digests = [];
    $differs = static function (string $file) use ($input, $minifiers, $digest, &$digests): bool {
        $plain = $input['plain'] . '/' . preg_replace('/\.min(\.\w+)$/', '$1', $file);
        if (!is_file($plain)) {
            return true;
        }
        $kind = pathinfo($file, PATHINFO_EXTENSION);
        $source = file_get_contents($plain);
        $known = $digests[$kind][sha1($source)] ??= $digest($minifiers[$kind]->minify($source));
        return $known !== $digest(file_get_contents($input['theirs'] . '/' . $file));
    };
    return array_values(array_filter($input['files'], $differs));
};
