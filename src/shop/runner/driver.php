<?php

// Written by Portico, which removes this folder when the run ends.
// Starts the shop, calls the closure of snippet.php, and prints its result after a mark.

declare(strict_types=1);

use Magento\Framework\App\Bootstrap;
use Magento\Framework\App\State;
use Magento\Framework\ObjectManager\ConfigLoaderInterface;

// No web server sets this parameter, so no visitor can run this file.
if (PHP_SAPI !== 'cli' && !isset($_SERVER['PORTICO_RUN'])) {
    http_response_code(404);
    exit;
}

(static function (): void {
    $call = json_decode((string) file_get_contents(PHP_SAPI === 'cli' ? 'php://stdin' : 'php://input'), true);
    if (PHP_SAPI !== 'cli') {
        // Its copy of a file may be older than the file.
        ini_set('opcache.enable', '0');
        ini_set('memory_limit', '-1');
        ini_set('display_errors', '1');
        ini_set('html_errors', '0');
        set_time_limit($call['seconds']);
        chdir($call['root']);
    }
    foreach ($call['variables'] as $name => $value) {
        $_ENV[$name] = $_SERVER[$name] = $value;
        if (function_exists('putenv')) {
            putenv("$name=$value");
        }
    }
    $_SERVER = $call['parameters'] + $_SERVER;

    try {
        /** @var callable $snippet */
        $snippet = require __DIR__ . '/snippet.php';
        if ($call['application'] || $call['autoloader'] && is_file($call['root'] . '/app/bootstrap.php')) {
            require $call['root'] . '/app/bootstrap.php';
        }
        if ($call['autoloader'] && !defined('BP')) {
            define('BP', $call['root']);
        }
        $known = get_included_files();
        // From here on, PHP's cache of paths is a list of all that it opens.
        clearstatcache(true);
        $arguments = [$call['input']];
        if ($call['application']) {
            $objects = Bootstrap::create(BP, $_SERVER)->getObjectManager();
            if ($call['area'] !== null) {
                $objects->get(State::class)->setAreaCode($call['area']);
                $objects->configure($objects->get(ConfigLoaderInterface::class)->load($call['area']));
            }
            array_unshift($arguments, $objects);
        }
        $value = $snippet(...$arguments);
        $opened = array_merge(array_diff(get_included_files(), $known), array_keys(realpath_cache_get()));
        $isSource = static fn (string $path): bool => $path[0] === '/' && strpos($path, __DIR__) !== 0 && @is_file($path);
        $files = array_values(array_filter(array_unique(array_map('strval', $opened)), $isSource));
        $flags = JSON_THROW_ON_ERROR | JSON_INVALID_UTF8_SUBSTITUTE | JSON_PRESERVE_ZERO_FRACTION;
        echo $call['mark'] . json_encode(['value' => $value, 'files' => $files], $flags) . "\n";
    } catch (Throwable $error) {
        // Without the trace, whose arguments may be secrets.
        printf("\n%s in %s:%d\n", $error->getMessage(), $error->getFile(), $error->getLine());
        exit(1);
    }
})();
